"""`mineopt check`."""

from pathlib import Path
from typing import Annotated

import typer

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for


def check(
    path: options.Input,
    schedule: Annotated[
        Path,
        typer.Argument(
            metavar="SCHEDULE",
            readable=False,
            help="A schedule.csv, a MineLib .sol or a result folder.",
        ),
    ],
    formulation: options.Formulation = None,
    reroute: Annotated[
        bool,
        typer.Option("--reroute", help="Keep the periods; route anew in this study's scenarios."),
    ] = False,
    rules: options.Rules = None,
    phases: options.Phases = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    backend: Annotated[str | None, typer.Option(metavar="NAME", help="For --reroute.")] = None,
    time_limit: options.TimeLimit = None,
    threads: options.Threads = None,
    solver_options: options.SolverOptions = None,
    solver_log: options.SolverLog = None,
    method: options.UnusedName = None,
    seed: options.UnusedNumber = None,
) -> None:
    """Score a schedule and list what it violates."""
    with console_for(as_json, quiet, time_limit) as console:
        from mineopt.evaluation.findings import purchases_of
        from mineopt.models.registry import choose_formulation

        solving: dict[str, object] = {
            "backend": backend,
            "time_limit": time_limit,
            "threads": threads,
        }
        solving |= {"solver_option": solver_options or None, "solver_log": solver_log}
        console.unused("check", method=method, seed=seed, **({} if reroute else solving))
        mine = console.read(path, overrides, phases)
        name = choose_formulation(mine, formulation).name
        console.progress.begin("routing" if reroute else "checking")
        evaluation = mineopt.check(
            mine,
            schedule,
            name,
            reroute=reroute,
            backend=backend or "highs",
            time_limit=console.clock,
            rules=rules,
            threads=threads,
            **(console.solver(solver_options, solver_log) if reroute else {}),
        )
        figures = {
            key: getattr(evaluation, key) for key in ("feasible", "objective", "npv", "penalty")
        }
        violations = [violation.message for violation in evaluation.violations]
        decisions = {
            "investments": purchases_of(evaluation.production),
            "variables": dict(evaluation.variables),
        }
        console.answer(
            {"formulation": name, **figures, "violations": violations} | decisions,
            summaries.check_text(mine, name, evaluation),
        )
        if not evaluation.feasible:
            raise typer.Exit(FAILED)
