"""Whether each cut is worked as a face from its entry, judged on the cells of each phase."""

import math

import numpy as np

from mineopt.mine.blocks import dug_in
from mineopt.mine.geometry.cuts import TIED
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Ints

BY_SIDES = np.pad(np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]])[..., None], ((0, 0), (0, 0), (1, 1)))
"""Joins the cells over x, y and z that share a side within a bench."""


def cut_off_from_entries(mine: Mine, period: Ints) -> Ints:
    """Return the blocks of one deposit that no mined ground joins to their entry in their period.

    What the old plan of a replanned study has mined of a cut serves as its entry too.
    """
    from scipy import ndimage

    cells, dug, found = mine.cells, dug_in(mine.blocks), [np.empty(0, np.int64)]
    phase = np.where(cells.gone & ~dug, 0, mine.blocks["phase"].values)
    for number in np.setdiff1d(phase, 0).tolist():
        blocks = np.flatnonzero(phase == number)
        place = cells.place[:, blocks] - cells.place[:, blocks].min(axis=1, keepdims=True)
        when = np.full(place.max(axis=1) + 1, mine.n_periods + 1)
        when[*place] = own = np.where(dug[blocks], -1, period[blocks])
        cut = ndimage.label(when <= mine.n_periods, BY_SIDES)[0][*place]
        entered = dug[blocks] | _entries(mine, number, blocks, cut)
        for t in np.unique(own[(own >= 0) & (own < mine.n_periods)]).tolist():
            piece = ndimage.label(when <= t, BY_SIDES)[0][*place]
            found.append(blocks[(own == t) & ~np.isin(piece, piece[entered])])
    return np.concatenate(found)


def _entries(mine: Mine, phase: int, blocks: Ints, cut: Ints) -> Bools:
    keys, bench = mine.settings.phases, mine.cells.place[2, blocks]
    at_the_top = keys.access[phase - 1] if isinstance(keys.access, list) else keys.access or 0.0
    x, y = (
        mine.blocks[axis].values[blocks] * by
        for axis, by in zip("xy", mine.cells.stretch[:2], strict=True)
    )
    angle = (at_the_top + keys.turn * (bench.max() - bench)) % 360 * math.pi / 180
    reach = (x - x[0]) * np.sin(angle) + (y - y[0]) * np.cos(angle)
    tie, entries = TIED * mine.cells.grid.size[:2].min(), np.zeros(len(blocks), dtype=bool)
    for members in np.split(np.argsort(cut, kind="stable"), np.bincount(cut).cumsum()[1:-1]):
        entries[members[(reach[members] >= reach[members].max() - tie).argmax()]] = True
    return entries
