"""`mineopt report`."""

from pathlib import Path
from typing import Annotated

import typer

import mineopt
from mineopt.cli.common import options
from mineopt.cli.common.console import console_for


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", readable=False, help="A saved result.")],
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Rebuild report.html from a saved result."""
    with console_for(as_json, quiet) as console:
        console.progress.begin("drawing")
        from mineopt.api.save import write_report

        path = write_report(mineopt.load(folder), folder if folder.is_dir() else folder.parent)
        console.answer({"report": str(path)}, f"Wrote {path}")
