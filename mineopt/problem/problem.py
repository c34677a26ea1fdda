"""The array form of a formulation, which BZ and the heuristics work on.

Each block takes at most one of the same ordered chain of assignments, and none before its
predecessors are mined. The objective and every side constraint are linear in those choices.
"""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mineopt.mine.precedence import Precedence
from mineopt.problem.constraints import Columns, Entries, SideConstraints, Terms
from mineopt.problem.magnitudes import typical_value
from mineopt.problem.overflow import Overflow
from mineopt.problem.schedule import Schedule
from mineopt.problem.second_stage import BARRED, SecondStage
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.work import Cost, spend

NEGLIGIBLE = 1e-9
"""A gain of this share of a typical block's value is put down to rounding error."""


class Assignments(NamedTuple):
    """The chain of assignments, each with a period mined, a destination and a period processed."""

    period: Ints
    destination: Ints
    process_period: Ints

    def find(self, period: Ints, destination: Ints, process_period: Ints) -> Ints:
        """Return the assignments with these figures, or one past the last where there is none."""
        periods, places = self.period[-1] + 1, self.destination.max() + 1
        table = np.full((periods, places, periods), len(self.period), np.int32)
        table[self] = np.arange(len(self.period))
        return table[period, destination, process_period]


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the value of the assignments taken, less the rows' penalties.

    Block b at assignment k is worth `cash[b] @ discount[k]`. With a `second_stage`, the assignments
    are the periods, and each scenario has its own destinations.
    """

    precedence: Precedence
    assignments: Assignments
    allowed: Bools
    """Where each block may go, over blocks x destinations."""
    cash: Floats
    """The undiscounted cash over blocks x streams. The first streams are the destinations'."""
    discount: Floats
    """The factor on each stream's cash, over assignments x streams."""
    factor: Floats
    """The mine's own discount factor in each period, for judging what its choices weigh."""
    attributes: Floats
    """The blocks x attributes: tonnes, metal, and blending terms such as tonnes x (grade - max)."""
    rows: SideConstraints
    terms: Terms
    entries: Entries
    columns: Columns | None = None
    overflow: Overflow | None = None
    second_stage: SecondStage | None = None
    constant: float = 0.0
    """The part of the objective that no choice changes."""
    least_unit: Floats | float = 0.0
    """The least `row_unit` of each row, for rows whose extra columns set their scale."""
    given_value_unit: float = 0.0
    """The `value_unit`, where the blocks are the variables of some model and not blocks of rock."""
    place: Ints | None = None
    """Each block's cell over 3 x blocks, if all have one. It only serves for reblocking."""
    mixing: Any = None
    """The `Mixing` that this problem relaxes, if any. Only the search reads it."""
    link_shares: Floats | None = None
    """The shares over periods x links at which this problem holds a `Mixing`, if it does."""

    @property
    def n_blocks(self) -> int:
        return len(self.cash)

    @property
    def n_assignments(self) -> int:
        return len(self.assignments.period)

    @property
    def n_periods(self) -> int:
        return int(self.assignments.period[-1]) + 1

    @property
    def n_rows(self) -> int:
        return len(self.rows.lower)

    @property
    def best_cash(self) -> Floats:
        """Each block's value at its best destination; minus infinity if it has none."""
        values = self.cash[:, : self.allowed.shape[1]]
        best: Floats = values.max(axis=1, where=self.allowed, initial=-np.inf)
        return best

    @cached_property
    def best_destination(self) -> Ints:
        """Each block's best destination, which is also its place among a period's assignments."""
        values = np.where(self.allowed, self.cash[:, : self.allowed.shape[1]], -np.inf)
        best: Ints = values.argmax(axis=1)
        return best

    @cached_property
    def first_assignment(self) -> Ints:
        """Period t has the assignments `first_assignment[t]` up to `first_assignment[t + 1]`."""
        return np.searchsorted(self.assignments.period, np.arange(self.n_periods + 1))

    @cached_property
    def first_term(self) -> Ints:
        """Where each assignment's terms start, with one more entry for the end."""
        return np.searchsorted(self.terms.assignment, np.arange(self.n_assignments + 1))

    @cached_property
    def first_entry(self) -> Ints:
        """Where each block's entries start, with one more entry for the end."""
        return np.searchsorted(self.entries.block, np.arange(self.n_blocks + 1))

    @cached_property
    def block_unit(self) -> Floats:
        """What a typical block adds to each row: the root mean square of its coefficients, or 0."""
        squares = np.einsum("ba,ba->a", self.attributes, self.attributes)
        counts = np.count_nonzero(self.attributes, axis=0)
        row = np.concatenate([self.terms.row, self.entries.row])
        square = np.concatenate(
            [squares[self.terms.attribute] * self.terms.weight**2, self.entries.coefficient**2]
        )
        count = np.concatenate([counts[self.terms.attribute], self.entries.coefficient != 0])
        total, many = (np.bincount(row, part, self.n_rows) for part in (square, count))
        unit: Floats = np.sqrt(total / np.maximum(many, 1))
        if self.second_stage:
            routed = self.second_stage.row_unit(self.n_rows)
            unit = np.where(routed > 0, routed, unit)
        return unit

    @cached_property
    def row_unit(self) -> Floats:
        """The scale of each row, also of one that no block adds to."""
        unit = np.where(self.block_unit > 0, self.block_unit, 1.0)
        if piles := self.overflow:
            unit[piles.rows(np.array(piles[:4]))] = piles.unit
        return np.maximum(unit, self.least_unit)

    @cached_property
    def value_unit(self) -> float:
        """What a typical block is worth, or costs in penalties if it has no value."""
        used = np.flatnonzero(self.allowed.any(axis=0))
        if unit := self.given_value_unit or typical_value(self.cash[:, used], self.best_cash):
            return unit
        prices = np.minimum(self.rows.under, self.rows.over) * self.row_unit
        return float(prices.max(initial=0, where=np.isfinite(prices))) or 1.0

    @cached_property
    def has_blocks(self) -> Bools:
        """For each row, whether any block adds to it. The others tie extra columns together."""
        found = np.zeros(self.n_rows + 1, dtype=bool)
        found[self.terms.row] = found[self.entries.row] = True
        if self.second_stage:
            found[self.second_stage.terms.row] = True
        return found[:-1]

    @cached_property
    def only_grows(self) -> Bools:
        """For each row, whether no block can lower its activity."""
        negative = self.attributes.min(axis=0, initial=0) < 0
        grows = np.ones(self.n_rows, dtype=bool)
        grows[self.terms.row[negative[self.terms.attribute] | (self.terms.weight < 0)]] = False
        grows[self.entries.row[self.entries.coefficient < 0]] = False
        return grows

    def within_gap(self, value: float, bound: float, gap: float) -> bool:
        """Tell whether a value is within a relative gap, or rounding error, of a bound."""
        slack = gap * abs(bound) + NEGLIGIBLE * self.value_unit
        return math.isfinite(bound) and bound - value <= slack

    def periods_of(self, schedule: Schedule) -> Ints:
        """Return each block's period from 0, which is `n_periods` if it is unmined."""
        return np.append(self.assignments.period, self.n_periods).astype(np.int32)[
            schedule.assignment
        ]

    def split(self, assignment: Ints) -> Assignments:
        """Return each block's period, destination and process period from 0; -1 if unmined."""
        return Assignments._make(np.append(part, -1)[assignment] for part in self.assignments)

    def value(self, schedule: Schedule) -> float:
        """Return a schedule's discounted cash, without that of the extra columns."""
        return self.constant + float(self.cash_by_period(schedule).sum())

    def cash_by_period(self, schedule: Schedule) -> Floats:
        """Return the discounted cash of the blocks that are mined in each period."""
        taken = schedule.assignment
        totals = totals_by(taken, self.n_assignments + 1, self.cash)[:-1]
        each = np.einsum("kc,kc->k", totals, self.discount)
        cash: Floats = np.bincount(self.assignments.period, each, self.n_periods).astype(float)
        spend(Cost.CALL + Cost.CELL * (self.cash.size + 3 * schedule.size))
        return cash + (self.second_stage.cash(schedule) if self.second_stage else 0)

    def activity(self, schedule: Schedule) -> Floats:
        """Return what a schedule puts into each side constraint, without the extra columns."""
        terms, entries, taken = self.terms, self.entries, schedule.assignment
        totals = totals_by(taken, self.n_assignments + 1, self.attributes)
        amounts = terms.weight * totals[terms.assignment, terms.attribute]
        added = entries.coefficient * (taken[entries.block] == entries.assignment)
        activity = np.zeros(self.n_rows)
        activity += np.bincount(terms.row, amounts, self.n_rows)
        activity += np.bincount(entries.row, added, self.n_rows)
        if self.second_stage:
            activity += self.second_stage.activity(schedule, self.n_rows)
        if (piles := self.overflow) and self.columns is None:
            holding = piles.rows(np.array([piles.balance_row, piles.room_row]))
            activity[holding] = piles.held(activity)
        spend(Cost.CALL + Cost.CELL * (self.attributes.size + schedule.size))
        return activity

    def worthless(self) -> "Problem":
        """Return the problem with no cash, for questions of feasibility."""
        columns = self.columns and self.columns._replace(value=0 * self.columns.value)
        cash = np.zeros_like(self.cash)
        return replace(self, cash=cash, columns=columns, constant=0.0, given_value_unit=0.0)

    def open_assignments(self, blocks: Ints) -> Bools:
        """Mark the assignments that each of these blocks may take."""
        released = self.assignments.period >= self.precedence.release[blocks, None]
        return released & self.allowed[blocks][:, self.assignments.destination]

    def earliest_schedule(self, period: Ints) -> Ints:
        """Mine each block in these periods, or as soon as lags allow, at its best destination."""
        if self.precedence.timed:
            period = self.precedence.delayed(period, self.n_periods)
        mined = period < self.n_periods
        return self.first_assignment[period] + mined * self.best_destination

    def within_slopes(self, schedule: Schedule) -> Schedule:
        """Return a schedule in which each block waits for its predecessors."""
        period = self.periods_of(schedule)
        later = self.precedence.delayed(period, self.n_periods)
        moved = later if self.second_stage else self.earliest_schedule(later)
        return schedule.reassigned(np.where(later == period, schedule.assignment, moved))

    def nothing_mined(self) -> Schedule:
        """Return the schedule that leaves every block in the ground."""
        scenarios = self.second_stage.n_scenarios if self.second_stage else 0
        destination = np.zeros((self.n_blocks, scenarios), np.uint16)
        return Schedule(np.full(self.n_blocks, self.n_assignments), destination)

    def without(self, schedule: Schedule, left: Bools) -> Schedule:
        """Return a schedule in which these blocks are left in the ground."""
        return schedule.reassigned(np.where(left, self.n_assignments, schedule.assignment))

    def with_rows(self, rows: SideConstraints) -> "Problem":
        """Return the problem with other limits and prices on the same rows."""
        problem = copy.copy(self)
        vars(problem).update(rows=rows, row_unit=self.row_unit, value_unit=self.value_unit)
        return problem

    def elastic(self, price: float) -> "Problem":
        """Put a `price`, in typical block values a block, on the hard rows over blocks."""
        prices = np.where(self.has_blocks, price * self.value_unit / self.row_unit, np.inf)
        under, over = (np.where(np.isinf(side), prices, side) for side in self.rows[2:4])
        return self.with_rows(self.rows._replace(under=under, over=over))

    def with_only(self, chosen: Bools) -> "Problem":
        """Keep only these side constraints, numbered anew, and no second stage."""
        number, kept = np.cumsum(chosen) - 1, np.flatnonzero(chosen)
        terms = self.terms.only(chosen[self.terms.row])
        entries = self.entries.only(chosen[self.entries.row])
        return replace(
            self,
            rows=self.rows.only(kept),
            terms=terms._replace(row=number[terms.row]),
            entries=entries._replace(row=number[entries.row]),
            columns=self.columns and self.columns._replace(matrix=self.columns.matrix[kept]),
            second_stage=None,
            least_unit=self.row_unit[kept],
        )

    def within(self, pit: Bools) -> "Problem":
        """Return the problem on the blocks of a pit, numbered anew."""
        entries = self.entries.only(pit[self.entries.block])
        return replace(
            self,
            precedence=self.precedence.within(pit),
            allowed=self.allowed[pit],
            cash=self.cash[pit],
            attributes=self.attributes[pit],
            place=None if self.place is None else self.place[:, pit],
            entries=entries._replace(block=np.cumsum(pit)[entries.block] - 1),
            second_stage=self.second_stage and self.second_stage.within(pit),
        )

    def with_nodes(self, precedence: Precedence) -> "Problem":
        """Take on a precedence that may have weightless helper nodes after the blocks."""
        if not (more := precedence.n_blocks - self.n_blocks):
            return replace(self, precedence=precedence)

        def padded(table: Any, first: Any = 0, others: Any = 0) -> Any:
            rows = np.full((more, *table.shape[1:]), others, table.dtype)
            rows[:, :1] = first
            return np.concatenate([table, rows])

        stage = self.second_stage
        return replace(
            self,
            precedence=precedence,
            allowed=padded(self.allowed, True),
            place=None,
            cash=padded(self.cash),
            attributes=padded(self.attributes),
            second_stage=stage
            and stage._replace(value=padded(stage.value, 0, BARRED), amounts=padded(stage.amounts)),
        )


def totals_by(group: Ints, n_groups: int, table: Floats) -> Floats:
    """Sum the rows of a table within each group."""
    n = len(group)
    members = sparse.csc_array((np.ones(n), group, np.arange(n + 1)), shape=(n_groups, n))
    return np.ascontiguousarray(members @ table)
