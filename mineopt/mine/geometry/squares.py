"""The squares of cells in which a width lets a shovel work."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mineopt.mine.geometry.cells import ROCK, Cells
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings.economics import Mining
from mineopt.runtime.arrays import Bools, Ints


class Width(NamedTuple):
    """Each mined block lies in a square of `side` cells that are all air or mined in its period.

    If the rule is `cumulative`, they may also have been mined before.
    """

    key: str
    side: tuple[int, int]
    cumulative: bool
    deposit: int = 0
    """The deposit that it holds in, from 1, or 0 in a mine of one."""
    region: tuple[slice, slice] = (slice(None), slice(None))

    @property
    def name(self) -> str:
        """The name of its block in a whole model."""
        return self.key.removeprefix("mining.") + f"_{self.deposit}" * bool(self.deposit)

    def blocks(self, box: Ints) -> Ints:
        """Return the blocks in the ground that it holds for."""
        cells = box[self.region]
        return np.sort(cells[cells >= 0])

    def squares(self, box: Ints) -> Ints:
        """Return the squares that have a block and no rock that stays, as rows of cells."""
        every = sliding_window_view(box[self.region], self.side, axis=(0, 1))
        usable = (every.min(axis=(3, 4)) > ROCK) & (every.max(axis=(3, 4)) >= 0)
        squares: Ints = every[usable].reshape(-1, math.prod(self.side))
        return squares


def widths_of(mining: Mining, cells: Callable[[], Cells]) -> list[Width]:
    """Return the widths that can bind. A square of one cell always holds."""
    given = (
        ("mining.width", mining.width, False),
        ("mining.bottom_width", mining.bottom_width, True),
    )
    rules = [Width(key, cells().square(width), kind) for key, width, kind in given if width]
    return [rule for rule in rules if rule.side != (1, 1)]


def unreachable(box: Ints, rules: Sequence[Width], precedence: Precedence, barred: Bools) -> Bools:
    """Add to the `barred` blocks those that no square can reach without them or rock."""
    squares, barred = [rule.squares(box) for rule in rules], barred.copy()
    ruled, untimed = [rule.blocks(box) for rule in rules], precedence.untimed()
    while True:
        before, barred = barred, untimed.delayed(barred.astype(np.int32), 1) > 0
        for listed, blocks in zip(squares, ruled, strict=True):
            covered = np.zeros(len(barred) + 1, dtype=bool)  # the last stands for air
            covered[listed[~np.append(barred, False)[listed].any(axis=1)]] = True
            barred[blocks] |= ~covered[blocks]
        if np.array_equal(before, barred):
            return barred
