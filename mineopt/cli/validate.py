"""`mineopt validate`."""

from typing import Annotated

from typer import Exit, Option

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console


@command(*options.SOLVING)
def validate(
    console: Console,
    path: options.InputOrModel,
    method: Annotated[str, Option(metavar="NAME", help="The heuristic.")] = "auto",
    encoding: options.Encoding = None,
    max_blocks: Annotated[
        int | None, Option(metavar="N", help="First cut the mine down, and scale its limits.")
    ] = None,
) -> None:
    """Compare BZ, the direct LP, the full MIP and the heuristic on one problem."""
    mine = console.read_unless_a_model(path)
    found = mineopt.validate(
        mine, method=method, encoding=encoding or "by", max_blocks=max_blocks, **console.arguments()
    )
    console.answer(found.summary(), summaries.validation_text(mine, found))
    if found.verdict in ("contradiction", "infeasible"):
        raise Exit(FAILED)
