"""The weights of a closure: each block's best option in each period, at some duals.

The blocks go through in tiles, laid out so that every inner loop runs along a tile and is
vectorised.
"""

from typing import NamedTuple

import numpy as np

from mineopt.core.compiled import hot_kernel, step
from mineopt.core.problem import Entries, Problem
from mineopt.core.types import Bools, Floats, Ints

BARRED = -1e300
TILE = 128


class _Rates(NamedTuple):
    """Option k is worth the sum, over `first[k]` up to `first[k + 1]`, of `rate` x an `amount`.

    The amounts are the streams of cash, and then the `charged` attributes.
    """

    first: Ints
    amount: Ints
    rate: Floats
    charged: Ints


class _Tile(NamedTuple):
    """Each is over something x `TILE`."""

    amounts: Floats
    value: Floats
    """By option."""
    barred: Floats
    """By destination: 0, or `BARRED`."""
    most: Floats
    """By period, and 0 for one past the last."""
    best: Ints


def weigh(problem: Problem, duals: Floats, weight: Floats, best: Ints) -> None:
    """Over blocks x periods, fill in the `best` option and its value less the next period's."""
    rates = _rates(problem, duals)
    tile = _Tile(
        amounts=np.zeros((problem.cash.shape[1] + len(rates.charged), TILE)),
        value=np.zeros((problem.n_options, TILE)),
        barred=np.zeros((problem.allowed.shape[1], TILE)),
        most=np.zeros((problem.n_periods + 1, TILE)),
        best=np.zeros((problem.n_periods, TILE), np.int64),
    )
    _weigh(
        (problem.cash, problem.attributes, problem.allowed),
        (problem.first_option, problem.options.destination),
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
    option = np.append(paid, terms.option[priced])
    order = np.argsort(option, kind="stable")
    return _Rates(
        first=np.searchsorted(option[order], np.arange(problem.n_options + 1)),
        amount=np.append(stream, problem.cash.shape[1] + attribute)[order].astype(np.uint64),
        rate=np.append(problem.discount[paid, stream], -duals[terms.row[priced]])[order],
        charged=charged.astype(np.uint64),
    )


@step
def _load(
    blocks: tuple[Floats, Floats, Bools], rates: _Rates, tile: _Tile, start: int, count: int
) -> None:
    cash, attributes, allowed = blocks
    streams = cash.shape[1]
    for lane in range(count):
        block = np.uint64(start + lane)
        for stream in range(streams):
            tile.amounts[stream, lane] = cash[block, stream]
        for at in range(len(rates.charged)):
            tile.amounts[np.uint64(streams + at), lane] = attributes[block, rates.charged[at]]
        for destination in range(allowed.shape[1]):
            tile.barred[destination, lane] = 0.0 if allowed[block, destination] else BARRED


@step
def _value_options(rates: _Rates, destination: Ints, tile: _Tile) -> None:
    lanes = tile.value.shape[1]
    for option in range(len(tile.value)):
        place = np.uint64(destination[option])
        for lane in range(lanes):
            tile.value[option, lane] = tile.barred[place, lane]
        for at in range(rates.first[option], rates.first[option + 1]):
            amount, rate = rates.amount[at], rates.rate[at]
            for lane in range(lanes):
                tile.value[option, lane] += rate * tile.amounts[amount, lane]


@step
def _choose(first_option: Ints, tile: _Tile) -> None:
    lanes = tile.value.shape[1]
    for period in range(len(tile.best)):
        for lane in range(lanes):
            tile.most[period, lane] = BARRED
        for option in range(np.uint64(first_option[period]), np.uint64(first_option[period + 1])):
            for lane in range(lanes):
                value, most = tile.value[option, lane], tile.most[period, lane]
                tile.best[period, lane] = (
                    np.int64(option) if value > most else tile.best[period, lane]
                )
                tile.most[period, lane] = max(value, most)


@hot_kernel
def _weigh(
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
        _value_options(rates, chain[1], tile)
        for at in range(first_entry[start], first_entry[start + count]):
            charge = duals[entries.row[at]] * entries.coefficient[at]
            tile.value[entries.option[at], entries.block[at] - start] -= charge
        _choose(chain[0], tile)
        for lane in range(count):
            block = np.uint64(start + lane)
            for period in range(weight.shape[1]):
                weight[block, period] = tile.most[period, lane] - tile.most[period + 1, lane]
                best[block, period] = tile.best[period, lane]
