"""Where a pit is limited by the end of the block model, and not by what pays."""

import numpy as np

from mineopt.mine.blocks import gone_in
from mineopt.mine.geometry.lattice import turned
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares


def edges_reached(mine: Mine, shares: Shares) -> list[str]:
    """Return those of `floor` and `side` at which blocks are mined, for a mine on a grid.

    An axis of one cell, as in a section, has no edges.
    """
    dug = shares.block[~gone_in(mine.blocks)[shares.block]]
    if (grid := mine.grid) is None or not len(dug):
        return []
    points = turned(np.array([mine.blocks[axis].values for axis in "xyz"]), grid.rotation)
    cells = points / grid.step[:, None]
    low, high, mined = np.nanmin(cells, axis=1), np.nanmax(cells, axis=1), cells[:, dug]
    at_low = (mined.min(axis=1) < low + 0.5) & (high > low + 0.5)
    at_high = (mined.max(axis=1) > high - 0.5) & (high > low + 0.5)
    return ["floor"] * bool(at_low[2]) + ["side"] * bool((at_low | at_high)[:2].any())
