"""The LP relaxation of a two-stage problem, by BZ with Benders cuts."""

import math
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.benders.coarse import coarse_solution
from mineopt.decomposition.benders.coupling import localised
from mineopt.decomposition.benders.separation import BendersBZ
from mineopt.decomposition.bz.algorithm import Iterate, OnIterate
from mineopt.decomposition.bz.conflict import explain, refuse_crossed_limits
from mineopt.decomposition.bz.feasibility import phase_one
from mineopt.decomposition.bz.integers import with_whole_integers
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.relaxation import (
    CONVERGED,
    Relaxation,
    iteration_detail,
    unlimited_bound,
    why_unfinished,
)
from mineopt.decomposition.bz.warm_start import WarmStart
from mineopt.problem.constraints import SideConstraints
from mineopt.problem.problem import Problem
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.run import Run

MARGIN = 1e-3
"""The relative margin for rounding errors on the worst that a solution can be worth."""


def relax_two_stage(
    problem: Problem,
    backend: Backend,
    run: Run,
    origin: str,
    on_iterate: OnIterate | None = None,
    warm: WarmStart | None = None,
) -> Relaxation:
    """Solve the LP. The solution is that of the first stage, with the duals of every row."""
    refuse_crossed_limits(problem.rows, origin)
    if found := _relax(problem, backend, run, on_iterate, warm):
        return found

    def infeasible(rows: SideConstraints, search: Run) -> bool:
        return _relax(replace(problem, rows=rows), backend, search) is None

    raise explain(problem.rows, origin, infeasible, run)


def _relax(
    problem: Problem,
    backend: Backend,
    run: Run,
    on_iterate: OnIterate | None = None,
    warm: WarmStart | None = None,
) -> Relaxation | None:
    """Solve the LP, or return None if it is infeasible."""
    two_stage = TwoStage(localised(problem))
    first = two_stage.first_stage
    start = phase_one(first, backend, run)
    if start.proof is not None:
        return None
    if start.partition is None:
        return Relaxation(why_unfinished(backend, run), unlimited_bound(first, run), None, 0)
    sketch = None if warm else coarse_solution(two_stage.problem, backend, run)
    if sketch and on_iterate:
        on_iterate(Iterate(0, math.inf, sketch.duals, sketch.without_additions(problem)))
    guide = sketch.duals if sketch else None
    if warm:
        guide = warm.prices(two_stage.problem.rows)
        start = start._replace(partition=warm.within(start.partition))
    bz = BendersBZ(two_stage, backend, run, start, guide)
    return follow(problem, bz, backend, run, on_iterate, _worst(two_stage))


def follow(
    problem: Problem,
    bz: BendersBZ,
    backend: Backend,
    run: Run,
    on_iterate: OnIterate | None,
    worst: float = -math.inf,
) -> Relaxation | None:
    """Iterate to the end. `bz` may have more rows and columns than the problem, after its own.

    None if the bound falls below the `worst` that a solution can be worth.
    """
    two_stage, least, guide = bz.two_stage, math.inf, None
    first = two_stage.first_stage

    def whole(solution: Fractional | None) -> Fractional | None:
        """Cut a solution back to the problem's own rows and columns, at the incumbent's value."""
        if solution is None:
            return None
        duals = bz.prices.copy()
        duals[~two_stage.routed] = solution.duals[: first.n_rows]
        value = bz.incumbent.value if bz.incumbent else -math.inf
        return solution._replace(value=value, duals=duals).without_additions(problem)

    def closed(gap: float) -> bool:
        return bool(bz.incumbent and first.within_gap(bz.incumbent.value, state.bound, gap))

    ended = False
    run.progress.report("bound", "first closure")
    for state in bz:
        if state.bound < worst:
            return None
        if state.bound < least:
            least, guide = state.bound, bz.mean_prices(state.duals)
        run.progress.report("bound", iteration_detail(state, bz.estimate), bound=state.bound)
        shown = whole(state.solution)
        shown = shown and shown._replace(value=bz.estimate)
        ended = bool(on_iterate and on_iterate(state._replace(solution=shown)))
        if ended or closed(run.gap):
            break
    proven = bz.incumbent and bz.incumbent.value >= bz.estimate
    latest = bz.incumbent if proven else state.solution

    def with_integers(run: Run) -> Fractional | None:
        """Choose whole integers under the cuts that the master has."""
        return whole(latest and with_whole_integers(bz.problem, latest, backend, run, refine=False))

    return Relaxation(
        "optimal" if closed(run.gap) else "time_limit" if ended else why_unfinished(backend, run),
        state.bound,
        whole(latest),
        state.number,
        state.bound if closed(CONVERGED) else None,
        with_integers,
        guide,
        master=(bz.problem, state.solution) if closed(run.gap) and state.solution else None,
    )


def _worst(two_stage: TwoStage) -> float:
    """Return a value below that of any solution that meets the hard limits."""
    problem, stage, rows = two_stage.problem, two_stage.stage, two_stage.problem.rows
    if not (rows.hard_lower | rows.hard_upper)[two_stage.routed].any():
        return -math.inf
    losses = stage.value.min(axis=1, where=two_stage.admissible, initial=0).sum()
    worst = problem.constant + losses * stage.discount.max()
    worst -= np.abs(problem.cash).sum(axis=0) @ np.abs(problem.discount).max(axis=0)
    terms, routed, entries = problem.terms, stage.terms, problem.entries
    reach = np.zeros(problem.n_rows + 1)  # the last is the objective's
    total = np.abs(stage.amounts).sum(axis=0)[routed.attribute, routed.scenario]
    np.add.at(reach, routed.row, np.abs(routed.weight) * total)
    total = np.abs(problem.attributes).sum(axis=0)[terms.attribute]
    np.add.at(reach, terms.row, np.abs(terms.weight) * total)
    np.add.at(reach, entries.row, np.abs(entries.coefficient))
    if columns := problem.columns:
        size = np.maximum(np.abs(columns.lower), np.abs(columns.upper))
        if np.isinf(size).any():
            return -math.inf
        reach += np.append(abs(columns.matrix) @ size, np.abs(columns.value) @ size)
    worst -= reach[-1] + rows.penalty(reach[:-1]) + rows.penalty(-reach[:-1])
    return float(worst - MARGIN * abs(worst) - problem.value_unit)
