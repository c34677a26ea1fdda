"""`mineopt phases`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.runtime.errors import InputError


@command("backend", "time_limit", "seed", "threads", "overrides", unused=("formulation", "method"))
def phases(
    console: Console,
    path: options.Input,
    count: Annotated[int | None, Option(metavar="N", help="How many pushbacks.")] = None,
    from_pits: Annotated[
        str | None, Option(metavar="LIST", help="Start from these nested pits: 3,7,12.")
    ] = None,
    factors: Annotated[
        str | None,
        Option(metavar="LIST", help="The revenue factors that number them; by default 0.3:1:0.05."),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="For phases.csv and the surfaces.")] = Path(
        "phases"
    ),
) -> None:
    """Design nested pushbacks that keep the slopes and the widths."""
    pits, revenue = _numbers(from_pits), options.factors_in(factors)
    mine = console.read(path)
    found = mineopt.phases(
        mine, count, out=out, from_pits=pits, factors=revenue, **console.arguments()
    )
    from mineopt.api.phases import PHASE_FILES

    saved = f"Saved in {out}: {', '.join(PHASE_FILES)}\nSchedule them with --phases {out}"
    console.answer(found.summary(), f"{summaries.phases_text(mine, found)}\n{saved}")


def _numbers(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--from-pits {text}: expected the pits' numbers, as in 3,7,12") from None
