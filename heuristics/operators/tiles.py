"""Annealing on whole squares that tile each bench. Every such schedule keeps the widths.

Each bench's tiles are shifted against those above, as bricks are. The walls then step back by half
a tile for each bench, and not by a whole one.
"""

from dataclasses import replace

import numpy as np

from mineopt.heuristics.kernels.benches import Benches
from mineopt.mine.geometry.cells import ROCK
from mineopt.problem.problem import Problem
from mineopt.problem.reblocking import merged
from mineopt.runtime.arrays import Bools, Ints


def in_tiles(problem: Problem, benches: Benches) -> tuple[Ints, Problem | None]:
    """Return each block's tile, and the tiles' problem unless two would each need the other."""
    (tile, whole), nobody = tiles(benches), np.empty(0, np.int32)
    release = np.where(whole, 0, problem.n_periods)
    precedence = problem.precedence.with_arcs(nobody, nobody, nobody, release)
    return tile, merged(replace(problem, precedence=precedence), tile)


def tiles(benches: Benches) -> tuple[Ints, Bools]:
    """Return each block's tile, and whether that is clear of rock that stays.

    A tile at the grid's edge takes in the strip that is left there. A node that is not in the
    ground is a tile by itself.
    """
    sides = benches.rules[:, 1::-1].max(axis=0)
    margin = int(sides.max())
    box = benches.block.reshape(-1, benches.level // benches.row, benches.row)
    box = box[:, margin:-margin, margin:-margin]
    z, *places = np.indices(box.shape, sparse=True)
    name = z
    for place, count, side in zip(places, box.shape[1:], sides, strict=True):
        shift = z % 2 * (side // 2)
        last = np.maximum((count - shift) // side - 1, 0)
        name = name * count + np.clip((place - shift) // side, 0, last)
    alone = -1 - np.arange(len(benches.cell))
    alone[box[box >= 0]] = name[box >= 0]
    fits = bool((box.shape[1:] >= sides).all())
    clear = (alone < 0) | (fits & ~np.isin(alone, name[box == ROCK]))
    return np.unique(alone, return_inverse=True)[1], clear
