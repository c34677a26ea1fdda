"""The array form of a formulation, which BZ and the heuristics work on.

Each block takes at most one of the same ordered chain of options, and none before its
predecessors are mined. The objective and every side row are linear in those choices.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.core.magnitudes import typical_value
from mineopt.core.precedence import Precedence
from mineopt.core.types import Bools, Floats, Ints


class Options(NamedTuple):
    """The chain: each option's mining period (never falling), destination and process period."""

    period: Ints
    destination: Ints
    process_period: Ints

    def find(self, period: Ints, destination: Ints, process_period: Ints) -> Ints:
        """The options with these figures, or one past the last where there is none."""
        periods, places = self.period[-1] + 1, self.destination.max() + 1
        table = np.full((periods, places, periods), len(self.period), np.int32)
        table[self] = np.arange(len(self.period))
        return table[period, destination, process_period]


class Rows(NamedTuple):
    """Side rows: `lower <= activity <= upper`, with a price for each unit `under` or `over`.

    An infinite price makes that side hard. `limit` names the study key or MineLib row that a
    row comes from, and is empty for a row that only defines an extra column. `period` counts from
    0, and is -1 for a row that spans periods.
    """

    lower: Floats
    upper: Floats
    under: Floats
    over: Floats
    limit: tuple[str, ...]
    period: Ints

    @property
    def hard_lower(self) -> Bools:
        return np.isfinite(self.lower) & np.isinf(self.under)

    @property
    def hard_upper(self) -> Bools:
        return np.isfinite(self.upper) & np.isinf(self.over)

    @property
    def soft_lower(self) -> Bools:
        return np.isfinite(self.lower) & np.isfinite(self.under)

    @property
    def soft_upper(self) -> Bools:
        return np.isfinite(self.upper) & np.isfinite(self.over)

    def keeping(self, lower: Bools, upper: Bools) -> "Rows":
        """The same rows with only these of their limits."""
        return self._replace(
            lower=np.where(lower, self.lower, -np.inf), upper=np.where(upper, self.upper, np.inf)
        )

    def misses(self, activity: Floats) -> tuple[Floats, Floats]:
        """How far each row is under and over its limits."""
        return np.maximum(self.lower - activity, 0), np.maximum(activity - self.upper, 0)

    def penalty(self, activity: Floats, noise: Floats | float = 0.0) -> float:
        """The price of what the soft sides miss by more than `noise`."""
        under, over = self.misses(activity)
        for miss in (under, over):  # a steep price would magnify a rounding error
            miss[miss <= noise] = 0
        low, high = self.soft_lower, self.soft_upper
        return float(under[low] @ self.under[low] + over[high] @ self.over[high])

    def breach(self, activity: Floats) -> Floats:
        """How far each row is outside its hard sides."""
        under, over = self.misses(activity)
        return under * self.hard_lower + over * self.hard_upper


class Terms(NamedTuple):
    """A block that takes `option` adds its `attribute` to `row`. Sorted by option, then row."""

    option: Ints
    row: Ints
    attribute: Ints


class Entries(NamedTuple):
    """Coefficients that belong to one block and option alone. Sorted by block."""

    block: Ints
    option: Ints
    row: Ints
    coefficient: Floats


class Columns(NamedTuple):
    """Continuous variables that appear only in side rows; `matrix` is rows x columns.

    The master does not scale them, so a level of 1 should be of the order of a row's limit.
    """

    value: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array


