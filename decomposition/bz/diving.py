"""From the LP's solution to one that gives most blocks a whole period.

Where blending pays, the LP mixes several quite different schedules, and a rounding of the mix is
like none of them. A dive pays each block a bonus for going further the way that it leans, and
raises the bonus while BZ goes on iterating. It adds no row, so every master stays feasible.
"""

import math
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.bz.algorithm import BZ, SMOOTHING, Iterate
from mineopt.decomposition.bz.master import Fractional
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.run import Run

STEPS = 50
FIRST_BONUS, LAST_BONUS, RISE = 0.003, 1.0, 1.35
"""The bonus in typical block values, and its rise in each step that is behind the plan."""
LEFT_SPLIT = 0.2
"""The share of the splitting that is left for an annealing, which settles it more cheaply."""
STUCK = 0.5
"""With more than this share left, the dive has failed."""
SPREAD = 0.4
"""The spread of the logarithm of each period's weight, so that no two dives are alike."""
PULL = 0.7
"""At first, the weight of the schedule that a dive heads for."""
PACE = 0.7
"""The plan follows this power of the progress, as the first blocks are the easiest."""


class Dive(BZ):
    """BZ on the problem with one more stream of cash for each period: the bonus."""

    def __init__(self, problem: Problem, backend: Backend, run: Run, start: Fractional) -> None:
        periods = np.arange(problem.n_periods)
        self._mined_by = np.append(problem.assignments.period, len(periods))[:, None] <= periods
        factor = problem.factor
        with_bonus = replace(
            problem,
            cash=np.hstack([problem.cash, np.zeros((problem.n_blocks, len(periods)))]),
            discount=np.hstack([problem.discount, self._mined_by[:-1] * factor]),
        )
        super().__init__(
            with_bonus, backend, run, start.partition, problem.rows.violation(start.activity)
        )
        self._start = start

    def descend(self, rng: np.random.Generator, towards: Ints | None = None) -> Fractional | None:
        """Dive, paced by the clock. Return the last solution, or None if it is still much split."""
        problem, clock, solution = self._problem, self._run.clock, self._start
        weight = problem.value_unit * rng.lognormal(sigma=SPREAD, size=problem.n_periods)
        first, bonus, duals = _splitting(solution.mined_by(problem)), FIRST_BONUS, solution.duals
        for step in range(STEPS):
            if clock.expired:
                break
            done = max(step / STEPS, clock.used)
            level = solution.mined_by(problem)
            if _splitting(level) > first * (1 - (1 - LEFT_SPLIT) * done**PACE):
                bonus *= RISE
            if bonus > LAST_BONUS or not first:
                break
            if towards is not None:
                level += PULL * (1 - done) * (self._mined_by[towards] - level)
            problem.cash[:, -problem.n_periods :] = bonus * weight * (2 * level - 1)
            duals = SMOOTHING * duals + (1 - SMOOTHING) * solution.duals
            if (advanced := self._step(Iterate(step, math.inf, duals, solution))) is None:
                break
            solution = advanced
        return solution if _splitting(solution.mined_by(problem)) < STUCK * first else None

    def _step(self, state: Iterate) -> Fractional | None:
        """Make one iteration at the new bonus, or return None if time runs out."""
        assert state.solution
        self._coarsened_at = -math.inf
        schedules = self._price(state)[1]
        if self._run.clock.expired:
            return None
        advanced = self._advance(state, schedules)
        return advanced.solution if advanced else self._solve_again(state.solution)


def _splitting(level: Floats) -> float:
    return float((level * (1 - level)).sum())
