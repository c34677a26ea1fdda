"""`mineopt uncertainty`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console


@command(*options.SOLVING)
def uncertainty(
    console: Console,
    path: options.Input,
    holdout: Annotated[
        int, Option(metavar="N", help="Keep the last N scenarios for scoring alone.")
    ] = 0,
    out: Annotated[Path | None, Option(metavar="DIR", help="For the two plans' results.")] = None,
    method: options.Method = "auto",
) -> None:
    """Compare the plan made on the scenarios with the plan made on their mean."""
    mine = console.read(path)
    found = mineopt.uncertainty(
        mine, holdout=holdout, method=method, out=out, **console.arguments()
    )
    console.answer(found.summary(), summaries.uncertainty_text(mine.name, found))
    if not all(result.feasible for result in found.plans.values()):
        raise console.fail(FAILED, "a plan is not feasible on the scenarios that it was made for")
