"""`mineopt demo`."""

from pathlib import Path
from typing import Annotated

import typer

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for, log
from mineopt.cli.solve import deliver


def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the study and its result.")
    ] = Path("mineopt-demo"),
    formulation: options.Formulation = None,
    method: options.Method = "auto",
    backend: options.Backend = "highs",
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    solver_options: options.SolverOptions = None,
    solver_log: options.SolverLog = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a small synthetic copper study with eight scenarios, and solve it."""
    with console_for(as_json, quiet, time_limit) as console:
        study = mineopt.generate("demo", out)
        log.info("Wrote a synthetic deposit and its study, %s", study)
        mine = console.read(study, overrides)
        result = mineopt.solve(
            mine,
            formulation,
            method=method,
            backend=backend,
            time_limit=console.clock,
            seed=seed,
            threads=threads,
            progress=console.progress,
            out=(folder := console.output(out)),
            **console.solver(solver_options, solver_log),
        )
        deliver(console, result, summaries.result_text(mine, result), folder)
