"""Extra columns in a search: held at some levels while the blocks move, and then settled anew."""

import math
import sys
from contextlib import suppress

import numpy as np
from scipy import sparse

from mineopt.backends import Program, open_backend
from mineopt.backends.tiers import solve_in_tiers
from mineopt.decomposition.bz.master import VIOLATED
from mineopt.heuristics.kernels.layout import FAR, Layout
from mineopt.heuristics.kernels.prices import Prices, charge
from mineopt.problem.constraints import Columns, SideConstraints
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import BackendError
from mineopt.runtime.jit import hot_kernel

SETTLING_WORK, SETTLING_GAP = 2, 1e-6
NEWTON_STEPS = 3
"""For the columns that follow the smooth prices, between two rounds of moves."""


def columns_activity(problem: Problem, levels: Floats) -> Floats:
    """What the columns put into the rows, but for pooled piles, which follow the schedule."""
    assert problem.columns
    levels = levels.copy()
    if problem.overflow:
        levels[problem.overflow.flows] = 0
    activity: Floats = problem.columns.matrix @ levels
    return activity


def best_levels(
    columns: Columns, rows: SideConstraints, activity: Floats, unit: Floats, money: float
) -> Floats | None:
    """The columns' best levels, where the blocks put `activity` into the rows.

    `unit` is the size of each row, and `money` that of the objective's terms.
    """
    own = np.flatnonzero(np.diff(columns.matrix.indptr))
    prices = np.where([rows.soft_lower, rows.soft_upper], [rows.under, rows.over], np.inf)[:, own]
    is_over, soft = np.nonzero(np.isfinite(prices))
    deviations = sparse.csr_array(
        (1.0 - 2 * is_over, (soft, np.arange(len(soft)))), (len(own), len(soft))
    )
    program = Program(
        np.append(columns.value, -prices[is_over, soft] * unit[own[soft]]) / money,
        sparse.hstack([sparse.diags_array(1 / unit[own]) @ columns.matrix[own], deviations], "csr"),
        ((rows.lower - activity) / unit)[own],
        ((rows.upper - activity) / unit)[own],
        np.append(columns.lower, np.zeros(len(soft))),
        np.append(columns.upper, np.full(len(soft), np.inf)),
        np.append(columns.integer, np.zeros(len(soft), dtype=bool)),
    )
    # On any thread, and on a program too small to be worth a licence.
    with open_backend("highs") as backend, suppress(BackendError):
        clock = Clock().for_work(SETTLING_WORK)
        if (x := solve_in_tiers(backend, program, clock, SETTLING_GAP).x) is not None:
            x = x[: len(columns.value)]
            return np.where(columns.integer, x.round(), x)
    return None


class FreeColumns:
    """The continuous columns of one annealing. They move between its rounds.

    `shift` is how far each has moved, and what that adds to the rows is in the state's activity.
    """

    def __init__(self, problem: Problem, levels: Floats) -> None:
        assert problem.columns
        self.free = ~problem.columns.integer
        if piles := problem.overflow:
            own = problem.columns.matrix[piles.rows(np.array(piles[:4])).ravel()]
            self.free[own.indices] = False
        own, levels = problem.columns.only(self.free), levels[self.free]
        self._columns = own._replace(lower=own.lower - levels, upper=own.upper - levels)
        self._unit, self._money = (
            problem.row_unit * math.sqrt(problem.n_blocks),
            problem.value_unit * math.sqrt(problem.n_blocks),
        )
        self._sizes = abs(own.matrix)
        self._widths = self._sizes.sum(axis=1)
        self.shift: Floats = np.zeros(len(levels))
        self.slack = VIOLATED * self._unit * (self._widths > 0)
        """By row: how far the solver's answer may leave it outside its limits."""

    @property
    def cash(self) -> float:
        return float(self._columns.value @ self.shift)

    def follow(self, layout: Layout, prices: Prices, activity: Floats) -> None:
        """Move towards the best levels at the smooth prices, by steps that cannot overshoot."""
        columns, marginal = self._columns, np.empty(len(activity))
        curvature = np.maximum((prices.stiffness * self._widths) @ self._sizes, sys.float_info.min)
        for _ in range(NEWTON_STEPS):
            marginal_prices(layout, prices, activity, marginal)
            slope = columns.value - marginal @ columns.matrix
            step = np.clip(slope, -FAR * curvature, FAR * curvature) / curvature
            self._move(np.clip(self.shift + step, columns.lower, columns.upper), activity)

    def settle(self, rows: SideConstraints, prices: Prices, activity: Floats) -> None:
        """Take the best levels at the true penalties, and these `prices` for the hard rows."""
        blocks = activity - self._columns.matrix @ self.shift
        priced = rows._replace(under=prices.under, over=prices.over)
        if (
            shift := best_levels(self._columns, priced, blocks, self._unit, self._money)
        ) is not None:
            self._move(shift, activity)

    def _move(self, shift: Floats, activity: Floats) -> None:
        activity += self._columns.matrix @ (shift - self.shift)
        self.shift = shift


@hot_kernel
def marginal_prices(layout: Layout, prices: Prices, activity: Floats, marginal: Floats) -> None:
    for row in range(len(activity)):
        marginal[row] = charge(layout, prices, row, activity[row])[1]
