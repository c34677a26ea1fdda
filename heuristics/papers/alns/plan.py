"""The schedule that operators destroy and repair."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mineopt.backends import Backend
from mineopt.heuristics.kernels.layout import FAR
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.kernels.prices import exact_prices
from mineopt.heuristics.kernels.state import SETTLED, start_state
from mineopt.heuristics.operators.rerouting import SEVERITY
from mineopt.heuristics.papers.alns import insertion
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.mine.mine import Mine
from mineopt.problem.schedule import Schedule
from mineopt.problem.two_stage import Routing, TwoStage
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError

REMOVED = -1
Operator = Callable[["Plan", np.random.Generator], object]


class Tonnages(NamedTuple):
    """Loads and limits over periods x (destinations, then mining) x scenarios; 0 if no limit."""

    load: Floats
    lower: Floats
    upper: Floats


class Plan:
    """A schedule under repair. Every operator is a function of this and a NumPy generator.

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

    def __init__(
        self, mine: Mine, lp: LpSolution, schedule: Schedule, backend: Backend, clock: Clock
    ) -> None:
        problem = self.problem = lp.problem
        self.mine, self.backend, self.clock = mine, backend, clock
        self.two_stage, self.layout = TwoStage(problem), lp.layout
        self.hard = self.two_stage.hard_price(SEVERITY)
        self.prices = exact_prices(problem.rows, self.hard)
        self.state = start_state(problem, self.layout, self.prices, schedule)
        self.n_blocks, self.n_periods = problem.n_blocks, problem.n_periods
        self.beta, self.work = 1, 0.0
        self.most_rerouted = self.n_periods
        """How many whole periods a repair may route anew."""
        self._watched: list[Bools] = []
        self.frequency = np.zeros(self.n_blocks, np.int64)
        self.best_with = np.full((self.n_blocks, self.n_periods + 1), -np.inf)
        """The best objective seen with each block in each period."""
        self.dumps = np.array([place.is_dump for place in mine.destinations.values()])
        """The destinations with no price and no recovery."""
        self.order = weighted_order(problem.precedence, np.zeros(self.n_blocks))
        period = self.state.period
        self.last_period = period.copy()
        """The period in which each removed block was."""
        stack, stacked = np.empty(len(period), np.int64), np.zeros(len(period), bool)
        self.windows = insertion.Windows(period.copy(), period.copy(), stack, stacked)
        self.parts = self.layout, self.prices, self.state, self.windows
        """The first arguments of every kernel that inserts blocks."""

    @property
    def period(self) -> Ints:
        """Each block's period, or -1 while it is removed. It must not be written to."""
        return self.state.period

    @property
    def destination(self) -> Ints:
        """The mined blocks' destinations, over blocks x scenarios. It must not be written to."""
        return self.state.destination

    @property
    def removed(self) -> Ints:
        return np.flatnonzero(self.period == REMOVED)

    @property
    def objective(self) -> float:
        """The objective of the blocks in place, in which hard limits count at a high price."""
        short = np.maximum(self.layout.lower - self.state.activity, 0)
        over = np.maximum(self.state.activity - self.layout.upper, 0)
        return float(self.state.cash[SETTLED] - short @ self.prices.under - over @ self.prices.over)

    @property
    def feasible(self) -> bool:
        """Whether the blocks in place meet the hard limits."""
        rows, activity = self.problem.rows, self.state.activity
        short, full = activity < self.layout.lower, activity > self.layout.upper
        return not (short & np.isinf(rows.under) | full & np.isinf(rows.over)).any()

    def remove(self, blocks: ArrayLike) -> None:
        """Take blocks out of the schedule."""
        ids = np.unique(np.asarray(blocks))
        if len(ids) and (ids.dtype.kind not in "iu" or ids[0] < 0 or ids[-1] >= self.n_blocks):
            raise InputError(f"remove takes block numbers from 0 to {self.n_blocks - 1}")
        ids = ids.astype(np.int64)
        ids = ids[self.period[ids] != REMOVED]
        insertion.book(self.layout, self.prices, self.state, ids, -1.0)
        self.last_period[ids], self.state.period[ids] = self.period[ids], REMOVED
        self.frequency[ids] += 1
        self._touch(ids)
        removed = self.order[self.period[self.order] == REMOVED]
        insertion.open_windows(self.layout, self.windows, removed)

    def window(self, block: int) -> range:
        """Return the periods that a removed block can take and leave one for each other."""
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
            allowed, given = self.two_stage.admissible[block], np.asarray(destinations)
            fits = given.shape in ((), allowed.shape[1:])
            chosen = fits and given == np.arange(len(allowed))[:, None]
            if not np.any(allowed & chosen, axis=0).all():
                raise InputError(f"block {block} needs admissible destinations, not {destinations}")
            self.state.destination[block] = given
        insertion.insert(*self.parts, int(block), int(period), destinations is None)

    def reroute(self, period: int, blocks: Ints, method: Callable[[Routing], Ints]) -> None:
        """Give some blocks of a period the destinations that `method` finds in each scenario."""
        self._touch(blocks)
        insertion.book(self.layout, self.prices, self.state, blocks, -1.0)
        routings = self.two_stage.routings(period, blocks, self.hard, used=self.state.activity)
        for s, routing in enumerate(routings):
            if not self.clock.expired:
                self.state.destination[blocks, s] = method(routing)
        insertion.book(self.layout, self.prices, self.state, blocks, 1.0)

    def remember(self) -> None:
        """Enter the present schedule in `best_with`."""
        at = np.arange(self.n_blocks), self.period
        self.best_with[at] = np.maximum(self.best_with[at], self.objective)

    def watch(self) -> Bools:
        """Return flags that are set for each block that changes from now on."""
        self._watched.append(np.zeros(self.n_blocks, dtype=bool))
        return self._watched[-1]

    def _touch(self, blocks: Ints) -> None:
        for flags in self._watched:
            flags[blocks] = True

    @cached_property
    def choices(self) -> Ints:
        """How many destinations are admissible, over blocks x scenarios."""
        choices: Ints = self.two_stage.admissible.sum(axis=1, dtype=np.int32)
        return choices

    @cached_property
    def total_choices(self) -> Ints:
        total: Ints = self.choices.sum(axis=1)
        return total

    @cached_property
    def tonnage_rows(self) -> Ints:
        """The rows of the limits on tonnes, or -1 where there is none.

        They are over (minimum, maximum) x periods x (destinations, then mining) x scenarios.
        """
        rows, scenarios = self.problem.rows, self.mine.n_scenarios
        keys = [f"destinations.{name}.tonnes" for name in self.mine.destinations]
        keys.append("mining.tonnes")
        found = np.full((2, self.n_periods, len(keys), scenarios), -1)
        limit = np.array(rows.limit, dtype=object)
        for side, t, place in np.ndindex(found.shape[:3]):
            matching = (limit == keys[place]) & (rows.period == t) & np.isfinite(rows[side])
            if matching.any():  # equal scenarios share a row
                found[side, t, place] = np.resize(np.flatnonzero(matching), scenarios)
        return found

    def tonnages(self) -> Tonnages:
        floor, cap = self.tonnage_rows
        return Tonnages(
            np.append(self.state.activity, 0)[np.maximum(floor, cap)],
            np.append(self.layout.lower, -FAR)[floor],
            np.append(self.layout.upper, FAR)[cap],
        )


