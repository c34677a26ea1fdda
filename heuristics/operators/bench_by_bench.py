"""The plainest schedule: the ultimate pit from the top down. It needs no LP solution."""

import numpy as np

from mineopt.decomposition.closure.solver import ultimate_pit
from mineopt.heuristics.kernels.benches import Benches
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.operators.roundings import place_blocks
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock


def bench_by_bench(lp: LpSolution, benches: Benches, clock: Clock) -> Ints:
    """Mine the pit row by row, each block at its best destination, within the hard capacities.

    A bench that does not fit in what is left of a period waits for the next, so that no sliver of
    it is mined by itself.
    """
    problem, never = lp.problem, lp.problem.n_periods
    pit = ultimate_pit(problem.precedence, problem.best_cash, clock).inside
    if pit is None:
        return problem.nothing_mined()
    level = np.where(benches.cell < 0, np.inf, benches.cell // benches.level)
    order = weighted_order(problem.precedence, -level, benches.cell.astype(float))
    best = 1.0 * (problem.best_destination[:, None] == problem.assignments.destination)
    not_before, finished = np.where(pit, 0, never), -1
    schedule = place_blocks(lp, not_before, best, order)
    for bench in np.unique(level[pit & (benches.cell >= 0)])[::-1]:
        blocks = pit & (level == bench)
        if np.ptp(period := lp.layout.period_of[schedule[blocks]]) and period.min() <= finished:
            not_before[pit & (level <= bench)] = min(finished + 1, never)
            schedule = place_blocks(lp, not_before, best, order)
        finished = lp.layout.period_of[schedule[blocks]].max()
    return schedule
