"""The annealing's moves on a two-stage schedule. A block that moves takes its best destinations."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.core.compiled import hot_kernel, step
from mineopt.core.two_stage import TwoStage
from mineopt.core.types import Floats, Ints
from mineopt.heuristics.layout import Limited
from mineopt.heuristics.metropolis import Heat
from mineopt.heuristics.moves import assign, count_neighbours
from mineopt.heuristics.prices import Prices, charge
from mineopt.heuristics.proposals import Pools, draw, fill, keeps_order, propose, uniform
from mineopt.heuristics.routed.state import Books, Data, book, route, worth


class Places(NamedTuple):
    """As in `moves.State`. A block's option is its period, in the same array."""

    option: Ints
    period: Ints
    above: Ints
    below: Ints
    saved: Ints
    """The destinations that the blocks of a move had before it."""


class RoutedWalk:
    """A `Walk` over a two-stage problem."""

    def __init__(
        self, problem: TwoStage, data: Data, schedule: Ints, rng: np.random.Generator
    ) -> None:
        self.rows, self.row_unit = problem.rows, problem.row_unit
        self.value_unit = problem.first_stage.value_unit
        self.limits: Limited = data
        self._data, self._books = data, Books.of(data, schedule)
        period, counts = self._books.period, np.zeros((2, len(schedule)), np.int32)
        self._places = Places(period, period, counts[0], counts[1], self._books.destination[[0, 0]])
        count_neighbours(data, self._places)
        self._pools = Pools.empty(
            problem.admissible.sum(axis=1).max(axis=1), len(problem.discount), rng
        )

    @property
    def activity(self) -> Floats:
        return self._books.activity

    def cash(self) -> float:
        return float(self._books.cash[0])

    def schedule(self) -> Ints:
        return self._books.schedule()

    def sweep(self, prices: Prices, heat: Heat, tries: int) -> int:
        return _sweep(self._data, prices, self._books, self._places, self._pools, heat, tries)


@step
def _try_move(
    data: Data,
    prices: Prices,
    books: Books,
    places: Places,
    pools: Pools,
    heat: Heat,
    block: int,
    kind: int,
) -> None:
    home = int(books.period[block])
    period, other = propose(data, places, pools, block, kind, heat.swaps)
    if not keeps_order(data, block, other, kind):
        return
    count, gain = 2 if other >= 0 else 1, 0.0
    for i in range(count):
        mover, leaves = (other, period) if i else (block, home)
        for s in range(places.saved.shape[1]):
            places.saved[i, s] = books.destination[mover, s]
        gain += worth(data, prices, books, mover, leaves, -1.0)
        book(data, books, mover, leaves, -1.0)
    # The two land in different periods, unless they only change destinations.
    landed = 0
    for i in range(count):
        gain += route(data, prices, books, other if i else block, home if i else period)
        if i + 1 < count and home == period:
            book(data, books, block, period, 1.0)
            landed = 1

    accepted = gain >= 0 or (
        gain > -20 * heat.temperature and uniform(pools) < math.exp(gain / heat.temperature)
    )
    if landed and not accepted:
        book(data, books, block, period, -1.0)
    for i in range(landed if accepted else 0, count):
        mover, leaves, enters = (other, period, home) if i else (block, home, period)
        for s in range(0 if accepted else places.saved.shape[1]):
            books.destination[mover, s] = places.saved[i, s]
        book(data, books, mover, enters if accepted else leaves, 1.0)
        if accepted:
            assign(data, places, mover, enters)


@hot_kernel
def _sweep(
    data: Data, prices: Prices, books: Books, places: Places, pools: Pools, heat: Heat, tries: int
) -> int:
    """Like `metropolis.sweep`."""
    tried = 0
    while tried < tries:
        count = fill(data, places, pools)
        for _ in range(count):
            block, kind = draw(data, places, pools)
            if block >= 0:
                _try_move(data, prices, books, places, pools, heat, block, kind)
        tried += count
        for row in range(len(books.activity) if heat.learning else 0):
            price = charge(data, prices, row, books.activity[row])[1]
            prices.multiplier[row] += heat.learning * (price - prices.multiplier[row])
    return tried
