"""The LP solution, with what the heuristics take from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mineopt.decomposition.bz.master import Fractional
from mineopt.heuristics.rounding.ordering import weighted_order
from mineopt.heuristics.search.layout import Layout, lay_out
from mineopt.heuristics.search.overflow import without_columns
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats, Ints

SHARE_TOLERANCE = 1e-6
"""A share below this counts as none."""
DECIMALS = 9
"""Of a share that is summed along a chain."""


@dataclass(frozen=True, eq=False)
class LpSolution:
    """A problem with fractional `shares` (blocks x assignments) and the rows' `duals`."""

    problem: Problem
    shares: Floats
    duals: Floats

    @classmethod
    def of(cls, problem: Problem, solution: Fractional | None) -> "LpSolution":
        """Without a solution, as when time ran out, it is the one that mines nothing."""
        shares = (
            solution.shares() if solution else np.zeros((problem.n_blocks, problem.n_assignments))
        )
        duals = solution.duals if solution else np.zeros(problem.n_rows)
        if problem.overflow:
            problem, duals = without_columns(problem, duals)
        return cls(problem, shares, duals)

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.problem)

    @cached_property
    def mined_by(self) -> Floats:
        """Blocks x periods. Rounded, so that blocks of one class tie exactly."""
        return self.shares.cumsum(axis=1)[:, self.problem.first_assignment[1:] - 1].round(DECIMALS)

    @cached_property
    def order(self) -> Ints:
        """The blocks by expected period, an unmined share counting as one past the last.

        Of blocks that tie, the more valuable goes first.
        """
        problem = self.problem
        expected = problem.n_periods + 1 - self.mined_by.sum(axis=1)
        return weighted_order(problem.precedence, expected, -problem.best_cash)

    def first_period_with(self, share: float) -> Ints:
        """When each block is first mined this far; the number of periods if never."""
        period: Ints = np.count_nonzero(self.mined_by < share, axis=1)
        return period
