"""`mineopt check`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console


@command(
    "formulation",
    "time_limit",
    "threads",
    *options.SOLVER,
    *options.STUDY,
    unused=("method", "seed"),
)
def check(
    console: Console,
    path: options.Input,
    schedule: options.Schedule,
    shares: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            readable=False,
            help="A mining complex's shares.csv, if not beside SCHEDULE.",
        ),
    ] = None,
    reroute: Annotated[
        bool,
        Option("--reroute", help="Keep the periods; route anew in this study's scenarios."),
    ] = False,
    backend: Annotated[str | None, Option(metavar="NAME", help="For --reroute.")] = None,
) -> None:
    """Score a schedule and list what it violates."""
    from mineopt.evaluation.findings import purchases_of
    from mineopt.models.registry import choose_formulation
    from mineopt.results.headline import finance_figures

    solving = ("time_limit", "threads", *options.SOLVER)
    if not reroute:
        console.unused("check", backend=backend, **{n: console.given[n] or None for n in solving})
    mine = console.read(path)
    name = choose_formulation(mine, console.given["formulation"]).name
    console.progress.begin("routing" if reroute else "checking")
    arguments = console.arguments("progress", *() if reroute else ("solver_options", "solver_log"))
    evaluation = mineopt.check(
        mine, schedule, shares=shares, reroute=reroute, backend=backend or "highs", **arguments
    )
    figures = {key: getattr(evaluation, key) for key in ("feasible", "objective", "npv", "penalty")}
    figures |= finance_figures(evaluation.npv, evaluation.production)
    figures["objectives"] = evaluation.objectives.values.tolist()
    figures["violations"] = [violation.message for violation in evaluation.violations]
    figures["investments"] = purchases_of(evaluation.production)
    figures["variables"] = dict(evaluation.variables)
    console.answer(
        {"formulation": name} | figures, summaries.check_text(mine, name, evaluation, reroute)
    )
    if not evaluation.feasible:
        raise Exit(FAILED)
