"""The kernel: Metropolis moves of a patch of one bench, with the cones that must follow it.

A single block can seldom move without leaving a narrow cut, so a patch may also be a strip or a
whole square. A deficit has a price, which the annealing raises until none is left.
"""

import math
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.benches import Benches, Cover, changes_within, recount
from mineopt.heuristics.kernels.layout import FAR, Layout
from mineopt.heuristics.kernels.metropolis import SweepSettings, learn
from mineopt.heuristics.kernels.moves import (
    assign,
    discard,
    may_take,
    settle,
    stage_moves,
    staged_gain,
)
from mineopt.heuristics.kernels.prices import Prices
from mineopt.heuristics.kernels.proposals import LEAST_MOVES, Pools, draw_between, uniform
from mineopt.heuristics.kernels.state import State
from mineopt.mine.graphs import lag_of, release_of
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.jit import hot_kernel, step

MOST_MOVED = 600
SMALL_MOVE, LARGER, LARGEST = 4, 0.2, 0.02
"""The most blocks in a usual move's cones; and the shares that may have 4 times that, or any."""
NEIGHBOURS_PERIOD, STRIP, SQUARE = 0.75, 0.3, 0.2
"""The chances that a patch joins the period of a block beside it, and that it has these shapes."""
NARROW_SEEDS, TRIES_A_NARROW_BLOCK = 0.4, 30
"""The most moves that start from a narrow block: as a share, and for each such block."""
FLOOR_SHARE = 0.1
"""The chance that a sweep takes in a block that borders another period only above or below."""


class Patches(NamedTuple):
    """The blocks from which a sweep's moves start, and those of the move being tried."""

    borders: Ints
    narrow: Ints
    moved: Ints
    assignments: Ints
    destination: Ints
    """Where each block goes if it has been unmined."""

    @classmethod
    def empty(cls, problem: Problem) -> "Patches":
        blocks = np.zeros((2, problem.n_blocks), np.int32)
        moved = np.zeros((2, MOST_MOVED), np.int64)
        return cls(blocks[0], blocks[1], moved[0], moved[1], problem.best_destination)


class Pressure(NamedTuple):
    """The price of a unit of deficit, and each sweep's factors on a block's weight."""

    price: float
    growth: float
    decay: float
    mending: bool = False
    """Whether every move starts from a narrow block."""


@step
def _beside(benches: Benches, cell: int, way: int) -> int:
    return int(benches.block[cell + (1 if way < 2 else benches.row) * (1 if way & 1 else -1)])


@step
def _draw_up(
    benches: Benches, cover: Cover, state: State, pools: Pools, patches: Patches, pressure: Pressure
) -> tuple[int, int]:
    """List the blocks on a border and the narrow ones, and let the weights follow."""
    borders = narrow = 0
    for block in range(len(state.period)):
        cell, lacks = benches.cell[block], False
        for r in range(len(benches.rules)):
            lacks |= cover.deficit[r, block] > 0
        weight = cover.weight[block] * (pressure.growth if lacks else pressure.decay)
        cover.weight[block] = min(max(weight, 1.0), FAR)
        if lacks:
            patches.narrow[narrow] = block
            narrow += 1
        border = False
        for way in range(4 if cell >= 0 else 0):
            other = _beside(benches, cell, way)
            border |= other >= 0 and state.period[np.uint32(other)] != state.period[block]
        free = not state.above[block] or (
            not state.below[block] and state.period[block] < cover.lacking.shape[1]
        )
        if border or (free and (cell < 0 or uniform(pools) < FLOOR_SHARE)):
            patches.borders[borders] = block
            borders += 1
    return borders, narrow


@step
def _choose_patch(
    benches: Benches, cover: Cover, pools: Pools, patches: Patches, seed: int, narrow: bool
) -> int:
    """Give a patch around the seed one period in the cover. Returns how many blocks that moves."""
    cell, home = benches.cell[seed], cover.period[seed]
    period, shape = home + (1 if uniform(pools) < 0.5 else -1), uniform(pools)
    if cell >= 0 and uniform(pools) < NEIGHBOURS_PERIOD:
        way = draw_between(pools, 0, 4)
        for turn in range(4):
            other = _beside(benches, cell, (way + turn) & 3)
            if other >= 0 and cover.period[other] != home:
                period = cover.period[other]
                break
    r = draw_between(pools, 0, len(benches.rules))
    across = benches.rules[r, 0] if shape < SQUARE + STRIP / 2 else 1
    along = (
        benches.rules[r, 1] if shape < SQUARE or SQUARE + STRIP / 2 <= shape < SQUARE + STRIP else 1
    )
    if narrow and shape < SQUARE + STRIP and uniform(pools) < 0.5:
        period = home
    if not 0 <= period <= cover.lacking.shape[1]:
        return 0
    if cell < 0:
        patches.moved[0], cover.period[seed] = seed, period
        return int(period != home)
    first = cell - draw_between(pools, 0, across) - benches.row * draw_between(pools, 0, along)
    alike, count = period != home and uniform(pools) < 0.5, 0
    for dy in range(along):
        for dx in range(across):
            block = benches.block[first + dy * benches.row + dx]
            if (
                block < 0
                or cover.period[block] == period
                or (alike and cover.period[block] != home)
            ):
                continue
            if count < MOST_MOVED:
                patches.moved[count], cover.period[block] = block, period
                count += 1
    return count


