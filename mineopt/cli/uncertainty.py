"""`mineopt uncertainty`."""

from pathlib import Path
from typing import Annotated

import typer

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for


def uncertainty(
    path: options.Input,
    holdout: Annotated[
        int, typer.Option(metavar="N", help="Keep the last N scenarios for scoring alone.")
    ] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the two plans' results.")
    ] = None,
    formulation: options.Formulation = None,
    method: options.Method = "auto",
    backend: options.Backend = "highs",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    solver_options: options.SolverOptions = None,
    solver_log: options.SolverLog = None,
    rules: options.Rules = None,
    phases: options.Phases = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Compare the plan made on the scenarios with the plan made on their mean."""
    with console_for(as_json, quiet, time_limit) as console:
        mine = console.read(path, overrides, phases)
        found = mineopt.uncertainty(
            mine,
            formulation,
            holdout=holdout,
            method=method,
            backend=backend,
            time_limit=console.clock,
            rules=rules,
            gap=gap,
            seed=seed,
            threads=threads,
            progress=console.progress,
            out=out,
            **console.solver(solver_options, solver_log),
        )
        console.answer(found.summary(), summaries.uncertainty_text(mine.name, found))
        if not all(result.feasible for result in found.plans.values()):
            raise console.fail(
                FAILED, "a plan is not feasible on the scenarios that it was made for"
            )
