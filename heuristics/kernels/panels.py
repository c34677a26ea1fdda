"""Dividing each cut into panels, which are mined one after the other from its entry.

The panels up to any one are made of whole squares of the width, and so is the rest of the cut. So a
period's mining can end after any panel.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.mine.geometry.cuts import Cuts
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step, subroutine

AHEAD = 24
"""So many of the nearest blocks are tried as the next to take, where they lie on the front."""
FREE = 2**30
"""The panel of a block that none has taken."""


class _Lists(NamedTuple):
    first: Ints
    members: Ints

    @classmethod
    def of(cls, matrix: sparse.sparray) -> "_Lists":
        rows = sparse.csr_array(matrix)
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int64))


class _Ground(NamedTuple):
    blocks_of: _Lists
    squares_of: _Lists
    beside: _Lists
    broken: Ints
    """For each square, how many of its blocks are taken."""
    whole: Ints
    """For each block, how many squares around it have none taken."""
    taken_by: Ints
    trail: Ints
    """The blocks that the step being tried has taken."""
    on_the_front: Bools
    panel: Ints
    """Each block's panel, once a way leads to it. That is nearly always the one that took it."""
    overlaps: bool


def panel_numbers(
    cuts: Cuts, steps: Floats, squares: sparse.csr_array, size: int, overlaps: bool
) -> Ints:
    """Return each block's panel, which rises along its cut, or -1 if no way leads to it.

    `steps` are the distances from the entries, and `squares` has a row of blocks for each square of
    a width. A panel has at least `size` blocks, unless it ends its cut. Each is made of whole
    squares by itself, unless its squares may overlap earlier panels, which makes them much smaller.
    """
    cut, n = np.where(np.isfinite(steps), cuts.cut, -1), len(steps)
    squares = _within_cuts(squares, cut)
    alone = np.flatnonzero((cut >= 0) & (squares.sum(axis=0) == 0))
    squares = sparse.vstack([squares, sparse.eye_array(n, format="csr")[alone]], format="csr")
    order = np.lexsort([steps, cut])[np.count_nonzero(cut < 0) :]
    beside = sparse.coo_array((np.ones(len(cuts.block)), (cuts.neighbour, cuts.block)), (n, n))
    ground = _Ground(
        _Lists.of(squares),
        _Lists.of(squares.T),
        _Lists.of(beside),
        np.zeros(squares.shape[0], np.int64),
        squares.sum(axis=0).astype(np.int64),
        np.full(n, FREE),
        np.zeros(n, np.int64),
        cuts.exposed.copy(),
        np.full(n, -1),
        overlaps,
    )
    _divide(ground, order, cut, np.where(cut < 0, 0, steps).astype(np.int64), size)
    return ground.panel


def _within_cuts(squares: sparse.csr_array, cut: Ints) -> sparse.csr_array:
    """Keep the squares whose blocks are all of one cut."""
    first = np.repeat(cut[squares.indices[squares.indptr[:-1]]], np.diff(squares.indptr))
    stray = (cut[squares.indices] != first) | (first < 0)
    rows = np.repeat(np.arange(squares.shape[0]), np.diff(squares.indptr))
    return squares[np.bincount(rows, stray, squares.shape[0]) == 0]


@subroutine
def _mark(ground: _Ground, block: int, panel: int) -> None:
    """Let a panel take a block, or with `FREE` put the block back."""
    change, blocks_of, squares_of = -1 if panel == FREE else 1, ground.blocks_of, ground.squares_of
    ground.taken_by[block] = panel
    for square in squares_of.members[squares_of.first[block] : squares_of.first[block + 1]]:
        ground.broken[square] += change
        if ground.broken[square] == max(change, 0):
            for other in blocks_of.members[blocks_of.first[square] : blocks_of.first[square + 1]]:
                ground.whole[other] -= change


