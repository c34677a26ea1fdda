"""`mineopt replan`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli.common import options
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.runtime.formatting import count


@command("formulation", "overrides")
def replan(
    console: Console,
    path: options.Input,
    schedule: options.Schedule,
    period: Annotated[int, Option(metavar="N", help="The first period that is planned anew.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the study and its files.")],
) -> None:
    """Write the study that remains when a schedule has been followed up to a period."""
    rest = mineopt.replan(
        console.read(path), schedule, period, console.given["formulation"], out=out
    )
    study = out / "study.toml"
    console.answer(
        {"file": str(study), "periods": rest.n_periods},
        f"Wrote {study}, a study of {count(rest.n_periods, 'period')}, with its files.\n"
        f"Edit it if need be, and run: mineopt solve {study}",
    )
