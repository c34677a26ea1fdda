"""The ground as it stands after each period or phase."""

import numpy as np

from mineopt.mine.geometry.cells import ROCK, Cells
from mineopt.runtime.arrays import Floats, Ints


def ground_levels(cells: Cells, step: Ints, count: int) -> Floats:
    """Return the centre of each column's top, over (0 to `count` steps) x 3 x the plan's cells.

    `step` says when each block is taken, from 1, and is 0 if it stays. A column with no
    block has no level, and is NaN.
    """
    box = cells.box()
    taken = np.append(np.where(step > 0, step, count + 1), [count + 1, 0])[box]
    # A column that is mined out to its last block still has ground under it.
    floor = np.full(box.shape[:2], np.nan)
    x, y, z = cells.place[:, cells.place[0] >= 0]
    np.fmin.at(floor, (x, y), z)
    floor[box[..., 0] == ROCK] = 0
    across, along = np.indices(box.shape[:2]).reshape(2, -1)
    levels = np.empty((count + 1, 3, *box.shape[:2]))
    for done, level in enumerate(levels):
        height = np.maximum(((taken > done) * np.arange(1, box.shape[2] + 1)).max(axis=2), floor)
        level[:] = cells.grid.centres(
            np.array([across, along, np.nan_to_num(height).ravel() - 0.5])
        ).reshape(level.shape)
        level[2, np.isnan(height)] = np.nan
    return levels
