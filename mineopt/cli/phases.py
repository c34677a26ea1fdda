"""`mineopt phases`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console


@command("backend", "time_limit", "seed", "threads", "overrides", unused=("formulation", "method"))
def phases(
    console: Console,
    path: options.Input,
    count: Annotated[int, Option(metavar="N", help="How many pushbacks.")],
    out: Annotated[Path, Option(metavar="DIR", help="For phases.csv and the surfaces.")] = Path(
        "phases"
    ),
) -> None:
    """Design nested pushbacks that keep the slopes and the widths."""
    mine = console.read(path)
    found = mineopt.phases(mine, count, out=out, **console.arguments())
    from mineopt.api.phases import PHASE_FILES

    saved = f"Saved in {out}: {', '.join(PHASE_FILES)}\nSchedule them with --phases {out}"
    console.answer(found.summary(), f"{summaries.phases_text(mine, found)}\n{saved}")
