"""The LP solution, with what the heuristics take from it."""

import copy
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mineopt.decomposition.bz.master import Fractional
from mineopt.heuristics.kernels.columns import best_levels, columns_activity
from mineopt.heuristics.kernels.layout import Layout, kernel_limits, lay_out
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.kernels.overflow import without_flows
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats, Ints

SHARE_TOLERANCE = 1e-6
"""A share below this counts as none."""
FITTING_PRICE = 1e4
"""Of a hard row, in typical block values for each block: any purchase that mends it pays."""
DECIMALS = 9
"""Of a share that is summed along a chain."""


@dataclass(frozen=True, eq=False)
class LpSolution:
    """A problem with fractional `shares` (blocks x assignments) and the rows' `duals`.

    The `problem` has no extra columns. Those of the `whole` one are held at some `levels`.
    """

    problem: Problem
    shares: Floats
    duals: Floats
    whole: Problem | None = None
    levels: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, problem: Problem, solution: Fractional | None) -> Self:
        """Without a solution, as when time ran out, it is the one that mines nothing."""
        shares = (
            solution.shares() if solution else np.zeros((problem.n_blocks, problem.n_assignments))
        )
        duals = solution.duals[: problem.n_rows] if solution else np.zeros(problem.n_rows)
        return cls.held(
            problem, shares, duals, _levels(problem, solution) if problem.columns else np.empty(0)
        )

    @classmethod
    def held(cls, problem: Problem, shares: Floats, duals: Floats, levels: Floats) -> Self:
        """Return the solution with these parts, and with the problem's columns at these levels."""
        if not problem.columns:
            return cls(problem, shares, duals)
        used, rows = columns_activity(problem, levels), problem.rows
        held = replace(
            problem,
            rows=rows._replace(lower=rows.lower - used, upper=rows.upper - used),
            columns=None,
            least_unit=problem.row_unit,
        )
        if piles := problem.overflow:
            capacity = held.rows.upper[piles.rows(piles.feed_row)]
            held, duals = without_flows(
                replace(held, overflow=piles._replace(capacity=capacity)), duals
            )
        only_flows = piles and len(piles.flows) == len(levels)
        return cls(held, shares, duals, None if only_flows else problem, levels)

    def at(self, levels: Floats) -> "LpSolution":
        """The same with the columns held at other levels."""
        assert self.whole
        used, rows = columns_activity(self.whole, levels - self.levels), self.problem.rows
        rows = rows._replace(lower=rows.lower - used, upper=rows.upper - used)
        problem, layout = self.problem.with_rows(rows), self.layout
        lower, upper = kernel_limits(rows, problem.row_unit)
        if piles := problem.overflow:
            capacity = rows.upper[piles.rows(piles.feed_row)]
            vars(problem)["overflow"] = piles._replace(capacity=capacity)
            layout = layout._replace(piles=layout.piles._replace(capacity=capacity))
        moved = copy.copy(self)  # with the orders that have been worked out
        vars(moved).update(
            problem=problem, levels=levels, layout=layout._replace(lower=lower, upper=upper)
        )
        return moved

    def towards(self, solution: Fractional) -> "LpSolution":
        """Another solution of the same problem, as from a branch or a dive, at the same duals."""
        own = self.at(_levels(self.whole, solution)) if self.whole else self
        other = replace(own, shares=solution.shares())
        vars(other)["layout"] = own.layout
        return other

    def in_order(self, order: Ints) -> "LpSolution":
        """The same, to be rounded with the blocks in another order."""
        other = copy.copy(self)
        vars(other).update(layout=self.layout, mined_by=self.mined_by, order=order)
        return other

    def fitted_to(self, schedule: Schedule) -> "LpSolution":
        """The same with the columns at their best for a schedule, which may break hard limits."""
        if not (whole := self.whole):
            return self
        assert whole.columns
        reach, rows = math.sqrt(whole.n_blocks), whole.elastic(FITTING_PRICE).rows
        activity = whole.activity(schedule)
        levels = best_levels(
            whole.columns, rows, activity, reach * whole.row_unit, reach * whole.value_unit
        )
        return self if levels is None else self.at(levels)

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.problem)

    @cached_property
    def mined_by(self) -> Floats:
        """Blocks x periods. Rounded, so that blocks of one class tie exactly."""
        mined: Floats = np.add.reduceat(self.shares, self.problem.first_assignment[:-1], axis=1)
        return mined.cumsum(axis=1, out=mined).round(DECIMALS, out=mined)

    @cached_property
    def order(self) -> Ints:
        """The blocks by expected period, an unmined share counting as one past the last.

        Of blocks that tie, the more valuable goes first.
        """
        problem = self.problem
        expected = problem.n_periods + 1 - self.mined_by.sum(axis=1)
        return weighted_order(problem.precedence, expected, -problem.best_cash)

    def estimate(self, schedule: Schedule) -> float:
        """Its objective, with a hard limit at its shadow price, as if it could still be mended."""
        return self.judged(schedule)[0]

    def judged(self, schedule: Schedule) -> tuple[float, float]:
        """Its `estimate`, and how far it is outside the hard limits, in typical blocks."""
        problem, activity = self.problem, self.problem.activity(schedule)
        broken = problem.rows.violation(activity)
        cash = problem.value(schedule) + self._columns_cash() - problem.rows.penalty(activity)
        return float(cash - np.abs(self.duals) @ broken), float((broken / problem.row_unit).sum())

    def _columns_cash(self) -> float:
        """At their levels, and without the piles' flows, which the rows' prices stand for."""
        if not (self.whole and self.whole.columns):
            return 0.0
        cash = self.whole.columns.value * self.levels
        if self.whole.overflow:
            cash[self.whole.overflow.flows] = 0
        return float(cash.sum())

    def first_period_with(self, share: float) -> Ints:
        """When each block is first mined this far; the number of periods if never."""
        period: Ints = np.count_nonzero(self.mined_by < share, axis=1)
        return period


def _levels(problem: Problem, solution: Fractional | None) -> Floats:
    columns = problem.columns
    assert columns
    levels = solution.columns[: len(columns.value)] if solution else 0 * columns.value
    # A fraction of a purchase stays one: rounded down, it might leave no room to mine at all.
    whole = columns.integer & np.isclose(levels, levels.round(), atol=SHARE_TOLERANCE)
    return np.clip(np.where(whole, levels.round(), levels), columns.lower, columns.upper)
