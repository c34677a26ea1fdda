"""Annealing on groups of blocks, each of which takes one assignment together."""

from collections.abc import Iterator, Sequence

import numpy as np

from mineopt.heuristics.kernels.layout import work_of_a_move
from mineopt.heuristics.operators.annealer import Annealer, AnnealingRun
from mineopt.heuristics.operators.roundings import proportional_rounding, toposort
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.schedule import Schedule
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock

TRIES = 1500
"""The tries for each group past which a fresh run gains more than a slower one."""
PARTS = 8
"""The number of parts into which a bench of a phase is cut, by the value of its blocks."""


class GroupAnnealing:
    """An annealing whose `problem` has a block for each group of the `lp`'s blocks."""

    def __init__(self, lp: LpSolution, group: Ints, problem: Problem) -> None:
        shares = totals_by(group, problem.n_blocks, lp.shares) / np.bincount(group)[:, None]
        self._lp, self._group = LpSolution(problem, shares, lp.duals), group
        self.roundings = self._rounded()
        """Two roundings of the LP's solution.

        One starts each group as soon as the LP does, and one fills each period as the LP does.
        """

    def lifted(self, schedule: Schedule) -> Schedule:
        """Turn each block's group assignment into a schedule that keeps the slopes."""
        return schedule

    def anneal(
        self,
        starts: Sequence[Schedule],
        temperatures: Iterator[float],
        work: float,
        clock: Clock,
        seed: int,
    ) -> Schedule:
        """Return the blocks' schedule from the best of as many runs as the work allows."""
        lp, rng, pace = self._lp, np.random.default_rng(seed), clock.for_work(work)
        work = min(work, TRIES * work_of_a_move(lp.layout) * lp.problem.n_blocks)
        found: list[Schedule] = []
        while not found or pace.room > work / 2:
            run = AnnealingRun(next(temperatures), work, int(rng.integers(2**63)))
            annealer = Annealer(lp, starts[int(rng.integers(len(starts)))], run, clock, None)
            found.append(annealer.state.schedule() if (own := annealer.anneal()) is None else own)
        return self.lifted(max(found, key=lp.estimate).take(self._group))

    def nearest_to(self, schedule: Schedule) -> Schedule:
        """Put each group in the mean period of its blocks, or as soon after as slopes allow."""
        problem, group = self._lp.problem, self._group
        mean = np.bincount(group, problem.periods_of(schedule)) / np.bincount(group)
        period = np.where(problem.allowed.any(axis=1), mean.round(), problem.n_periods)
        period = problem.precedence.delayed(period.astype(np.int32), problem.n_periods)
        return self._routed(
            Schedule(period if problem.second_stage else problem.earliest_schedule(period))
        )

    def _rounded(self) -> list[Schedule]:
        lp, rng = self._lp, np.random.default_rng(0)
        if lp.problem.second_stage:
            first = TwoStage(lp.problem).first_stage
            lp = LpSolution(first, lp.shares, np.zeros(first.n_rows))
        return [self._routed(each) for each in (toposort(lp), proportional_rounding(lp, rng))]

    def _routed(self, schedule: Schedule) -> Schedule:
        stage = self._lp.problem.second_stage
        return Schedule(schedule.assignment, stage.value.argmax(axis=1)) if stage else schedule


def parts_of_benches(problem: Problem, bench: Ints) -> Ints:
    """Return each block's group. `bench` numbers each block's bench-phase, and each helper node.

    Under phases, the ore of a bench is reached only once the whole bench above is done. Single
    blocks cannot climb that barrier, but a few large parts can.
    """
    order = np.lexsort([problem.best_cash, bench])
    size, rank = np.bincount(bench), np.empty(len(bench), np.int64)
    rank[order] = np.arange(len(bench)) - (size.cumsum() - size)[bench[order]]
    routes = np.unique(problem.allowed, axis=0, return_inverse=True)[1].ravel()
    part = (bench * PARTS + rank * PARTS // size[bench]) * (routes.max() + 1) + routes
    return np.unique(part, return_inverse=True)[1]
