"""Annealing on groups of blocks, each of which takes one assignment together."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from mineopt.heuristics.operators.annealer import Annealer, AnnealingRun
from mineopt.heuristics.operators.roundings import proportional_rounding, toposort
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.problem import Problem, first_stage_of, totals_by
from mineopt.problem.reblocking import merged
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

UNTIMED_RUNS = 6
PARTS = 8
"""The number of parts into which a bench of a phase is cut, by the value of its blocks."""


class GroupAnnealing:
    """An annealing whose `problem` has a block for each group of the `lp`'s blocks."""

    def __init__(self, lp: LpSolution, group: Ints, problem: Problem) -> None:
        shares = totals_by(group, problem.n_blocks, lp.shares) / np.bincount(group)[:, None]
        self._lp, self._group = LpSolution(problem, shares, lp.duals), group
        self.n_groups = problem.n_blocks
        self.roundings = self._rounded()
        """Two roundings of the LP's solution.

        One starts each group as soon as the LP does, and one fills each period as the LP does.
        """

    def of_blocks(self, schedule: Ints) -> Ints:
        """Return each block's assignment in a schedule of the groups."""
        return schedule[self._group]

    def lifted(self, schedule: Ints) -> Ints:
        """Turn each block's group assignment into a schedule that keeps the slopes."""
        return schedule

    def anneal(self, start: Ints, run: AnnealingRun, clock: Clock) -> Ints:
        """Anneal once from this schedule of the groups, and return each block's assignment."""
        return self.of_blocks(self._anneal(start, run, clock))

    def best_of_many(
        self,
        temperatures: Sequence[float],
        tries_per_group: float,
        run: Run,
        rng: np.random.Generator,
    ) -> Ints:
        """Anneal in short runs on every thread until time is up, and return the best schedule."""
        start, tries = self.roundings[0], tries_per_group * self.n_groups

        def runs(rng: np.random.Generator) -> Ints:
            best = start
            for count, temperature in enumerate(cycle(temperatures)):
                if run.clock.expired or (count == UNTIMED_RUNS and not run.clock.limited):
                    break
                annealing = AnnealingRun(temperature, tries, int(rng.integers(2**63)))
                best = max(best, self._anneal(start, annealing, run.clock), key=self._lp.estimate)
            return best

        return self.of_blocks(max(run.map(runs, rng.spawn(run.threads)), key=self._lp.estimate))

    def _anneal(self, start: Ints, run: AnnealingRun, clock: Clock) -> Ints:
        annealer = Annealer(self._lp, start, run, clock, None)
        found = annealer.anneal()
        return annealer.state.schedule() if found is None else found

    def nearest_to(self, schedule: Ints) -> Ints:
        """Put each group in the mean period of its blocks, or as soon after as slopes allow."""
        problem, group = self._lp.problem, self._group
        period = self._lp.layout.period_of[first_stage_of(schedule)]
        mean = np.bincount(group, period) / np.bincount(group)
        period = np.where(problem.allowed.any(axis=1), mean.round(), problem.n_periods)
        period = problem.precedence.delayed(period.astype(np.int32), problem.n_periods)
        if problem.second_stage:
            return self._routed(period)
        return problem.earliest_schedule(period).astype(np.int32)

    def _rounded(self) -> list[Ints]:
        lp, rng = self._lp, np.random.default_rng(0)
        if not lp.problem.second_stage:
            return [toposort(lp), proportional_rounding(lp, rng)]
        first = TwoStage(lp.problem).first_stage
        lp = LpSolution(first, lp.shares, np.zeros(first.n_rows))
        return [self._routed(each) for each in (toposort(lp), proportional_rounding(lp, rng))]

    def _routed(self, period: Ints) -> Ints:
        stage = self._lp.problem.second_stage
        assert stage
        return np.column_stack([period, stage.value.argmax(axis=1)]).astype(np.uint16)


def on_bench_phases(lp: LpSolution, bench: Ints) -> GroupAnnealing | None:
    """Set up the annealing. `bench` numbers each block's bench-phase, and each helper node.

    Under phases, the ore of a bench is reached only once the whole bench above is done. Single
    blocks cannot climb that barrier, but a few large parts can.
    """
    problem = lp.problem
    order = np.lexsort([problem.best_cash, bench])
    size, rank = np.bincount(bench), np.empty(len(bench), np.int64)
    rank[order] = np.arange(len(bench)) - (size.cumsum() - size)[bench[order]]
    routes = np.unique(problem.allowed, axis=0, return_inverse=True)[1].ravel()
    part = (bench * PARTS + rank * PARTS // size[bench]) * (routes.max() + 1) + routes
    group = np.unique(part, return_inverse=True)[1]
    coarse = merged(problem, group)
    return None if coarse is None else GroupAnnealing(lp, group, coarse)
