"""`mineopt bound`."""

from pathlib import Path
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
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save the bound in this folder.")
    ] = None,
    start: Annotated[
        Path | None, Option(metavar="DIR", readable=False, help="Start BZ from a saved bound.")
    ] = None,
) -> None:
    """Solve the LP relaxation, which no schedule can beat."""
    from mineopt.io.bounds import claim_bound

    mine = console.read_unless_a_model(path)
    if out is not None:
        claim_bound(out)
    found = mineopt.bound(
        mine, method=method, encoding=encoding, start=start, **console.arguments()
    )
    text = summaries.bound_text(mine, found)
    if out is not None:
        files = mineopt.save(found, out)
        text += f"\nSaved in {files[0].parent}: {', '.join(file.name for file in files)}"
    console.answer(found.summary(), text)
