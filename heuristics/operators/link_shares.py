"""Improving the link shares by successive linear programming (SLP).

Each step solves the problem that is linearised in the shares, within move limits that shrink where
a share turns back. The blocks are held, or else move too, as BZ refines its partition.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.branch_and_cut.cuts import Cut, eased_rows, with_cuts
from mineopt.decomposition.bz.algorithm import BZ
from mineopt.decomposition.bz.master import Fractional
from mineopt.heuristics.kernels.columns import best_levels
from mineopt.problem.constraints import SideConstraints
from mineopt.problem.mixing import Mixing
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.routes import FAINT, Routes
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost, spend

FIRST_LIMIT = 0.25
TURNING, GOING_ON = 0.5, 1.2
"""The factors on a share's move limit when it turns back, and when it goes on to that limit."""
MOST_STEPS, FREE_STEPS = 40, 8
"""With the blocks held, every move limit shrinks after the free steps, so that the steps end."""
HARD_PRICE = 100
"""The price of a hard limit that a step may break, in typical block values a block."""
SETTLED = 1e-7
"""A step that promises less than this share of the objective is the last."""
MET = 1e-7
"""A violation below this, in typical blocks, is the solver's tolerance."""
ITERATIONS = 2
"""BZ's iterations between two linearisations."""


class MoveLimits:
    """How far each share may move in one step."""

    def __init__(self, shares: Floats, first: float = FIRST_LIMIT) -> None:
        self.radius, self._last = np.full(shares.shape, first), np.zeros(shares.shape)

    def follow(self, change: Floats) -> None:
        turned, at_limit = change * self._last < 0, np.isclose(np.abs(change), self.radius)
        factor = np.select([turned, at_limit], [TURNING, GOING_ON], 1)
        self.radius = np.minimum(self.radius * factor, FIRST_LIMIT)
        self._last = np.where(change != 0, change, self._last)


def amounts_in(problem: Problem, schedule: Schedule) -> Floats:
    """Return the totals of a schedule's attributes and cash in each assignment."""
    count, tables = problem.n_assignments + 1, (problem.attributes, problem.cash)
    spend(Cost.CELL * sum(table.size for table in tables))
    return np.hstack([totals_by(schedule.assignment, count, table) for table in tables])[:-1]


def best_shares(traced: Problem, fixed: Problem, schedule: Schedule, shares: Floats) -> Floats:
    """Return a schedule's locally best shares, or those that break its hard limits least.

    `fixed` is the problem at any shares, and `shares` are those to start from.
    """
    mixing: Mixing = traced.mixing
    amounts, (block, assignment, row, coefficient) = amounts_in(fixed, schedule), fixed.entries
    single = np.bincount(
        row, coefficient * (schedule.assignment[block] == assignment), fixed.n_rows
    )
    plain, reach = (
        replace(fixed, rows=mixing.rows, columns=mixing.columns),
        math.sqrt(fixed.n_blocks),
    )
    limits, best, most = MoveLimits(shares), shares, (-math.inf, -math.inf)
    for step in range(MOST_STEPS):
        problem = mixing.linearised(plain, shares, amounts, limits.radius)
        rows, unit, columns = (
            _elastic(problem, mixing),
            np.asarray(problem.least_unit),
            problem.columns,
        )
        assert columns
        *summed, value = mixing.outcome(amounts, shares)
        activity = np.pad(summed + single, (0, problem.n_rows - fixed.n_rows))
        levels = best_levels(columns, rows, activity, reach * unit, reach * fixed.value_unit)
        if levels is None:
            break
        promised = value + columns.value @ levels - rows.penalty(activity + columns.matrix @ levels)
        change, levels[-shares.size :] = levels[-shares.size :].reshape(shares.shape).copy(), 0
        activity += columns.matrix @ levels
        value += columns.value @ levels - rows.penalty(activity)
        broken = float((problem.rows.violation(activity) / unit).sum())
        if (merit := (-max(broken, MET), value)) > most:
            best, most = shares, merit
        stuck = np.abs(change).max() < FAINT
        if stuck or (broken <= MET and promised - value <= SETTLED * abs(value)):
            break
        shares = mixing.routes.cleaned(shares + change)
        limits.follow(change)
        limits.radius *= TURNING if step >= FREE_STEPS else 1
    return best


def redrawn(routes: Routes, shares: Floats, rng: np.random.Generator) -> Floats:
    """Move some places' shares in some periods a random part of the way to a random division."""
    drawn = rng.exponential(size=shares.shape)
    staying = rng.exponential(size=shares.shape)[:, routes.source] * routes.from_a_pile
    drawn /= drawn @ routes.siblings + staying
    chosen = rng.random(shares.shape)[:, routes.source] < rng.random()
    return routes.cleaned(shares + chosen * rng.random() * (drawn - shares))


def _elastic(problem: Problem, mixing: Mixing) -> SideConstraints:
    """Price the model's hard rows, since a linearisation may leave no way to meet them."""
    more = (0, problem.n_rows - len(mixing.row_unit))
    price = np.pad(HARD_PRICE * problem.value_unit / mixing.row_unit, more, constant_values=np.inf)
    under, over = (np.where(np.isinf(side), price, side) for side in problem.rows[2:4])
    return problem.rows._replace(under=under, over=over)


class MixedRelaxation:
    """The fractional schedule with true mixing. It guides the search, and is no bound.

    It starts from a `solution` over the ordinary assignments, and keeps the traced LP's `cuts`.
    """

    def __init__(
        self,
        traced: Problem,
        solution: Fractional,
        shares: Floats,
        cuts: Sequence[Cut],
        backend: Backend,
    ) -> None:
        self._traced, self._backend, self._mixing = traced, backend, traced.mixing
        self._cuts = [replace(cut, column_of=cut.column_of[self._mixing.plain]) for cut in cuts]
        self.solution, self.shares, self._limits = solution, shares, MoveLimits(shares)
        self._bz: BZ | None = None

    def step(self, run: Run) -> bool:
        """Linearise at the present solution, and iterate. Return whether that has gone through."""
        traced, mixing, near, size = self._traced, self._mixing, self.solution, self.shares.size
        group, classes = near.partition.group, near.partition.classes
        taken = np.diff(near.level[classes], axis=1, prepend=0).T
        tables = traced.attributes, traced.cash
        amounts = np.hstack([taken @ totals_by(group, len(classes), table) for table in tables])
        problem = mixing.linearised(
            mixing.fixed(traced, self.shares), self.shares, amounts, self._limits.radius
        )
        assert problem.columns
        last, eased = len(problem.columns.value), eased_rows(problem, self._cuts)
        problem = with_cuts(problem.with_rows(_elastic(problem, mixing)), self._cuts, eased)
        binding = np.arange(problem.n_rows) >= len(mixing.row_unit)
        binding[: len(mixing.row_unit)] = near.duals[: len(mixing.row_unit)] != 0
        self._bz = self._bz or BZ(problem, self._backend, run, guide=np.zeros(problem.n_rows))
        start = near._replace(columns=near.columns[: last - size])
        states = self._bz.resume(
            problem, run, near.partition, start, binding, np.zeros(problem.n_rows)
        )
        found = [state.solution for state in islice(states, 2 * ITERATIONS) if state.solution]
        if not found:
            return False
        self.solution = found[-1]
        change = self.solution.columns[last - size : last].reshape(self.shares.shape)
        self.shares = mixing.routes.cleaned(self.shares + change)
        self._limits.follow(change)
        return True
