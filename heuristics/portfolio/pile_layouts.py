"""Choosing which piles to use under `max_open` and `max_total`, whose flags the LP splits.

A layout is a set of stays on piles that keeps both counts however it is used. Under one, the
problem has no flags. Layouts are proposed by how much of the LP's flow they keep, and ranked by
their own LP.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends import Program, Status
from mineopt.evaluation import evaluate, worth
from mineopt.heuristics.operators.exact import count_variables
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.pipeline import Strategy, search_mine
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.blocks import carried_in
from mineopt.mine.settings import Stockpiles
from mineopt.mine.shares import Shares
from mineopt.problem.problem import Assignments
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InfeasibleError
from mineopt.runtime.progress import Progress

FIRST_SHARE, BOUND_SHARE, RANKING_SHARE = 0.08, 0.3, 0.3
MOST_LAYOUTS = {"small": 16, "large": 3}

MOST_SHARING = 3
"""The time left is split among at most so many layouts, as the later ones often need none."""
ANY_STAY = 1e-3
"""What a stay with no flow is worth, so that no layout has room for one more."""
Stays = frozenset[tuple[int, int, int]]


def search_tracked(job: Job, strategy: Strategy) -> Found:
    """Search a large mine under its best layout, and a small one under all that might be best."""
    mine = job.mine
    limits = mine.settings.stockpiles or Stockpiles()
    # A user's rules may speak of the flags, which are then integer columns like any others.
    counted = mine.policy.piles == "tracked" and (limits.max_open or limits.max_total)
    # So they are where ore waits from an old plan, as no layout lists the periods of that ore.
    if not counted or job.formulation.rules or carried_in(mine.blocks).any():
        return search_mine(job, strategy)
    whole = Reduced.of(job)
    if np.array_equal(whole.problem.assignments.period, whole.problem.assignments.process_period):
        return search_mine(job, strategy)
    small = count_variables(whole.problem) <= PARAMETERS.small_mip
    best, value = Shares.nothing(mine), -math.inf
    if not (strategy.lp_share or small):
        with suppress(InfeasibleError):  # a schedule with no pile, to have one to save meanwhile
            brief = job._replace(run=replace(job.run, effort=FIRST_SHARE))
            best = search_mine(_under(brief, frozenset(), FIRST_SHARE), strategy).shares
            value = worth(evaluate(mine, best))
        job.run.progress.finish("without piles", value)
    relaxation = whole.relax(job, BOUND_SHARE)
    job.run.progress.finish("LP", relaxation.bound)
    flow: Floats = np.zeros(whole.problem.n_assignments)
    if relaxation.solution:
        flow = relaxation.solution.shares().sum(axis=0)
    proposals = _layouts(job, whole.problem.assignments, flow, limits)
    bounds, complete = _rank(job, proposals, MOST_LAYOUTS["small" if small else "large"])

    timed = relaxation.status == "time_limit"
    ranked = sorted(bounds, key=bounds.__getitem__, reverse=True)[: None if small else 1]
    for number, layout in enumerate(ranked):
        if bounds[layout] <= value:
            continue
        try:
            share = 1 / min(len(ranked) - number, MOST_SHARING)
            found = search_mine(_under(job, layout, share), strategy)
        except InfeasibleError:
            bounds[layout] = -math.inf
            continue
        bounds[layout], timed = found.bound, timed or found.status == "time_limit"
        if (score := worth(evaluate(mine, found.shares))) > value or value == -math.inf:
            best, value = found.shares, score

    job.run.progress.finish("search", value)
    bound = min(relaxation.bound, max(value, *bounds.values())) if complete else relaxation.bound
    if bound == -math.inf:
        keys = [f"stockpiles.{key}" for key in ("max_open", "max_total") if getattr(limits, key)]
        raise InfeasibleError(
            f"{mine.origin}: infeasible: no schedule can meet the hard limits "
            f"with {' and '.join(keys)}",
            keys,
        )
    closed = whole.problem.within_gap(value, bound, job.run.gap)
    status = search_status(closed, timed)
    return Found(best, status, bound, relaxation.lp_bound, prices=relaxation.prices(whole.problem))


def _rank(
    job: Job, proposals: Iterator[Stays | None], most: int
) -> tuple[dict[Stays, float], bool]:
    """Return each layout's bound, and whether every schedule keeps to one of them."""
    bounds: dict[Stays, float] = {}
    ranking = job._replace(run=job.run.share(RANKING_SHARE))
    for layout in proposals:
        if layout is None:
            return bounds, True
        if bounds and (len(bounds) == most or ranking.run.clock.expired):
            break
        trial = _under(ranking, layout, 1 / min(most - len(bounds), MOST_SHARING))
        try:
            bounds[layout] = Reduced.of(trial).relax(trial, 1).bound
        except InfeasibleError:
            bounds[layout] = -math.inf
    return bounds or {frozenset(): math.inf}, False


def _under(job: Job, layout: Stays, share: float) -> Job:
    """Restrict a job to one layout. Its bounds then hold for that alone, and are not shown."""
    run, outer = job.run.share(share), job.run.progress
    progress = Progress(run.clock, lambda u: outer.report(u.stage, u.detail, best=u.best), outer)
    mine = job.mine.altered(stays=layout)
    return Job(mine, job.formulation, job.backend, replace(run, progress=progress))


def _layouts(
    job: Job, assignments: Assignments, flow: Floats, limits: Stockpiles
) -> Iterator[Stays | None]:
    """Give the layouts to which no stay can be added, by falling flow; then None at the end."""
    piled = np.flatnonzero(assignments.process_period > assignments.period)
    stays = [tuple(stay) for stay in np.transpose(assignments)[piled].tolist()]
    mined, _, processed = (part[piled] for part in assignments)
    single = np.eye(len(stays))
    # A pile that is open stays open until it is processed.
    rows = [
        (single[i] - single[stays.index((t + 1, d, until))], 0)
        for i, (t, d, until) in enumerate(stays)
        if t + 1 < until
    ]
    rows += [(mined == t, limits.max_open) for t in np.unique(mined) if limits.max_open]
    rows += [(mined + 1 == processed, limits.max_total)] if limits.max_total else []
    value = flow[piled] / (flow[piled].max() or 1) + ANY_STAY
    while True:
        matrix, upper = (np.array(part, dtype=float) for part in zip(*rows, strict=True))
        lower, ones = np.full(len(rows), -np.inf), np.ones(len(value))
        program = Program(value, sparse.csr_array(matrix), lower, upper, 0 * ones, ones, ones > 0)
        outcome = job.backend.solve(program, job.run.clock.remaining)
        if outcome.status is Status.INFEASIBLE:
            yield None
        if outcome.x is None:
            return
        yield frozenset(stay for stay, level in zip(stays, outcome.x, strict=True) if level > 0.5)
        rows.append((-1.0 * (outcome.x < 0.5), -1))
