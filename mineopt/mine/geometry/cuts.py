"""The cuts of the phases, and the entries from which they are worked as faces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from mineopt.mine.blocks import dug_in
from mineopt.mine.geometry.cells import Cells
from mineopt.mine.geometry.pieces import components
from mineopt.mine.settings.blocks import Phases
from mineopt.runtime.arrays import Bools, Floats, Ints

TIED = 1e-6
"""Blocks that differ by less than this share of a cell lie equally far towards an azimuth."""


class Cuts(NamedTuple):
    """The pieces of each bench of each phase, in which blocks are joined by their sides.

    In a replanned study a cut still has the blocks that the old plan mined, and goes on from them.
    """

    cut: Ints
    """Each block's cut, or -1 if it has none or is gone."""
    azimuth: Floats
    """The azimuth of access at each cut's entry, and NaN at every other block."""
    exposed: Bools
    """Marks the blocks that need no neighbour: the entries, and those beside what is mined."""
    block: Ints
    neighbour: Ints
    """Each block that is not exposed, with each that lies beside it in its cut. Sorted."""

    @classmethod
    def of(cls, cells: Cells, blocks: xr.Dataset, keys: Phases) -> "Cuts":
        phase, dug = blocks["phase"].values, dug_in(blocks)
        phase = np.where(cells.gone & ~dug, 0, phase)
        block, neighbour = _sides(cells, phase)
        cut = np.where(phase > 0, components(len(phase), block, neighbour), -1)
        azimuth = _entries(cells, blocks, phase, cut, keys)
        exposed = np.isfinite(azimuth)
        exposed[block[dug[neighbour]]] = True
        needs = ~(exposed[block] | dug[block])
        order = np.lexsort([neighbour[needs], block[needs]])
        pairs = block[needs][order], neighbour[needs][order]
        return cls(np.where(dug, -1, cut), azimuth, exposed & ~dug, *pairs)

    @classmethod
    def joined(cls, parts: Sequence[tuple[slice, "Cuts"]], n_blocks: int) -> "Cuts":
        """Number the cuts of several deposits, each with its span of the blocks, as one mine's."""
        cut, azimuth = np.full(n_blocks, -1), np.full(n_blocks, np.nan)
        exposed = np.zeros(n_blocks, dtype=bool)
        for span, part in parts:
            cut[span] = np.where(part.cut < 0, -1, span.start + part.cut)
            azimuth[span], exposed[span] = part.azimuth, part.exposed
        block, neighbour = np.hstack([span.start + np.array(part[3:]) for span, part in parts])
        return cls(cut, azimuth, exposed, block, neighbour)

    @property
    def sizes(self) -> Ints:
        """The number of blocks in each block's cut."""
        return np.bincount(self.cut + 1)[self.cut + 1]

    def distances(self, passable: Bools, panel: Ints | None = None) -> Floats:
        """Count the steps from an exposed block over `passable` ones; infinite with no way.

        With each block's `panel`, a way never turns back to an earlier one.
        """
        from scipy.sparse.csgraph import dijkstra

        way, n = passable[self.block] & passable[self.neighbour], len(self.cut)
        way &= True if panel is None else panel[self.neighbour] <= panel[self.block]
        steps = sparse.csr_array(
            (np.ones(way.sum()), (self.neighbour[way], self.block[way])), (n, n)
        )
        if not len(first := np.flatnonzero(self.exposed & passable)):
            return np.full(n, np.inf)
        found: Floats = dijkstra(steps, indices=first, min_only=True)
        return found


def _sides(cells: Cells, phase: Ints) -> tuple[Ints, Ints]:
    """Return the pairs of blocks of one phase that share a side within a bench, both ways round."""
    box, members = np.full(cells.shape, -1, np.int32), np.flatnonzero(phase > 0)
    box[tuple(cells.place[:, members])] = members
    pairs, phase = [], np.append(phase, 0)
    for one, other in ((box[:-1], box[1:]), (box[:, :-1], box[:, 1:])):
        alike = (one >= 0) & (phase[one] == phase[other])
        pairs += [[one[alike], other[alike]], [other[alike], one[alike]]]
    block, neighbour = np.hstack(pairs).astype(np.int64)
    return block, neighbour


def _entries(cells: Cells, blocks: xr.Dataset, phase: Ints, cut: Ints, keys: Phases) -> Floats:
    """Return the azimuth at the block of each cut that lies furthest that way, and else NaN."""
    members, count = np.flatnonzero(phase > 0), int(phase.max())
    phase, cut, bench = phase[members], cut[members], cells.place[2, members]
    top = np.zeros(count + 1, np.int64)
    np.maximum.at(top, phase, bench)
    azimuth = (np.array(keys.azimuths(count))[phase] + keys.turn * (top[phase] - bench)) % 360
    points = np.array([blocks[axis].values[members] for axis in "xy"], float)
    east, north = (points - points[:, :1]) * cells.stretch[:2, None]
    towards = east * np.sin(np.radians(azimuth)) + north * np.cos(np.radians(azimuth))
    furthest = np.full(len(cells.gone), -np.inf)
    np.maximum.at(furthest, cut, towards)
    tied = np.flatnonzero(towards >= furthest[cut] - TIED * cells.grid.size[:2].min())
    entry, found = tied[np.unique(cut[tied], return_index=True)[1]], np.full(len(furthest), np.nan)
    found[members[entry]] = azimuth[entry]
    return found
