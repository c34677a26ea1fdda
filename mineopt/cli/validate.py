"""`mineopt validate`."""

from typing import Annotated

import typer

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for


def validate(
    path: options.Input,
    formulation: options.Formulation = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="The heuristic.")] = "auto",
    backend: options.Backend = "highs",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    encoding: options.Encoding = None,
    max_blocks: Annotated[
        int | None, typer.Option(metavar="N", help="First cut the mine down, and scale its limits.")
    ] = None,
    solver_options: options.SolverOptions = None,
    solver_log: options.SolverLog = None,
    rules: options.Rules = None,
    phases: options.Phases = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Compare BZ, the direct LP, the full MIP and the heuristic on one problem."""
    with console_for(as_json, quiet, time_limit) as console:
        mine = console.read(path, overrides, phases)
        found = mineopt.validate(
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
            encoding=encoding or "by",
            max_blocks=max_blocks,
            **console.solver(solver_options, solver_log),
        )
        console.answer(found.summary(), summaries.validation_text(mine, found))
        if found.verdict in ("contradiction", "infeasible"):
            raise typer.Exit(FAILED)