class Checkpoint:
    def __init__(self, plan: Plan) -> None:
        self._plan, state = plan, plan.state
        self._period, self._destination = state.period.copy(), state.destination.copy()
        self._totals = [part.copy() for part in self._running]
        self._changed = plan.watch()
        self.saves = 0

    @property
    def _running(self) -> list[Floats]:
        return [self._plan.state.activity, self._plan.state.cost, self._plan.state.cash]

    def save(self) -> None:
        """Take the plan as it is now."""
        blocks, state = self._take_changed(), self._plan.state
        self._period[blocks] = state.period[blocks]
        self._destination[blocks] = state.destination[blocks]
        self._totals, self.saves = [part.copy() for part in self._running], self.saves + 1

    def restore(self) -> None:
        """Put the plan back as it was."""
        blocks, plan = self._take_changed(), self._plan
        plan.state.period[blocks] = self._period[blocks]
        plan.state.destination[blocks] = self._destination[blocks]
        plan.windows.earliest[blocks] = plan.windows.latest[blocks] = self._period[blocks]
        for part, saved in zip(self._running, self._totals, strict=True):
            part[:] = saved

    def schedule(self) -> Schedule:
        return Schedule(self._period, self._destination)

    def _take_changed(self) -> Ints:
        blocks = np.flatnonzero(self._changed)
        self._changed[blocks] = False
        return blocks
