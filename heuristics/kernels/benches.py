"""The benches as the kernels read them, with how far each block is from lying in a whole square."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mineopt.mine.geometry.cells import AIR, ROCK
from mineopt.mine.minability import widths
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step

UNUSABLE = 10_000
"""The cells that a square lacks if it holds rock that stays, or reaches beyond the grid."""


class Benches(NamedTuple):
    """A grid of cells numbered along x, y and z, with margins. A square goes by its first cell."""

    cell: Ints
    """Each block's cell, or -1 for one that is not in the ground."""
    block: Ints
    """Each cell's block, or a number below 0 where there is none."""
    row: int
    level: int
    """The cells from one y to the next, and from one z to the next."""
    rules: Ints
    """Each width's cells along x and y, and then 1 if it is cumulative."""
    usable: Bools
    """Whether each square can be mined, over widths x squares."""
    exempt: Bools
    """Whether a square starts at a block of another deposit than the width's, in that shape."""

    @classmethod
    def of(cls, mine: Mine, kept: Ints, n_nodes: int) -> "Benches | None":
        """Lay out the blocks that are `kept`. The others count as rock that stays."""
        if not (rules := widths(mine)):
            return None
        margin = max(max(rule.side) for rule in rules)
        number = np.append(np.full(mine.n_blocks, ROCK, np.int32), np.array([ROCK, AIR], np.int32))
        number[kept] = np.arange(len(kept))
        margins = (0, 0), (margin, margin), (margin, margin)
        cells = mine.cells.box()
        box = np.pad(number[cells.T], margins, constant_values=ROCK)
        exempt = np.repeat([cells >= 0], len(rules), axis=0)
        for others, rule in zip(exempt, rules, strict=True):
            others[rule.region] = False
        exempt = np.pad(exempt.transpose(0, 3, 2, 1), ((0, 0), *margins))
        block, cell = box.ravel(), np.full(n_nodes, -1, np.int32)
        cell[block[block >= 0]] = np.flatnonzero(block >= 0)
        usable = np.zeros((len(rules), *box.shape), dtype=bool)
        for mask, (_, (across, along), *_) in zip(usable, rules, strict=True):
            clear = sliding_window_view(box > ROCK, (along, across), axis=(1, 2)).all(axis=(3, 4))
            mask[:, : clear.shape[1], : clear.shape[2]] = clear
        table = np.array([(*rule.side, rule.cumulative) for rule in rules], np.int64)
        return cls(
            cell,
            block,
            box.shape[2],
            box[0].size,
            table,
            *(each.reshape(len(rules), -1) for each in (usable, exempt)),
        )


class Cover(NamedTuple):
    """What the squares of one schedule lack. Its `period` runs ahead of the search state's."""

    period: Ints
    lacking: Ints
    """The cells not mined in a period, or by it, over widths x periods x squares."""
    deficit: Ints
    """The least that a square around a mined block lacks, over widths x blocks."""
    weight: Floats
    """The factor on the price of each block's deficit, which grows while it has one."""
    seen: Ints
    """The last `stamp` at which each block was examined, over widths x blocks."""
    stamp: Ints
    changed: Ints
    """Triples of a width, a block and its deficit under the move that is being tried."""

    @classmethod
    def of(cls, benches: Benches, period: Ints, n_periods: int, most_moved: int) -> "Cover":
        n_rules, n = len(benches.rules), len(period)
        lacking = np.empty((n_rules, n_periods, len(benches.block)), np.int16)
        for r, (across, along, _) in enumerate(benches.rules.tolist()):
            blocks = np.zeros(len(benches.block) + along * benches.row, np.int16)
            blocks[: len(benches.block)] = benches.block >= 0
            offsets = (dy * benches.row + dx for dx, dy in np.ndindex(across, along))
            held = sum(blocks[at : at + len(benches.block)] for at in offsets)
            lacking[r] = np.where(benches.usable[r], held, UNUSABLE + held)
            lacking[r][:, benches.exempt[r]] = -UNUSABLE
        reach = int((4 * benches.rules[:, 0] * benches.rules[:, 1]).sum())
        cover = cls(
            period=np.full(n, n_periods, np.int32),
            lacking=lacking,
            deficit=np.zeros((n_rules, n), np.int16),
            weight=np.ones(n),
            seen=np.zeros((n_rules, n), np.int64),
            stamp=np.zeros(1, np.int64),
            changed=np.zeros((min(most_moved * reach, n * n_rules), 3), np.int32),
        )
        _fill(benches, cover, period)
        return cover


