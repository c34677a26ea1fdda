"""`mineopt compare`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.io.folders import OutputFolder
from mineopt.io.studies.overrides import parse_sweep
from mineopt.runtime.errors import InputError

Names = Annotated[str | None, Option(metavar="A,B", help="One, or several with commas.")]


@command("time_limit", "gap", *options.SOLVER, *options.STUDY)
def compare(
    console: Console,
    path: options.InputOrModel,
    out: Annotated[
        Path, Option(metavar="DIR", help="For the tables, the report and the runs.")
    ] = Path("comparison"),
    formulation: Names = None,
    method: Names = "auto",
    backend: Names = "highs",
    seed: Names = "0",
    sweep: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B", help="A study key's values, such as mining.cost=2,3."),
    ] = None,
    sensitivity: Annotated[
        list[str] | None,
        Option(metavar="NAME=SHARE", help="Lower and raise price, cost or recovery: price=10%."),
    ] = None,
    run_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="A limit for each run instead.")
    ] = None,
    threads: Annotated[int, Option(metavar="N", help="For each run.")] = 1,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Solve every combination of formulations, methods, backends, seeds and swept keys."""
    if not all(word.isdigit() for word in _words(seed)):
        raise InputError(f"--seed {seed}: expected whole numbers, such as 0,1,2")
    found = mineopt.compare(
        console.read_unless_a_model(path),
        _words(formulation) or None,
        methods=_words(method),
        backends=_words(backend),
        seeds=[int(word) for word in _words(seed)],
        sweep=dict(map(parse_sweep, sweep or ())),
        sensitivity=dict(_change(word) for text in sensitivity or () for word in _words(text)),
        run_limit=run_limit,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        out=(folder := OutputFolder(out)),
        **console.arguments(),
    )
    saved = f"Saved in {folder.path}: comparison.html, .csv, .parquet, .json"
    console.answer(found.summary(), f"{summaries.comparison_text(found)}\n\n{saved}")
    if not any(row["feasible"] for row in found.rows):
        raise console.fail(FAILED, "no run found a feasible schedule")


def _words(text: str | None) -> list[str]:
    return [word.strip() for word in (text or "").split(",") if word.strip()]


def _change(text: str) -> tuple[str, float]:
    name, _, share = (part.strip() for part in text.partition("="))
    try:
        return name, float(share.removesuffix("%")) / (100 if share.endswith("%") else 1)
    except ValueError:
        raise InputError(
            f"--sensitivity {text}: expected a name and a change, such as price=10%"
        ) from None
