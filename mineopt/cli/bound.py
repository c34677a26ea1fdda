"""`mineopt bound`."""

from typing import Annotated

import typer

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for


def bound(
    path: options.InputOrModel,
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
    rules: options.Rules = None,
    phases: options.Phases = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Solve the LP relaxation, which no schedule can beat."""
    with console_for(as_json, quiet, time_limit) as console:
        mine = console.read_unless_a_model(path, overrides, phases)
        found = mineopt.bound(
            mine,
            formulation,
            method=method,
            backend=backend,
            time_limit=console.clock,
            rules=rules,
            gap=gap,
            seed=seed,
            threads=threads,
            progress=console.progress,
            encoding=encoding,
            **console.solver(solver_options, solver_log),
        )
        console.answer(found.summary(), summaries.bound_text(mine, found))