@step
def recount(benches: Benches, cover: Cover, block: int, old: int, new: int) -> None:
    """Tell the squares around a block that it has changed its period."""
    cell, periods = benches.cell[block], cover.lacking.shape[1]
    for r in range(len(benches.rules) if cell >= 0 else 0):
        first, stop, stride = min(old, new), max(old, new), 1
        if not benches.rules[r, 2]:
            stop, stride = stop + 1, stop - first
        for t in range(first, min(stop, periods), stride):
            change = np.int16(1 if (t == old or (benches.rules[r, 2] and old < new)) else -1)
            for dy in range(benches.rules[r, 1]):
                for dx in range(benches.rules[r, 0]):
                    cover.lacking[r, np.uint32(t), np.uint32(cell - dy * benches.row - dx)] += (
                        change
                    )


@step
def deficit_of(benches: Benches, cover: Cover, r: int, cell: int, period: int) -> int:
    if period == cover.lacking.shape[1]:
        return 0
    least = np.int16(benches.rules[r, 0] * benches.rules[r, 1])
    for dy in range(benches.rules[r, 1]):
        for dx in range(benches.rules[r, 0]):
            square = np.uint32(cell - dy * benches.row - dx)
            least = min(least, cover.lacking[r, np.uint32(period), square])
        if least <= 0:
            return 0
    return int(least)


@step
def changes_within(
    benches: Benches, cover: Cover, moved: Ints, count: int, before: Ints, budget: float
) -> int:
    """Count the deficits that moved blocks change; -1 if their weighted sum passes the budget.

    The deficits that may fall are looked at first, so that most moves are given up early.
    """
    cover.stamp[0] += 1
    changes, stamp = 0, cover.stamp[0]
    for rising in range(2):
        for r in range(len(benches.rules)):
            across, along = benches.rules[r, 0], benches.rules[r, 1]
            cumulative = benches.rules[r, 2]
            for i in range(count):
                block, centre = moved[i], benches.cell[moved[i]]
                old, new = before[block], cover.period[block]
                low = high = old if rising else new
                if cumulative:
                    low, high = (old, new - 1) if rising else (new, old - 1)
                if centre >= 0 and cover.seen[r, block] < stamp:
                    budget, changes = _look_at(benches, cover, r, block, centre, budget, changes)
                if centre < 0 or low > min(high, cover.lacking.shape[1] - 1):
                    continue
                for dy in range(1 - along, along):
                    for dx in range(1 - across, across):
                        cell = centre + dy * benches.row + dx
                        other = benches.block[np.uint32(cell)]
                        if other < 0 or not low <= cover.period[np.uint32(other)] <= high:
                            continue
                        if cover.seen[r, np.uint32(other)] < stamp and (
                            rising or cover.deficit[r, np.uint32(other)]
                        ):
                            budget, changes = _look_at(
                                benches, cover, r, other, cell, budget, changes
                            )
                    if rising and budget < 0:
                        return -1
    return changes if budget >= 0 else -1


@step
def _look_at(
    benches: Benches, cover: Cover, r: int, block: int, cell: int, budget: float, changes: int
) -> tuple[float, int]:
    index = np.uint32(block)
    cover.seen[r, index] = cover.stamp[0]
    deficit = deficit_of(benches, cover, r, cell, cover.period[index])
    if deficit == cover.deficit[r, index]:
        return budget, changes
    cover.changed[changes, 0], cover.changed[changes, 1] = r, block
    cover.changed[changes, 2] = deficit
    return budget - cover.weight[index] * (deficit - cover.deficit[r, index]), changes + 1


@hot_kernel
def _fill(benches: Benches, cover: Cover, period: Ints) -> None:
    for block in range(len(period)):
        if period[block] != cover.period[block]:
            recount(benches, cover, block, cover.period[block], period[block])
            cover.period[block] = period[block]
    for block in range(len(period)):
        for r in range(len(benches.rules) if benches.cell[block] >= 0 else 0):
            cover.deficit[r, block] = deficit_of(
                benches, cover, r, benches.cell[block], period[block]
            )
