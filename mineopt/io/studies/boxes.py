"""A bare grid: a row for every cell of `blocks.shape`, and no coordinates."""

import numpy as np

from mineopt.io.studies.placing import Placed
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.geometry.lattice import Grid
from mineopt.mine.geometry.slopes import slope_offsets
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings import Blocks, Slope
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError


def box_centres(keys: Blocks) -> Floats:
    """Return the centres of a bare grid, over 3 x cells, with x running fastest."""
    assert keys.shape
    first, size = _first_centre(keys), keys.size or (1, 1, 1)
    centres = np.empty((3, *keys.shape[::-1]))
    for axis, along in enumerate(np.indices(keys.shape[::-1], sparse=True)[::-1]):
        centres[axis] = first[axis] + along * size[axis]
    return centres.reshape(3, -1)


def _first_centre(keys: Blocks) -> Floats:
    return np.array(keys.origin) if keys.origin else np.array(keys.size or (1, 1, 1)) / 2


def box_placed(keys: Blocks) -> Placed:
    """Return a bare grid without the list of its cells, which a full box seldom needs."""
    assert keys.shape
    size, origin = np.array(keys.size or (1.0, 1.0, 1.0)), _first_centre(keys)
    origin[2] += keys.z_down * size[2] * (keys.shape[2] - 1)
    nothing = np.empty(0, np.int64)
    return Placed(Grid(origin, size * [1, 1, -1 if keys.z_down else 1], size), nothing, nothing)


def box_cells(keys: Blocks) -> Ints:
    assert keys.shape
    cells = np.indices(keys.shape[::-1], np.int32).reshape(3, -1)[::-1].copy()
    if keys.z_down:
        cells[2] = cells[2].max() - cells[2]
    return cells


def box_slopes(keys: Blocks, slope: Slope, grid: Grid) -> Precedence:
    assert keys.shape
    offsets = slope_offsets(slope, grid.size.tolist(), keys.shape, grid.rotation)
    offsets[:, 2] *= -1 if keys.z_down else 1
    return Precedence.from_box(keys.shape, offsets)


def with_box(keys: Blocks, sheet: Sheet) -> Blocks:
    if sheet.box is None or all(sheet.has(getattr(keys, axis)) for axis in "xyz"):
        return keys
    if keys.shape and keys.shape != sheet.box.shape:
        raise InputError(f"{sheet.name}: defines a grid of {sheet.box.shape}; remove blocks.shape")
    given = {name: part for name, part in sheet.box._asdict().items() if not getattr(keys, name)}
    return keys.model_copy(update={name: part for name, part in given.items() if part})
