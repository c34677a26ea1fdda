"""A two-stage schedule under search, and the steps that book and price one block on it.

Loops over the scenarios are innermost, and their indices unsigned, so that they are vectorised.
"""

from typing import NamedTuple

import numpy as np

from mineopt.core.compiled import hot_kernel, step
from mineopt.core.precedence import Graph
from mineopt.core.two_stage import BARRED, Limits, TwoStage
from mineopt.core.types import Bools, Floats, Ints
from mineopt.heuristics.layout import kernel_limits
from mineopt.heuristics.prices import Prices, charge


class Data(NamedTuple):
    """A `TwoStage` as the kernels read it. One period past the last means unmined."""

    predecessors: Graph
    successors: Graph
    period_of: Ints
    value: Floats
    amounts: Floats
    discount: Floats
    limits: Limits
    lower: Floats
    upper: Floats
    ever_admissible: Bools
    """Blocks x destinations: in any scenario."""

    @classmethod
    def of(cls, problem: TwoStage) -> "Data":
        return cls(
            problem.precedence.predecessors,
            problem.precedence.successors,
            np.arange(len(problem.discount) + 1),
            problem.value,
            problem.amounts,
            problem.discount,
            problem.limits,
            *kernel_limits(problem.rows, problem.row_unit),
            np.any(problem.admissible, axis=2),
        )


class Books(NamedTuple):
    """Each block's period and destinations, and the totals of the blocks that are booked."""

    period: Ints
    destination: Ints
    """Blocks x scenarios. An unmined block's are of no meaning."""
    activity: Floats
    cash: Floats
    """One number."""
    scratch: Floats

    @classmethod
    def of(cls, data: Data, schedule: Ints) -> "Books":
        """From a schedule: blocks x (period, then each scenario's destination)."""
        books = cls(
            schedule[:, 0].astype(np.int32),
            schedule[:, 1:].astype(np.uint16, order="C"),
            np.zeros(len(data.lower)),
            np.zeros(1),
            np.empty((2, data.value.shape[2])),
        )
        book_all(data, books, np.arange(len(schedule)), 1.0)
        return books

    def schedule(self) -> Ints:
        return np.column_stack([self.period.astype(np.uint16), self.destination])


@step
def first_row(data: Data, period: int, limit: int) -> int:
    return np.uint64((period * len(data.limits.attribute) + limit) * data.value.shape[2])  # type: ignore[return-value]


@step
def book(data: Data, books: Books, block: int, period: int, sign: float) -> None:
    """Add a block to a period's totals, at its present destinations, or take it off."""
    if period == len(data.discount):
        return
    limits, scenarios, cash = data.limits, np.uint64(data.value.shape[2]), 0.0
    for s in range(scenarios):
        cash += data.value[block, books.destination[block, s], s]
    books.cash[0] += sign * cash * data.discount[period]
    for r in range(len(limits.attribute)):
        row = first_row(data, period, r)
        attribute = np.uint64(limits.attribute[r])
        level = limits.level[period, r]
        for s in range(scenarios):
            amount = data.amounts[block, attribute, s] - level * data.amounts[block, 0, s]
            books.activity[row + s] += sign * amount * limits.share[books.destination[block, s], r]


@step
def extra(data: Data, prices: Prices, books: Books, row: int, amount: float) -> float:
    before = books.activity[row]
    return charge(data, prices, row, before + amount)[0] - charge(data, prices, row, before)[0]


@step
def worth(data: Data, prices: Prices, books: Books, block: int, period: int, sign: float) -> float:
    """What `book` would add to the objective."""
    if period == len(data.discount):
        return 0.0
    limits, scenarios, gain = data.limits, np.uint64(data.value.shape[2]), 0.0
    for s in range(scenarios):
        gain += data.value[block, books.destination[block, s], s]
    gain *= sign * data.discount[period]
    for r in range(len(limits.attribute)):
        row = first_row(data, period, r)
        attribute = np.uint64(limits.attribute[r])
        level = limits.level[period, r]
        for s in range(scenarios):
            books.scratch[0, s] = sign * limits.share[books.destination[block, s], r]
        for s in range(scenarios):
            amount = data.amounts[block, attribute, s] - level * data.amounts[block, 0, s]
            gain -= extra(data, prices, books, row + s, amount * books.scratch[0, s])
    return float(gain)


@step
def route(data: Data, prices: Prices, books: Books, block: int, period: int) -> float:
    """Give an unbooked block its best destinations in a period. Returns its worth there."""
    if period == len(data.discount):
        return 0.0
    limits, scenarios, scratch = data.limits, np.uint64(data.value.shape[2]), books.scratch
    for s in range(scenarios):
        scratch[0, s] = 2 * BARRED
    for place in range(data.value.shape[1]):
        if not data.ever_admissible[block, place]:
            continue
        for s in range(scenarios):
            value = data.value[block, place, s]
            scratch[1, s] = value * data.discount[period] if value > BARRED else BARRED
        for r in range(limits.n_mining, len(limits.attribute)):
            row = first_row(data, period, r)
            attribute = np.uint64(limits.attribute[r])
            level = limits.level[period, r]
            share = limits.share[place, r]
            for s in range(scenarios if share else np.uint64(0)):
                amount = data.amounts[block, attribute, s] - level * data.amounts[block, 0, s]
                scratch[1, s] -= extra(data, prices, books, row + s, share * amount)
        for s in range(scenarios):
            better = scratch[1, s] > scratch[0, s]
            books.destination[block, s] = place if better else books.destination[block, s]
            scratch[0, s] = max(scratch[0, s], scratch[1, s])
    gain = 0.0
    for s in range(scenarios):
        gain += scratch[0, s]
    for r in range(limits.n_mining):
        row, attribute = first_row(data, period, r), np.uint64(limits.attribute[r])
        for s in range(scenarios):
            gain -= extra(data, prices, books, row + s, data.amounts[block, attribute, s])
    return gain


@hot_kernel
def book_all(data: Data, books: Books, blocks: Ints, sign: float) -> None:
    for block in blocks:
        book(data, books, block, books.period[block], sign)
