"""`mineopt bound`."""

from pathlib import Path
from typing import Annotated

import typer

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for
from mineopt.runtime.errors import InputError


def bound(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", readable=False, help="A study, a MineLib file, or any .lp or .mps."
        ),
    ],
    formulation: options.Formulation = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="bz, or lp for the whole model.")
    ] = "bz",
    backend: options.Backend = "highs",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    encoding: options.Encoding = None,
    solver_options: options.SolverOptions = None,
    solver_log: options.SolverLog = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Solve the LP relaxation, which no schedule can beat."""
    with console_for(as_json, quiet, time_limit) as console:
        from mineopt.io.model_files import is_model_file

        if is_model_file(path) and overrides:
            raise InputError(f"{path}: {overrides[0]}: only a study's keys can be overridden")
        mine = path if is_model_file(path) else console.read(path, overrides)
        found = mineopt.bound(
            mine,
            formulation,
            method=method,
            backend=backend,
            time_limit=console.clock,
            gap=gap,
            seed=seed,
            threads=threads,
            progress=console.progress,
            encoding=encoding,
            **console.solver(solver_options, solver_log),
        )
        console.answer(found.summary(), summaries.bound_text(mine, found))
