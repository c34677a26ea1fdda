"""`mineopt.uncertainty`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mineopt.api.check import check
from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.options import Listener, Source, start_run
from mineopt.api.solve import solve
from mineopt.backends.settings import LogTarget, SolverOptions
from mineopt.evaluation import Evaluation
from mineopt.io.results import claim_results
from mineopt.mine.excerpts import mean_scenario, some_scenarios
from mineopt.mine.minability import counts_to_design, without_phases
from mineopt.results.metadata import described
from mineopt.results.uncertainty import Uncertainty
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError

SOLVE_SHARES = {"mean": 0.3, "stochastic": 0.8}
"""The share of the time left that each plan gets. The rest is for scoring."""


def uncertainty(
    study: Source,
    formulation: str | None = None,
    *,
    holdout: int = 0,
    backend: str = "highs",
    time_limit: float | Clock | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
    out: str | os.PathLike[str] | None = None,
    solver_options: SolverOptions = None,
    solver_log: LogTarget = None,
    rules: GivenRules = None,
    **options: Any,
) -> Uncertainty:
    """Plan on the scenarios and on their mean, and score both plans on the same scenarios.

    Parameters
    ----------
    study, formulation
        A study with several scenarios, and a formulation that uses them.
    holdout
        How many of the last scenarios neither plan sees. They give an unbiased score, with a
        confidence interval. 0, or at least 2.
    out
        A folder for the two plans' results, `mean` and `stochastic`, each saved as `solve` does.
    backend, time_limit, threads, progress, solver_options, solver_log, rules, **options
        As for `solve`. The time limit is for all of it.

    Returns
    -------
    Uncertainty
        The two plans, their score in each scenario, and what the stochastic one gains.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> found = mineopt.uncertainty(study, "multi-element", method="mip")
    >>> found.figures["seen"]["gain"] > -0.01
    True
    """
    run = start_run(time_limit, progress, threads=threads)
    mine, chosen = formulate(study, formulation, rules)
    prepared = chosen.prepare(without_phases(mine) if counts_to_design(mine) else mine)
    total = mine.n_scenarios
    if total < 2:
        raise InputError(f"{mine.origin}: has one scenario, so there is no uncertainty to value")
    if prepared.n_scenarios < total or chosen.family == "upit":
        raise InputError(
            f"{chosen.name} plans on the mean; use a formulation such as multi-element"
        )
    if not isinstance(holdout, int) or not (holdout == 0 or 2 <= holdout <= total - 2):
        raise InputError(
            f"holdout must be 0, or 2 or more and leave 2 of {total} scenarios, not {holdout!r}"
        )
    seen = np.arange(total) < total - holdout
    parts = {"seen": some_scenarios(mine, seen)}
    if holdout:
        parts["unseen"] = some_scenarios(mine, ~seen)
    folders = {name: Path(out, name) for name in SOLVE_SHARES} if out is not None else {}
    for folder in folders.values():
        claim_results(folder)
    common: dict[str, Any] = {"backend": backend, "threads": threads, "rules": rules}
    solving: dict[str, Any] = {"solver_options": solver_options, "solver_log": solver_log}
    plans = {
        name: solve(
            subset,
            chosen.name,
            time_limit=run.clock.share(SOLVE_SHARES[name]),
            progress=progress,
            out=folders.get(name),
            **common,
            **solving,
            **options,
        )
        for name, subset in (("mean", mean_scenario(parts["seen"])), ("stochastic", parts["seen"]))
    }

    # Where the destinations wait for the scenario, both plans get to choose them anew.
    reroute, figures, scores = prepared.policy.by_scenario, dict[str, Any](), []
    for part, subset in parts.items():
        run.progress.report("scoring", f"the {part} scenarios")
        scored = {}
        for left, name in enumerate(("stochastic", "mean")):
            clock = run.clock.share(1 / (2 * (len(parts) - len(figures)) - left))
            anew = reroute and (name, part) != ("stochastic", "seen")
            limit = max(clock.limit, 1) if clock.limited else None
            settings = common | (solving if anew and prepared.policy.two_stage else {})
            scored[name] = check(
                subset, plans[name], chosen.name, reroute=anew, time_limit=limit, **settings
            )
        scores.append(np.array([each.objectives.values for each in scored.values()]))
        figures[part] = _figures(scores[-1], scored, intervals=part == "unseen")
    dataset = xr.Dataset(
        {"score": (("plan", "scenario"), np.hstack(scores)), "seen": ("scenario", seen)},
        {"plan": ["stochastic", "mean"], "scenario": np.arange(1, total + 1)},
    )
    return Uncertainty(plans, described(dataset, mine.settings), figures)


def _figures(scores: Floats, scored: dict[str, Evaluation], intervals: bool) -> dict[str, Any]:
    """Return the mean scores. The gain's interval is that of paired differences, by Student's t."""
    from scipy.special import stdtrit

    count = scores.shape[1]
    figures: dict[str, Any] = {"scenarios": count}
    for name, each in zip((*scored, "gain"), (*scores, scores[0] - scores[1]), strict=True):
        figures[name] = mean = float(each.mean())
        if intervals:
            reach = float(stdtrit(count - 1, 0.975) * each.std(ddof=1) / np.sqrt(count))
            figures[f"{name}_interval"] = [mean - reach, mean + reach]
    return figures | {f"{name}_feasible": each.feasible for name, each in scored.items()}
