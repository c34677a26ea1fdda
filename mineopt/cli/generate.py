"""`mineopt generate`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mineopt
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.runtime.errors import InputError


@command()
def generate(
    console: Console,
    name: Annotated[str, Argument(metavar="NAME", help="A dataset; `mineopt info` lists them.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder; by default the dataset's name.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Another seed, another deposit.")] = 0,
    shape: Annotated[
        str | None,
        Option(metavar="NX,NY,NZ", help="Cells along x, y and z. Tonnage limits scale."),
    ] = None,
    scenarios: Annotated[int | None, Option(metavar="N", help="How many simulations.")] = None,
    skip: Annotated[int, Option(metavar="N", help="Pass over the first N simulations.")] = 0,
) -> None:
    """Write a synthetic deposit with a ready study."""
    if shape is not None and not re.fullmatch(r"\d+([,x] ?\d+){2}", shape):
        raise InputError(f"--shape {shape}: expected three whole numbers, such as 40,40,12")
    cells = [int(number) for number in re.findall(r"\d+", shape)] if shape else None
    console.progress.begin("generating")
    study = mineopt.generate(
        name, out or name, seed=seed, shape=cells, scenarios=scenarios, skip=skip
    )
    console.answer(
        {"name": name, "study": str(study)},
        f"Wrote the synthetic deposit {name} and its study, {study}",
    )
