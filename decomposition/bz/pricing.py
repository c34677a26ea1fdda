"""The Lagrangian subproblem: side constraints priced into the objective, solved by one closure."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.decomposition.bz.reduced_costs import reduced_costs
from mineopt.decomposition.closure.solver import ClosureSolver
from mineopt.problem.constraints import SideConstraints
from mineopt.problem.problem import NEGLIGIBLE, Problem
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.work import Cost, spend

ROUNDING = 1e-15
"""The relative error of a sum in floating point."""
NOISE = 1e-11
"""The reduced cost of an extra column that is taken for 0, in typical block values."""


class Priced(NamedTuple):
    """A valid bound, and the schedule that attains it unless time ran out."""

    bound: float
    schedule: Ints | None


class Pricer:
    """Solves the subproblem on blocks x periods, each with its best assignment chosen first."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._closure = ClosureSolver(problem.precedence, problem.n_periods)
        self._weight = np.empty((problem.n_blocks, problem.n_periods))
        self.best = np.empty((problem.n_blocks, problem.n_periods), np.int32)
        """Each block's best assignment in each period, at the latest duals."""

    def price(self, duals: Floats, clock: Clock) -> Priced:
        problem = self.problem
        duals = admissible(problem.rows, duals)
        reduced_costs(problem, duals, self._weight, self.best)
        spend(
            Cost.CELL * problem.n_blocks * (problem.n_assignments + problem.attributes.shape[1]) / 2
        )
        inside, bound = self._closure.solve(self._weight, clock)
        bound += _constant(problem, duals)
        # Under steep duals the bound is a small difference of large sums.
        bound += ROUNDING * problem.n_blocks * float(np.abs(duals) @ problem.row_unit)
        if inside is None:
            return Priced(bound, None)
        period = problem.n_periods - np.count_nonzero(inside, axis=1)
        mined = np.flatnonzero(period < problem.n_periods)
        schedule = np.full(problem.n_blocks, problem.n_assignments, np.int32)
        schedule[mined] = self.best[mined, period[mined]]
        return Priced(bound, schedule)


def admissible(rows: SideConstraints, duals: Floats) -> Floats:
    """Clip duals to where the Lagrangian is finite: within the prices, and 0 on absent sides."""
    least = np.where(np.isfinite(rows.lower), -rows.under, 0)
    return np.clip(duals, least, np.where(np.isfinite(rows.upper), rows.over, 0))


def _constant(problem: Problem, duals: Floats) -> float:
    """Return what the limits and the extra columns add to the Lagrangian."""
    rows, columns = problem.rows, problem.columns
    total = problem.constant + float(
        duals @ np.select([duals > 0, duals < 0], [rows.upper, rows.lower], 0)
    )
    if columns is None:
        return total
    gain = columns.value - duals @ columns.matrix
    # The master makes these gains 0 up to rounding, which an unbounded column would magnify.
    noise = NEGLIGIBLE * (np.abs(columns.value) + np.abs(duals) @ abs(columns.matrix))
    noise += NOISE * problem.value_unit
    level = np.where(gain > 0, columns.upper, columns.lower)
    level[np.isinf(level) & (np.abs(gain) <= noise)] = 0
    return total + float(gain @ level) if np.isfinite(level).all() else math.inf