class Overflow(NamedTuple):
    """Piles that take whatever a plant cannot, so that their flows follow from the schedule.

    The rows are over piles x periods, each the first of a run of scenarios. A search needs no
    columns for such piles: see `mineopt.heuristics.overflow`.
    """

    feed_row: Ints
    """The tonnes mined for the plant, less the net flow onto the pile, against `capacity`."""
    supply_row: Ints
    balance_row: Ints
    room_row: Ints
    """The tonnes held, against the pile's capacity."""
    capacity: Floats
    opening: Floats
    """Piles x scenarios: the initial stock."""
    stocking: Floats
    """Piles x periods x scenarios: what a tonne put on the pile takes off the objective."""
    reclaiming: Floats
    """What a tonne taken off adds."""
    unit: float
    """The tonnes of a typical block."""

    def rows(self, first: Ints) -> Ints:
        """Piles x periods x scenarios."""
        return first[..., None] + np.arange(self.opening.shape[1])

    @property
    def holding(self) -> Floats:
        """What it costs to keep a tonne for one more period; after the last, for ever."""
        return -np.diff(self.reclaiming, axis=1, append=0)

    def held(self, activity: Floats) -> Floats:
        """The least that each pile can hold, given the tonnes in the feed rows."""
        surplus = activity[self.rows(self.feed_row)] - self.capacity[..., None]
        held, stock = np.empty_like(surplus), self.opening
        for period in range(surplus.shape[1]):
            stock = held[:, period] = np.maximum(stock + surplus[:, period], 0)
        return held


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the value of the options taken, less the rows' penalties.

    Block b at option k is worth `cash[b] @ discount[k]`. A schedule is one option for each
    block, with `n_options` for a block left in the ground.
    """

    precedence: Precedence
    options: Options
    allowed: Bools
    """Blocks x destinations."""
    cash: Floats
    """Blocks x streams of undiscounted cash: one for each destination, then any others."""
    discount: Floats
    """Options x streams."""
    attributes: Floats
    """Blocks x attributes: tonnes, metal, and blending terms such as tonnes x (grade - max)."""
    rows: Rows
    terms: Terms
    entries: Entries
    columns: Columns | None = None
    overflow: Overflow | None = None
    least_unit: Floats | float = 0.0
    """By row: the least `row_unit`, for rows whose extra columns set their scale."""
    given_value_unit: float = 0.0
    """The `value_unit`, where the blocks are the variables of some model and not blocks of rock."""

    @property
    def n_blocks(self) -> int:
        return len(self.cash)

    @property
    def n_options(self) -> int:
        return len(self.options.period)

    @property
    def n_periods(self) -> int:
        return int(self.options.period[-1]) + 1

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
        """Also how far into a period's options it stands, as the direct ones come first."""
        values = np.where(self.allowed, self.cash[:, : self.allowed.shape[1]], -np.inf)
        best: Ints = values.argmax(axis=1)
        return best

    @cached_property
    def first_option(self) -> Ints:
        """Period t has the options `first_option[t]` up to `first_option[t + 1]`."""
        return np.searchsorted(self.options.period, np.arange(self.n_periods + 1))

    @cached_property
    def first_term(self) -> Ints:
        """Like `first_option`, for each option's terms."""
        return np.searchsorted(self.terms.option, np.arange(self.n_options + 1))

    @cached_property
    def first_entry(self) -> Ints:
        """Like `first_option`, for each block's entries."""
        return np.searchsorted(self.entries.block, np.arange(self.n_blocks + 1))

    @cached_property
    def row_unit(self) -> Floats:
        """What a typical block adds to each row: the root mean square of its coefficients."""
        squares = np.einsum("ba,ba->a", self.attributes, self.attributes)
        counts = np.count_nonzero(self.attributes, axis=0)
        row = np.concatenate([self.terms.row, self.entries.row])
        square = np.concatenate([squares[self.terms.attribute], self.entries.coefficient**2])
        count = np.concatenate([counts[self.terms.attribute], self.entries.coefficient != 0])
        total, many = (np.bincount(row, part, self.n_rows) for part in (square, count))
        unit = np.where(total > 0, np.sqrt(total / np.maximum(many, 1)), 1.0)
        if piles := self.overflow:
            unit[piles.rows(np.array(piles[:4]))] = piles.unit
        return np.maximum(unit, self.least_unit)

    @cached_property
    def value_unit(self) -> float:
        """What a typical block is worth, or costs in penalties if it has no value."""
        if unit := self.given_value_unit or typical_value(
            self.cash[:, : self.allowed.shape[1]], self.best_cash
        ):
            return unit
        prices = np.minimum(self.rows.under, self.rows.over) * self.row_unit
        return float(prices.max(initial=0, where=np.isfinite(prices))) or 1.0

    @cached_property
    def only_grows(self) -> Bools:
        """For each row, whether no block can lower its activity."""
        negative = self.attributes.min(axis=0) < 0
        grows = np.ones(self.n_rows, dtype=bool)
        grows[self.terms.row[negative[self.terms.attribute]]] = False
        grows[self.entries.row[self.entries.coefficient < 0]] = False
        return grows

    def within_gap(self, value: float, bound: float, gap: float) -> bool:
        """Whether a value is within a relative gap of a bound, or within rounding error of it."""
        slack = gap * abs(bound) + 1e-9 * self.value_unit
        return math.isfinite(bound) and bound - value <= slack

    def split(self, schedule: Ints) -> Options:
        """Each block's period, destination and process period, from 0; -1 if it is unmined."""
        return Options._make(np.append(part, -1)[schedule] for part in self.options)

    def value(self, schedule: Ints) -> float:
        """A schedule's discounted cash."""
        mined = np.flatnonzero(schedule < self.n_options)
        return float(np.einsum("bc,bc->", self.cash[mined], self.discount[schedule[mined]]))

    def activity(self, schedule: Ints) -> Floats:
        """What a schedule puts into each side row."""
        totals = totals_by(schedule, self.n_options + 1, self.attributes)
        terms, entries = self.terms, self.entries
        taken = entries.coefficient * (schedule[entries.block] == entries.option)
        activity = np.zeros(self.n_rows)
        activity += np.bincount(terms.row, totals[terms.option, terms.attribute], self.n_rows)
        activity += np.bincount(entries.row, taken, self.n_rows)
        if (piles := self.overflow) and self.columns is None:
            holding = piles.rows(np.array([piles.balance_row, piles.room_row]))
            activity[holding] = piles.held(activity)
        return activity

    def worthless(self) -> "Problem":
        """With no cash, for questions of feasibility."""
        columns = self.columns and self.columns._replace(value=0 * self.columns.value)
        return replace(self, cash=np.zeros_like(self.cash), columns=columns, given_value_unit=0.0)

    def within(self, pit: Bools) -> "Problem":
        """The problem on the blocks of a pit, numbered anew."""
        entries = Entries._make(part[pit[self.entries.block]] for part in self.entries)
        return replace(
            self,
            precedence=self.precedence.within(pit),
            allowed=self.allowed[pit],
            cash=self.cash[pit],
            attributes=self.attributes[pit],
            entries=entries._replace(block=np.cumsum(pit)[entries.block] - 1),
        )


def totals_by(group: Ints, n_groups: int, table: Floats) -> Floats:
    """Sum the rows of a table within each group."""
    n = len(group)
    members = sparse.csc_array((np.ones(n), group, np.arange(n + 1)), shape=(n_groups, n))
    return np.ascontiguousarray(members @ table)
