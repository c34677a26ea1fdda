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
from mineopt.runtime.run import Run

UNTIMED_RUNS = 6


class GroupAnnealing:
    """`problem` has a block for each group of the `lp`'s blocks."""

    def __init__(self, lp: LpSolution, group: Ints, problem: Problem) -> None:
        shares = totals_by(group, problem.n_blocks, lp.shares) / np.bincount(group)[:, None]
        self._lp, self._group = LpSolution(problem, shares, lp.duals), group

    def best_of_many(
        self,
        temperatures: Sequence[float],
        tries_per_group: float,
        run: Run,
        rng: np.random.Generator,
    ) -> Ints:
        """Each block's assignment, from short runs on every thread until the time is up."""
        start, tries = self._start(), tries_per_group * self._lp.problem.n_blocks

        def runs(rng: np.random.Generator) -> Ints:
            best = start
            for count, temperature in enumerate(cycle(temperatures)):
                if run.clock.expired or (count == UNTIMED_RUNS and not run.clock.limited):
                    break
                own = AnnealingRun(temperature, tries, int(rng.integers(2**63)))
                annealer = Annealer(self._lp, start, own, run.clock, None)
                found = annealer.anneal()
                found = annealer.state.schedule() if found is None else found
                best = max(best, found, key=self._lp.estimate)
            return best

        return max(run.map(runs, rng.spawn(run.threads)), key=self._lp.estimate)[self._group]

    def _start(self) -> Ints:
        if not (stage := self._lp.problem.second_stage):
            return toposort(self._lp)
        first = TwoStage(self._lp.problem).first_stage
        period = toposort(LpSolution(first, self._lp.shares, np.zeros(first.n_rows)))
        return np.column_stack([period, stage.value.argmax(axis=1)]).astype(np.uint16)
