"""The blocks as cells of a grid whose third axis points up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.mine.blocks import gone_in, n_parcels
from mineopt.mine.geometry.lattice import SAMPLE, Grid, spacing
from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Bools, Floats, Ints

AIR, ROCK = -1, -2
"""The codes of a cell that has no block in the ground. Such rock is never mined."""
ROUNDED = 1e-9
"""A length that is this share of a cell from a whole number of cells counts as that number."""
MOST_CELLS = 200_000_000


class Cells(NamedTuple):
    """The blocks' cells. `place` is 3 x blocks, from 0, and -1 for a parcel of an opening pile."""

    place: Ints
    grid: Grid
    gone: Bools
    regions: tuple[tuple[slice, slice], ...] = ()
    """Where each of several deposits lies along x and y. All around them is rock."""

    @classmethod
    def of(
        cls,
        blocks: xr.Dataset,
        grid: Grid | None,
        precedence: Precedence,
        size: Sequence[float] | None,
    ) -> "Cells":
        """Find the cells. Without a `grid`, one is inferred, with cells of any `size` given."""
        count = blocks.sizes["block"] - n_parcels(blocks)
        points = np.array([blocks[axis].values[:count] for axis in "xyz"], dtype=float)
        if grid is None:
            step = spacing(points)
            block, above = precedence.arcs(np.arange(0, count, 1 + count // SAMPLE))
            step[2] *= -1 if (points[2, above] - points[2, block]).sum() < 0 else 1
            grid = Grid(points[:, 0], step, np.abs(step) if size is None else np.array(size, float))
        index = grid.cells(points)
        low = index.min(axis=1)
        index = np.pad(index - low[:, None], ((0, 0), (0, n_parcels(blocks))), constant_values=-1)
        return cls(index, grid._replace(origin=grid.origin + grid.step * low), gone_in(blocks))

    @classmethod
    def side_by_side(cls, deposits: Sequence["Cells"], gone: Bools, gap: int) -> "Cells":
        """Lay deposits out along x with their tops level, so that one search can move in all.

        The lengths of the `grid` then hold for the first alone.
        """
        top, start = max(each.shape[2] for each in deposits), 0
        places, regions = [], []
        for each in deposits:
            across, along, height = each.shape
            places.append(each.place + np.c_[[start, 0, top - height]])
            regions.append((slice(start, start + across), slice(along)))
            start += across + gap
        place = np.hstack(places)
        place = np.pad(place, ((0, 0), (0, len(gone) - place.shape[1])), constant_values=-1)
        return cls(place, deposits[0].grid, gone, tuple(regions))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple((self.place.max(axis=1) + 1).tolist())

    @property
    def stretch(self) -> Floats:
        """The length of a unit of each coordinate. It is 1 unless the coordinates are indices."""
        return self.grid.size / np.abs(self.grid.step)

    @property
    def is_compact(self) -> bool:
        """Whether its box is small enough to be held cell by cell."""
        return math.prod(self.shape) <= MOST_CELLS

    def box(self) -> Ints:
        """Return each cell's block, or `AIR` or `ROCK`, over x, y and z.

        An absent cell is rock if a block lies above it. A block that is gone is air.
        """
        placed = np.flatnonzero(self.place[0] >= 0)
        box = np.full(self.shape, ROCK if self.regions else AIR, np.int32)
        for region in self.regions:
            box[region] = AIR
        box[tuple(self.place[:, placed])] = placed
        covered = np.logical_or.accumulate(box[..., ::-1] >= 0, axis=2)[..., ::-1]
        box[covered & (box < 0)] = ROCK
        box[tuple(self.place[:, placed[self.gone[placed]]])] = AIR
        return box

    def square(self, width: float) -> tuple[int, int]:
        """Return the cells along x and y that a width takes."""
        across, along = np.ceil(width / self.grid.size[:2] - ROUNDED).clip(1).tolist()
        return int(across), int(along)

    def benches(self, height: float) -> int:
        """Return the whole benches within a height."""
        return int(min(height / self.grid.size[2] + ROUNDED, MOST_CELLS))
