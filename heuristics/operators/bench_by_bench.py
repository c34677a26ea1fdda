"""The plainest schedule: the ultimate pit from the top down. It needs no LP solution."""

import numpy as np

from mineopt.decomposition.closure.solver import ultimate_pit
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.operators.roundings import Preference, place_blocks
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Ints

NOWHERE = 2**30
"""The `place` of a node that is not in the ground, which is taken as soon as it is free."""


def bench_by_bench(lp: LpSolution, place: Ints, wide: bool) -> Schedule:
    """Mine the pit row by row, each block at its best destination, within all the capacities.

    If it must be `wide`, a bench that does not fit in the rest of a period waits for the next, so
    that no sliver of it is mined by itself.
    """
    problem, never = lp.problem, lp.problem.n_periods
    hard = problem.with_rows(problem.rows._replace(over=np.full(problem.n_rows, np.inf)))
    lp = LpSolution(hard, lp.shares, lp.duals)
    pit = ultimate_pit(problem.precedence, problem.best_cash).inside
    assert pit is not None
    order, level = (
        weighted_order(problem.precedence, -1.0 * place[2], 1.0 * place[1], 1.0 * place[0]),
        place[2],
    )
    best = Preference.of(np.eye(problem.allowed.shape[1])[problem.best_destination])
    not_before, finished = np.where(pit, 0, never), -1
    schedule = place_blocks(lp, not_before, best, order)
    for bench in np.unique(level[pit & (level < NOWHERE)])[::-1] if wide else ():
        blocks = pit & (level == bench)
        if np.ptp(period := problem.periods_of(schedule)[blocks]) and period.min() <= finished:
            not_before[pit & (level <= bench)] = min(finished + 1, never)
            schedule = place_blocks(lp, not_before, best, order)
        finished = problem.periods_of(schedule)[blocks].max()
    return schedule