@step
def _add_cones(
    layout: Layout, cover: Cover, state: State, moved: Ints, count: int, most: int
) -> int:
    """Bring forward what the moved blocks need, and put off what needs them.

    Returns how many blocks then move; or minus that, if they are too many or cannot.
    """
    unmined, at = cover.lacking.shape[1], 0
    while at < count:
        block = moved[at]
        at += 1
        period = cover.period[block]
        rises = period < state.period[block]
        graph = layout.predecessors if rises else layout.successors
        if rises and period < release_of(graph, block):
            return -count
        for arc in range(graph.first[block], graph.last[block]):
            other, lag = np.uint32(block + graph.steps[np.uint32(arc)]), lag_of(graph, arc)
            needed = period - lag if rises else min(period + lag, unmined)
            if cover.period[other] <= needed if rises else cover.period[other] >= needed:
                continue
            if count >= most or cover.period[other] != state.period[other]:
                return -count
            moved[count], cover.period[other] = other, needed
            count += 1
    return count


@step
def _assignment(layout: Layout, state: State, patches: Patches, block: int, period: int) -> int:
    """Return the assignment that keeps the destination, and if it can the processing; or -1."""
    current, first = state.assignment[block], layout.first_assignment[period]
    if period == layout.period_of[-1]:
        return int(first)
    if current == len(layout.period_of) - 1:
        best = int(first + patches.destination[block])
        return best if may_take(layout, block, best) else -1
    if layout.process_of[current] > max(period, layout.period_of[current]):
        for assignment in range(first, layout.first_assignment[period + 1]):
            there = layout.destination_of[assignment] == layout.destination_of[current]
            if there and layout.process_of[assignment] == layout.process_of[current]:
                return int(assignment)
    return int(first + layout.destination_of[current])


@step
def _try_patch(
    layout: Layout,
    prices: Prices,
    state: State,
    benches: Benches,
    cover: Cover,
    patches: Patches,
    count: int,
    price: float,
    least_gain: float,
) -> bool:
    """Make the move if it gains enough, after the price of the deficits that it adds."""
    moved = patches.moved
    relief = False
    for i in range(count):
        block = moved[i]
        patches.assignments[i] = _assignment(layout, state, patches, block, cover.period[block])
        if patches.assignments[i] < 0:
            return False
        relief |= _near_a_deficit(benches, cover, moved[i])
    stage_moves(layout, prices, state, moved, patches.assignments, count)
    gain = staged_gain(layout, prices, state)
    if gain < least_gain and not relief:
        discard(layout, state)
        return False
    for i in range(count):
        recount(benches, cover, moved[i], state.period[moved[i]], cover.period[moved[i]])
    budget = (gain - least_gain) / price
    changes = changes_within(benches, cover, moved, count, state.period, budget)
    if changes < 0:
        discard(layout, state)
        for i in range(count):
            recount(benches, cover, moved[i], cover.period[moved[i]], state.period[moved[i]])
        return False
    settle(layout, prices, state)
    for i in range(count):
        assign(layout, state, moved[i], patches.assignments[i])
    for i in range(changes):
        cover.deficit[cover.changed[i, 0], cover.changed[i, 1]] = cover.changed[i, 2]
    return True


@step
def _near_a_deficit(benches: Benches, cover: Cover, block: int) -> bool:
    """Tell whether a block or its eight neighbours has a deficit that a move might mend."""
    cell, found = benches.cell[block], False
    for dy in range(-1, 2 if cell >= 0 else -1):
        for dx in range(-1, 2):
            other = benches.block[np.uint32(cell + dy * benches.row + dx)]
            for r in range(len(benches.rules) if other >= 0 else 0):
                found |= cover.deficit[r, np.uint32(other)] > 0
    return found


@hot_kernel
def sweep_patches(
    layout: Layout,
    prices: Prices,
    state: State,
    pools: Pools,
    benches: Benches,
    cover: Cover,
    patches: Patches,
    settings: SweepSettings,
    pressure: Pressure,
) -> int:
    """Try about one move for each block on a border. Returns how many were tried."""
    borders, narrow = _draw_up(benches, cover, state, pools, patches, pressure)
    tries = max(borders, len(state.period) // 4, LEAST_MOVES)
    if pressure.mending:
        borders, tries = 0, TRIES_A_NARROW_BLOCK * narrow
    mending = min(NARROW_SEEDS, TRIES_A_NARROW_BLOCK * narrow / max(tries, 1))
    for _ in range(tries if borders + narrow else 0):
        mends = not borders or uniform(pools) < mending
        seeds, n_seeds = (patches.narrow, narrow) if mends else (patches.borders, borders)
        seed = seeds[draw_between(pools, 0, n_seeds)]
        size = uniform(pools) * (LARGER if mends and cover.weight[seed] > 2 else 1.0)
        most = MOST_MOVED if size < LARGEST else SMALL_MOVE * (4 if size < LARGER else 1)
        count = _choose_patch(benches, cover, pools, patches, seed, mends)
        most = min(count + most, MOST_MOVED)
        count = _add_cones(layout, cover, state, patches.moved, count, most)
        least_gain = settings.temperature * math.log(uniform(pools) + 1e-300)
        if count <= 0 or not _try_patch(
            layout, prices, state, benches, cover, patches, count, pressure.price, least_gain
        ):
            for i in range(abs(count)):
                cover.period[patches.moved[i]] = state.period[patches.moved[i]]
    learn(layout, prices, state, settings.learning)
    return tries
