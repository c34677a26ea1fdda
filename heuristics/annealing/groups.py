"""Annealing on groups of blocks, each of which takes one assignment together."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from mineopt.heuristics.annealing.annealer import Annealer, AnnealingRun
from mineopt.heuristics.rounding.roundings import toposort
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

UNTIMED_RUNS = 6


class GroupAnnealing:
    """`problem` has a block for each group of the `lp`'s blocks."""

    def __init__(self, lp: LpSolution, group: Ints, problem: Problem) -> None:
        shares = totals_by(group, problem.n_blocks, lp.shares) / np.bincount(group)[:, None]
        self._lp, self._group = LpSolution(problem, shares, lp.duals), group
        self.n_groups, self._rounding = problem.n_blocks, self._rounded()

    def anneal(self, run: AnnealingRun, clock: Clock, start: Ints | None = None) -> Ints:
        """Each block's assignment, after one run from the blocks' `start`, or else from the LP."""
        own = self._rounding if start is None else self._nearest_to(start)
        return self._anneal(own, run, clock)[self._group]

    def best_of_many(
        self,
        temperatures: Sequence[float],
        tries_per_group: float,
        run: Run,
        rng: np.random.Generator,
    ) -> Ints:
        """Each block's assignment, from short runs on every thread until the time is up."""
        start, tries = self._rounding, tries_per_group * self.n_groups

        def runs(rng: np.random.Generator) -> Ints:
            best = start
            for count, temperature in enumerate(cycle(temperatures)):
                if run.clock.expired or (count == UNTIMED_RUNS and not run.clock.limited):
                    break
                own = AnnealingRun(temperature, tries, int(rng.integers(2**63)))
                best = max(best, self._anneal(start, own, run.clock), key=self._lp.estimate)
            return best

        return max(run.map(runs, rng.spawn(run.threads)), key=self._lp.estimate)[self._group]

    def _anneal(self, start: Ints, run: AnnealingRun, clock: Clock) -> Ints:
        annealer = Annealer(self._lp, start, run, clock, None)
        found = annealer.anneal()
        return annealer.state.schedule() if found is None else found

    def _nearest_to(self, schedule: Ints) -> Ints:
        """Each group in the mean period of its blocks, or as soon after as the slopes allow."""
        problem, group = self._lp.problem, self._group
        mean = np.bincount(group, self._lp.layout.period_of[schedule]) / np.bincount(group)
        period = np.where(problem.allowed.any(axis=1), mean.round(), problem.n_periods)
        period = problem.precedence.delayed(period.astype(np.int32), problem.n_periods)
        place = (period < problem.n_periods) * problem.best_destination
        nearest: Ints = (problem.first_assignment[period] + place).astype(np.int32)
        return nearest

    def _rounded(self) -> Ints:
        if not (stage := self._lp.problem.second_stage):
            return toposort(self._lp)
        first = TwoStage(self._lp.problem).first_stage
        period = toposort(LpSolution(first, self._lp.shares, np.zeros(first.n_rows)))
        return np.column_stack([period, stage.value.argmax(axis=1)]).astype(np.uint16)
