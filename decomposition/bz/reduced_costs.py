"""Reduced costs at some duals, and from them the weights of the pricing problem's closure.

The blocks go through in tiles, laid out so that every inner loop runs along a tile and is
vectorised.
"""

from typing import NamedTuple

import numpy as np

from mineopt.problem.constraints import Entries
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step

BARRED = -1e300
TILE = 128


class _Rates(NamedTuple):
    """Assignment k is worth the sum, over `first[k]` up to `first[k + 1]`, of `rate` x an `amount`.

    The amounts are the streams of cash, and then the `charged` attributes.
    """

    first: Ints
    amount: Ints
    rate: Floats
    charged: Ints


class _Tile(NamedTuple):
    """The working arrays for one tile of blocks, which is the last axis of each."""

    amounts: Floats
    value: Floats
    """The reduced value at each assignment."""
    barred: Floats
    """For each destination, 0 if the block may go there, and else `BARRED`."""
    most: Floats
    """The best reduced value in each period, and 0 for one past the last."""
    best: Ints


def reduced_costs(problem: Problem, duals: Floats, weight: Floats, best: Ints) -> None:
    """Fill in each block's `best` assignment in each period, and its value less the next's."""
    rates = _rates(problem, duals)
    tile = _Tile(
        amounts=np.zeros((problem.cash.shape[1] + len(rates.charged), TILE)),
        value=np.zeros((problem.n_assignments, TILE)),
        barred=np.zeros((problem.allowed.shape[1], TILE)),
        most=np.zeros((problem.n_periods + 1, TILE)),
        best=np.zeros((problem.n_periods, TILE), np.int64),
    )
    _reduce_tiles(
        (problem.cash, problem.attributes, problem.allowed),
        (problem.first_assignment, problem.assignments.destination),
        (problem.first_entry, problem.entries, duals),
        rates,
        tile,
        weight,
        best,
    )


def _rates(problem: Problem, duals: Floats) -> _Rates:
    terms, (paid, stream) = problem.terms, np.nonzero(problem.discount)
    priced = np.flatnonzero(duals[terms.row])
    charged, attribute = np.unique(terms.attribute[priced], return_inverse=True)
    assignment = np.append(paid, terms.assignment[priced])
    order = np.argsort(assignment, kind="stable")
    rate = np.append(problem.discount[paid, stream], -(duals[terms.row] * terms.weight)[priced])
    return _Rates(
        first=np.searchsorted(assignment[order], np.arange(problem.n_assignments + 1)),
        amount=np.append(stream, problem.cash.shape[1] + attribute)[order].astype(np.uint64),
        rate=rate[order],
        charged=charged.astype(np.uint64),
    )


@step
def _load(
    blocks: tuple[Floats, Floats, Bools], rates: _Rates, tile: _Tile, start: int, count: int
) -> None:
    cash, attributes, allowed = blocks
    streams = cash.shape[1]
    for slot in range(count):
        block = np.uint64(start + slot)
        for stream in range(streams):
            tile.amounts[stream, slot] = cash[block, stream]
        for at in range(len(rates.charged)):
            tile.amounts[np.uint64(streams + at), slot] = attributes[block, rates.charged[at]]
        for destination in range(allowed.shape[1]):
            tile.barred[destination, slot] = 0.0 if allowed[block, destination] else BARRED


@step
def _value_assignments(rates: _Rates, destination: Ints, tile: _Tile) -> None:
    width = tile.value.shape[1]
    for assignment in range(len(tile.value)):
        place = np.uint64(destination[assignment])
        for slot in range(width):
            tile.value[assignment, slot] = tile.barred[place, slot]
        for at in range(rates.first[assignment], rates.first[assignment + 1]):
            amount, rate = rates.amount[at], rates.rate[at]
            for slot in range(width):
                tile.value[assignment, slot] += rate * tile.amounts[amount, slot]


@step
def _choose(first_assignment: Ints, tile: _Tile) -> None:
    width = tile.value.shape[1]
    for period in range(len(tile.best)):
        for slot in range(width):
            tile.most[period, slot] = BARRED
        for assignment in range(
            np.uint64(first_assignment[period]), np.uint64(first_assignment[period + 1])
        ):
            for slot in range(width):
                value, most = tile.value[assignment, slot], tile.most[period, slot]
                tile.best[period, slot] = (
                    np.int64(assignment) if value > most else tile.best[period, slot]
                )
                tile.most[period, slot] = max(value, most)


@hot_kernel
def _reduce_tiles(
    blocks: tuple[Floats, Floats, Bools],
    chain: tuple[Ints, Ints],
    sparse_rows: tuple[Ints, Entries, Floats],
    rates: _Rates,
    tile: _Tile,
    weight: Floats,
    best: Ints,
) -> None:
    first_entry, entries, duals = sparse_rows
    for start in range(0, len(weight), TILE):
        count = min(TILE, len(weight) - start)
        _load(blocks, rates, tile, start, count)
        _value_assignments(rates, chain[1], tile)
        for at in range(first_entry[start], first_entry[start + count]):
            charge = duals[entries.row[at]] * entries.coefficient[at]
            tile.value[entries.assignment[at], entries.block[at] - start] -= charge
        _choose(chain[0], tile)
        for slot in range(count):
            block = np.uint64(start + slot)
            for period in range(weight.shape[1]):
                weight[block, period] = tile.most[period, slot] - tile.most[period + 1, slot]
                best[block, period] = tile.best[period, slot]
