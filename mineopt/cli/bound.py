"""`mineopt bound`."""

from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console


@command(*options.SOLVING)
def bound(
    console: Console,
    path: options.InputOrModel,
    method: Annotated[str, Option(metavar="NAME", help="bz, or lp for the whole model.")] = "bz",
    encoding: options.Encoding = None,
) -> None:
    """Solve the LP relaxation, which no schedule can beat."""
    mine = console.read_unless_a_model(path)
    found = mineopt.bound(mine, method=method, encoding=encoding, **console.arguments())
    console.answer(found.summary(), summaries.bound_text(mine, found))
