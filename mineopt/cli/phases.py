"""`mineopt phases`."""

from pathlib import Path
from typing import Annotated

import typer

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for


def phases(
    path: options.Input,
    count: Annotated[int, typer.Option(metavar="N", help="How many pushbacks.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For phases.csv and the surfaces.")
    ] = Path("phases"),
    backend: options.Backend = "highs",
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    formulation: options.UnusedName = None,
    method: options.UnusedName = None,
) -> None:
    """Design nested pushbacks that keep the slopes and the widths."""
    with console_for(as_json, quiet, time_limit) as console:
        console.unused("phases", formulation=formulation, method=method)
        found = mineopt.phases(
            mine := console.read(path, overrides),
            count,
            out=out,
            backend=backend,
            time_limit=console.clock,
            seed=seed,
            threads=threads,
            progress=console.progress,
        )
        from mineopt.api.phases import PHASE_FILES

        saved = f"Saved in {out}: {', '.join(PHASE_FILES)}\nSchedule them with --phases {out}"
        console.answer(found.summary(), f"{summaries.phases_text(mine, found)}\n{saved}")
