"""Annealing on a reblocked mine, whose schedule is then carried to the blocks.

Single blocks move a wall of a large mine too slowly to change the shape of a period's pit.
"""

import numpy as np

from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.operators.groups import GroupAnnealing
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.reblocking import Reblocked
from mineopt.problem.schedule import Schedule
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.work import Cost, spend

STEPS = 100
"""The number of steps into which a period is divided, for the order of its blocks."""


class ReblockedAnnealing(GroupAnnealing):
    def __init__(self, lp: LpSolution, coarse: Reblocked) -> None:
        super().__init__(lp, coarse.part, coarse.problem)
        self._fine, self._factor = lp, coarse.factor

    def lifted(self, schedule: Schedule) -> Schedule:
        """Turn each block's part assignment into a schedule that keeps the slopes.

        Each period keeps its number of blocks, but may be a little outside its limits.
        """
        problem, layout = self._fine.problem, self._fine.layout
        period = problem.periods_of(schedule)
        precedence = problem.precedence.untimed()
        when, last = (STEPS * self._smoothed(period)).astype(np.int32), STEPS * problem.n_periods
        between = precedence.hastened(when, last) + precedence.delayed(when, last)
        quota = np.bincount(period, minlength=problem.n_periods).cumsum()[: problem.n_periods]
        delayed: Ints = np.empty(problem.n_blocks, np.int32)
        order = weighted_order(precedence, between.astype(float), -problem.best_cash)
        delayed[order] = np.searchsorted(quota, np.arange(problem.n_blocks) + 0.5)
        delayed = problem.precedence.delayed(delayed, problem.n_periods)
        spend(Cost.SORTED * problem.n_blocks)
        if problem.second_stage:
            return TwoStage(problem, self._fine.duals).routed_at(delayed, self._fine.duals)
        mined = period < problem.n_periods
        place = np.where(
            mined, layout.destination_of[schedule.assignment], problem.best_destination
        )
        moved = problem.first_assignment[delayed] + (delayed < problem.n_periods) * place
        return Schedule(np.where(delayed == period, schedule.assignment, moved))

    def _smoothed(self, period: Ints) -> Floats:
        """Average over about a cube's worth of neighbours, to take the steps off the walls."""
        from scipy import ndimage

        place = self._fine.problem.place
        assert place is not None
        total, count = np.zeros((2, *(place.max(axis=1) + 1)), np.float32)
        total[tuple(place)], count[tuple(place)] = period, 1
        total, count = (ndimage.uniform_filter(table, self._factor | 1) for table in (total, count))
        mean: Floats = total[tuple(place)] / count[tuple(place)]
        return mean
