"""`mineopt pit`."""

from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.cli.solve import deliver
from mineopt.io.folders import OutputFolder
from mineopt.runtime.errors import InputError


@command(
    "time_limit", "overrides", unused=("method", "backend", "seed", "threads", *options.SOLVER)
)
def pit(
    console: Console,
    path: options.Input,
    out: options.Out = None,
    factors: Annotated[
        str | None,
        Option(metavar="LIST", help="Nested pits at revenue factors: 0.5,0.8,1 or 0.3:1.2:0.1."),
    ] = None,
    formulation: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Find the ultimate pit, the smallest where several tie."""
    if formulation not in (None, "upit"):
        raise InputError(f"pit is the formulation upit; use solve for {formulation}")
    from mineopt.io.results import claim_results

    mine = console.read(path)
    if out is not None:
        claim_results(out)
    result = mineopt.pit(mine, factors=options.factors_in(factors), **console.arguments())
    if result.status == "time_limit":
        raise console.fail(FAILED, "time ran out before the pit was found", result.summary())
    folder = None if out is None else OutputFolder(out)
    if folder is not None:
        mineopt.save(result, folder)
    deliver(console, result, summaries.pit_text(mine, result), folder)
