"""How workable a schedule is, and where its pit reaches the end of the block model."""

import numpy as np
import xarray as xr

from mineopt.evaluation.geometry import narrow_cells, periods_in_the_box
from mineopt.mine.blocks import gone_in
from mineopt.mine.geometry.lattice import turned
from mineopt.mine.labels import has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Bools

USUAL_WIDTH = 3
"""The width in cells below which a cut is narrow, unless the study has a width of its own."""


def workability(mine: Mine, shares: Shares) -> tuple[xr.Dataset, Bools | None]:
    """Return the figures by period, and which blocks are narrow. There are none without a grid."""
    if not has_coordinates(mine) or not mine.cells.is_compact:
        return xr.Dataset(), None
    from scipy import ndimage

    cells, never = mine.cells, mine.n_periods
    period = np.full(mine.n_blocks, never)
    period[shares.block] = shares.period
    period[cells.gone] = never
    box, when = periods_in_the_box(mine, period)
    width = mine.settings.mining.width
    across, along = np.minimum(cells.square(width) if width else USUAL_WIDTH, cells.shape[:2])
    narrow = np.zeros(mine.n_blocks, dtype=bool)
    narrow[box[narrow_cells(when, (across, along), never, cumulative=False)]] = True
    weight = mine.tonnes.mean(axis=1) if "tonnes" in mine.blocks else np.ones(mine.n_blocks)
    total, thin = (np.bincount(period, part, never + 1)[:-1] for part in (weight, weight * narrow))
    areas, advance = np.zeros((2, never))
    for t, around in enumerate(ndimage.find_objects(when + 1, never)):
        if around:
            mined = when[around] == t
            areas[t] = ndimage.label(mined, np.ones((3, 3, 3)))[1]
            advance[t] = mined.sum(axis=2).max()
    figures = {
        "narrow_share": ("period", thin / np.where(total > 0, total, np.nan)),
        "narrow_overall": thin.sum() / total.sum() if total.any() else np.nan,
        "working_areas": ("period", areas),
        "deepest_advance": ("period", advance),
    }
    return xr.Dataset(figures), narrow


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
