"""`mineopt report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import mineopt
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console


@command()
def report(
    console: Console,
    folder: Annotated[Path, Argument(metavar="DIR", readable=False, help="A saved result.")],
) -> None:
    """Rebuild report.html from a saved result."""
    console.progress.begin("drawing")
    from mineopt.api.save import write_report

    path = write_report(mineopt.load(folder), folder if folder.is_dir() else folder.parent)
    console.answer({"report": str(path)}, f"Wrote {path}")