@subroutine
def _take(ground: _Ground, square: int, panel: int, count: int) -> int:
    blocks_of = ground.blocks_of
    for block in blocks_of.members[blocks_of.first[square] : blocks_of.first[square + 1]]:
        if ground.taken_by[block] == FREE:
            _mark(ground, block, panel)
            ground.trail[count], count = block, count + 1
    return count


@step
def _new_blocks(ground: _Ground, square: int, panel: int) -> int:
    """Count the blocks that a square would add to a panel; `FREE` if it may not be used."""
    count, blocks_of = 0, ground.blocks_of
    for block in blocks_of.members[blocks_of.first[square] : blocks_of.first[square + 1]]:
        if ground.taken_by[block] < panel and not ground.overlaps:
            return FREE
        count += ground.taken_by[block] == FREE
    return count


@step
def _smallest_square(ground: _Ground, block: int, panel: int) -> int:
    best, least, squares_of = -1, FREE, ground.squares_of
    for square in squares_of.members[squares_of.first[block] : squares_of.first[block + 1]]:
        count = _new_blocks(ground, square, panel)
        if count < least:
            best, least = square, count
    return best


@subroutine
def _advance(ground: _Ground, square: int, panel: int, most: int) -> int:
    """Take a square, and one for each block that is then narrow. Stops past `most` blocks."""
    blocks_of, squares_of = ground.blocks_of, ground.squares_of
    count, done = _take(ground, square, panel, 0), 0
    while done < count <= most:
        block, done = ground.trail[done], done + 1
        for hit in squares_of.members[squares_of.first[block] : squares_of.first[block + 1]]:
            for other in blocks_of.members[blocks_of.first[hit] : blocks_of.first[hit + 1]]:
                if ground.taken_by[other] == FREE and not ground.whole[other]:
                    count = _take(ground, _smallest_square(ground, other, panel), panel, count)
    return count


@step
def _next_square(ground: _Ground, nearest: Ints, steps: Ints, panel: int) -> int:
    """Choose the square on the front that takes the fewest blocks with it, and lies nearest."""
    best, least, squares_of = -1, FREE, ground.squares_of
    for block in nearest:
        further = steps[block] - steps[nearest[0]]
        if ground.taken_by[block] != FREE or not ground.on_the_front[block] or further + 1 >= least:
            continue
        for square in squares_of.members[squares_of.first[block] : squares_of.first[block + 1]]:
            if _new_blocks(ground, square, panel) == FREE:
                continue
            count = _advance(ground, square, panel, least - further)
            for taken in ground.trail[:count]:
                _mark(ground, taken, FREE)
            if count + further < least:
                best, least = square, count + further
    return best


@step
def _reach(ground: _Ground, count: int, panel: int) -> None:
    """Give the panel to the blocks of the trail, and any taken before, to which a way now leads."""
    reached, beside = 0, ground.beside
    for at in range(count):
        block = ground.trail[at]
        if ground.on_the_front[block]:
            ground.panel[block], ground.trail[reached], reached = panel, block, reached + 1
    while reached:
        reached -= 1
        block = ground.trail[reached]
        for other in beside.members[beside.first[block] : beside.first[block + 1]]:
            ground.on_the_front[other] = True
            if ground.taken_by[other] != FREE and ground.panel[other] < 0:
                ground.panel[other], ground.trail[reached], reached = panel, other, reached + 1


@hot_kernel
def _divide(ground: _Ground, order: Ints, cut: Ints, steps: Ints, size: int) -> None:
    panel, held, end = 0, 0, 0
    for at in range(len(order)):
        if at == end:
            panel, held = panel + 1, 0
            while end < len(order) and cut[order[end]] == cut[order[at]]:
                end += 1
        while ground.panel[order[at]] < 0:
            square = _next_square(ground, order[at : min(at + AHEAD, end)], steps, panel)
            count = _advance(ground, square, panel, FREE)
            _reach(ground, count, panel)
            panel, held = (panel + 1, 0) if held + count >= size else (panel, held + count)
