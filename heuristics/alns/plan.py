"""The schedule that operators destroy and repair."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mineopt.backends import Backend
from mineopt.core.clock import Clock
from mineopt.core.errors import InputError
from mineopt.core.two_stage import Routing, TwoStage
from mineopt.core.types import Floats, Ints
from mineopt.heuristics.alns import insertion
from mineopt.heuristics.layout import FAR
from mineopt.heuristics.ordering import weighted_order
from mineopt.heuristics.prices import exact_prices
from mineopt.heuristics.routed.rerouting import SEVERITY
from mineopt.heuristics.routed.state import Books, Data, book_all

REMOVED = -1
Operator = Callable[["Plan", np.random.Generator], object]


class Tonnages(NamedTuple):
    """Periods x (destinations, then mining) x scenarios. Where there is no limit, the load is 0."""

    load: Floats
    lower: Floats
    upper: Floats


class Plan:
    """Every operator is a function of this and a NumPy generator.

    A destroy operator calls `remove`, and a repair operator calls `insert` for each block of
    `removed`. Blocks, periods, destinations and scenarios count from 0; the period `n_periods`
    means unmined.

    Attributes
    ----------
    beta
        How many blocks a destroy operator should remove.
    frequency
        How often each block has been removed.
    work
        An operator may add to this the number of array elements that it visits. Operators that
        work less are chosen more often.
    """

    def __init__(self, problem: TwoStage, schedule: Ints, backend: Backend, clock: Clock) -> None:
        self.problem, self.backend, self.clock = problem, backend, clock
        self.data, self.hard = Data.of(problem), problem.hard_price(SEVERITY)
        self.books = Books.of(self.data, schedule)
        self.prices = exact_prices(problem.rows, self.hard)
        self.n_blocks, self.n_periods = len(schedule), problem.shape[0]
        self.beta, self.work = 1, 0.0
        self.frequency = np.zeros(self.n_blocks, np.int64)
        self.best_with = np.full((self.n_blocks, self.n_periods + 1), -np.inf)
        """The best objective seen with each block in each period."""
        self.dumps = np.zeros(problem.value.shape[1], dtype=bool)
        """The destinations with no price and no recovery."""
        self.order = weighted_order(problem.precedence, np.zeros(self.n_blocks))
        period = self.books.period
        self.last_period = period.copy()
        """Where each removed block was."""
        self.windows = insertion.Windows(
            period.copy(), period.copy(), np.empty(len(period), np.int64)
        )

    @property
    def period(self) -> Ints:
        """By block; -1 while it is removed. To be read only."""
        return self.books.period

    @property
    def destination(self) -> Ints:
        """Blocks x scenarios, for the blocks that are mined. To be read only."""
        return self.books.destination

    @property
    def removed(self) -> Ints:
        return np.flatnonzero(self.period == REMOVED)

    @property
    def objective(self) -> float:
        """Of the blocks in place, kept up move by move. Hard limits count at a high price."""
        short = np.maximum(self.data.lower - self.books.activity, 0)
        over = np.maximum(self.books.activity - self.data.upper, 0)
        return float(self.books.cash[0] - short @ self.prices.under - over @ self.prices.over)

    @property
    def feasible(self) -> bool:
        """Whether the blocks in place meet the hard limits."""
        rows, activity = self.problem.rows, self.books.activity
        short, full = activity < self.data.lower, activity > self.data.upper
        return not (short & np.isinf(rows.under) | full & np.isinf(rows.over)).any()

    def remove(self, blocks: ArrayLike) -> None:
        """Take blocks out of the schedule."""
        ids = np.unique(np.asarray(blocks))
        if len(ids) and (ids.dtype.kind not in "iu" or ids[0] < 0 or ids[-1] >= self.n_blocks):
            raise InputError(f"remove takes block numbers from 0 to {self.n_blocks - 1}")
        ids = ids.astype(np.int64)
        ids = ids[self.period[ids] != REMOVED]
        book_all(self.data, self.books, ids, -1.0)
        self.last_period[ids], self.books.period[ids] = self.period[ids], REMOVED
        self.frequency[ids] += 1
        insertion.open_windows(
            self.data, self.windows, self.order[self.period[self.order] == REMOVED]
        )

    def window(self, block: int) -> range:
        """The periods that a removed block can take, leaving one for each other removed block."""
        return range(self.windows.earliest[block], self.windows.latest[block] + 1)

    def insert(self, block: int, period: int, destinations: ArrayLike | None = None) -> None:
        """Put a removed block back: by default at its best destination in each scenario."""
        if not 0 <= block < self.n_blocks or self.period[block] != REMOVED:
            raise InputError(f"block {block} cannot be inserted, as it is not removed")
        if period not in (window := self.window(block)):
            raise InputError(
                f"block {block} can take the periods {window[0]} to {window[-1]}, not {period}"
            )
        if destinations is not None and period < self.n_periods:
            allowed, given = self.problem.admissible[block], np.asarray(destinations)
            chosen = (
                given == np.arange(len(allowed))[:, None]
                if given.shape in ((), allowed.shape[1:])
                else False
            )
            if not np.any(allowed & chosen, axis=0).all():
                raise InputError(f"block {block} needs admissible destinations, not {destinations}")
            self.books.destination[block] = given
        insertion.insert(
            self.data,
            self.prices,
            self.books,
            self.windows,
            int(block),
            int(period),
            destinations is None,
        )

    def reroute(self, period: int, blocks: Ints, method: Callable[[Routing], Ints]) -> None:
        """Give some blocks of a period the destinations that `method` finds in each scenario."""
        book_all(self.data, self.books, blocks, -1.0)
        for s, routing in enumerate(
            self.problem.routings(period, blocks, self.hard, used=self.books.activity)
        ):
            if not self.clock.expired:
                self.books.destination[blocks, s] = method(routing)
        book_all(self.data, self.books, blocks, 1.0)

    def remember(self) -> None:
        """Enter the present schedule in `best_with`."""
        at = np.arange(self.n_blocks), self.period
        self.best_with[at] = np.maximum(self.best_with[at], self.objective)

    def snapshot(self) -> list[np.ndarray]:
        return [part.copy() for part in self.books]

    def restore(self, snapshot: list[np.ndarray]) -> None:
        for part, saved in zip(self.books, snapshot, strict=True):
            part[:] = saved
        self.windows.earliest[:] = self.windows.latest[:] = self.period

    @cached_property
    def choices(self) -> Ints:
        """Blocks x scenarios: how many destinations are admissible."""
        choices: Ints = self.problem.admissible.sum(axis=1, dtype=np.int32)
        return choices

    @cached_property
    def total_choices(self) -> Ints:
        total: Ints = self.choices.sum(axis=1)
        return total

    @cached_property
    def capacities(self) -> Ints:
        """The limit on each destination's tonnes, then on mining; -1 where there is none."""
        limits, found = self.problem.limits, np.full(len(self.dumps) + 1, -1)
        for r in np.flatnonzero(limits.attribute == 0):
            found[-1 if r < limits.n_mining else limits.share[:, r].argmax()] = r
        return found

    def tonnages(self) -> Tonnages:
        problem = self.problem
        periods, _, scenarios = problem.shape
        tables = np.zeros((3, periods, len(self.dumps) + 1, scenarios))
        tables[1], tables[2] = -FAR, FAR
        for place in np.flatnonzero(self.capacities >= 0):
            r = self.capacities[place]
            for table, part in zip(
                tables, (self.books.activity, self.data.lower, self.data.upper), strict=True
            ):
                table[:, place] = part[problem.row_ids[:, r]]
        return Tonnages(*tables)
