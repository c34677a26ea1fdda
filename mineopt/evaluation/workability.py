"""How workable a schedule is, and where its pit reaches the end of the block model."""

import numpy as np
import xarray as xr

from mineopt.evaluation.faces import BY_SIDES
from mineopt.evaluation.geometry import narrow_cells, periods_in_the_box
from mineopt.evaluation.tally import in_deposit
from mineopt.mine.blocks import gone_in
from mineopt.mine.geometry.lattice import turned
from mineopt.mine.labels import has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Bools, Floats, Ints

USUAL_WIDTH = 3
"""The width in cells below which a cut is narrow, unless the study has a width of its own."""


def workability(mine: Mine, shares: Shares) -> tuple[xr.Dataset, Bools | None]:
    """Return the figures by period, and which blocks are narrow. There are none without a grid."""
    if not has_coordinates(mine) or not all(each.mine.cells.is_compact for each in mine.deposits):
        return xr.Dataset(), None
    never = mine.n_periods
    period = np.full(mine.n_blocks, never)
    period[shares.block] = shares.period
    period[gone_in(mine.blocks)] = never
    narrow, counts, benches = np.zeros(mine.n_blocks, dtype=bool), [], []
    for _, span, own in mine.deposits:
        thin, by_period = _of_a_deposit(own, period[span])
        narrow[span.start + thin] = True
        counts.append(by_period[:2])
        benches.append(by_period[2:])
    (areas, faces), (deepest, vertical) = np.sum(counts, axis=0), np.max(benches, axis=0)
    weight = mine.tonnes.mean(axis=1) if "tonnes" in mine.blocks else np.ones(mine.n_blocks)
    total, narrowed = (
        np.bincount(period, part, never + 1)[:-1] for part in (weight, weight * narrow)
    )
    figures = {
        "narrow_share": ("period", narrowed / np.where(total > 0, total, np.nan)),
        "narrow_overall": narrowed.sum() / total.sum() if total.any() else np.nan,
        "working_areas": ("period", areas),
        "deepest_advance": ("period", deepest),
        "faces": ("period", faces),
        "vertical_advance": ("period", vertical),
    }
    return xr.Dataset(figures), narrow


def _of_a_deposit(mine: Mine, period: Ints) -> tuple[Ints, Floats]:
    """Return the narrow blocks, and by period the areas, faces, deepest and vertical advance."""
    from scipy import ndimage

    cells, never, width = mine.cells, mine.n_periods, mine.settings.mining.width
    box, when = periods_in_the_box(mine, period)
    across, along = np.minimum(cells.square(width) if width else USUAL_WIDTH, cells.shape[:2])
    figures = np.zeros((4, never))
    for t, around in enumerate(ndimage.find_objects(when + 1, never)):
        if around:
            mined = when[around] == t
            area, areas = ndimage.label(mined, np.ones((3, 3, 3)))
            spans = (z.stop - z.start for *_, z in ndimage.find_objects(area))
            faces = ndimage.label(mined, BY_SIDES)[1]
            figures[:, t] = areas, faces, mined.sum(axis=2).max(), max(spans)
    return box[narrow_cells(when, (across, along), never, cumulative=False)], figures


def edges_reached(mine: Mine, shares: Shares) -> list[str]:
    """Return those of `floor` and `side` at which blocks are mined, for a mine on a grid.

    An axis of one cell, as in a section, has no edges.
    """
    each = (
        _edges(own, in_deposit(shares, span).block - span.start) for _, span, own in mine.deposits
    )
    return sorted(set().union(*each))


def _edges(mine: Mine, blocks: Ints) -> list[str]:
    dug = blocks[~gone_in(mine.blocks)[blocks]]
    if (grid := mine.grid) is None or not len(dug):
        return []
    points = turned(np.array([mine.blocks[axis].values for axis in "xyz"]), grid.rotation)
    cells = points / grid.step[:, None]
    low, high, mined = np.nanmin(cells, axis=1), np.nanmax(cells, axis=1), cells[:, dug]
    at_low = (mined.min(axis=1) < low + 0.5) & (high > low + 0.5)
    at_high = (mined.max(axis=1) > high - 0.5) & (high > low + 0.5)
    return ["floor"] * bool(at_low[2]) + ["side"] * bool((at_low | at_high)[:2].any())
