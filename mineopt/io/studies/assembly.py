"""From sheets and keys to the parts of a study: its blocks, its own limits and its slopes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.io.studies.blocks import attribute_limits, block_model, open_table
from mineopt.io.studies.boxes import box_cells, box_centres, box_placed, box_slopes, with_box
from mineopt.io.studies.mass import Space
from mineopt.io.studies.placing import place
from mineopt.io.studies.rates import with_material_rates
from mineopt.io.studies.regridding import equal_shares, merged, regrid
from mineopt.io.studies.slopes import grid_precedence
from mineopt.io.studies.stated_units import with_stated_units
from mineopt.io.tables.columns import Table
from mineopt.io.tables.headings import extent_columns
from mineopt.io.tables.scenarios import points_of
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.geometry.lattice import Grid
from mineopt.mine.precedence import Precedence
from mineopt.mine.resources import AttributeLimit
from mineopt.mine.settings import Blocks, Settings
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.ceilings import MOST_BLOCKS, refuse_above
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import matches

GRID_KEYS = ("extent", "reblock", "duplicates", "strays", "holes", "rotation")


class Parts(NamedTuple):
    """The parts of a study. `settings` include what the table says of its own grid, if any."""

    settings: Settings
    blocks: xr.Dataset
    limits: tuple[AttributeLimit, ...]
    precedence: Precedence
    grid: Grid | None = None
    block_of_row: Ints | None = None


def repeated(parts: Parts, count: int) -> Parts:
    """Give the parts so many scenarios, by repeating the one that they have if need be."""
    if parts.blocks.sizes["scenario"] == count:
        return parts
    blocks = parts.blocks.isel(scenario=[0] * count).assign_coords(scenario=np.arange(1, count + 1))
    limits = tuple(a._replace(amounts=a.amounts.repeat(count, axis=1)) for a in parts.limits)
    return parts._replace(blocks=blocks, limits=limits)


def assemble(
    sheets: Sequence[Sheet],
    settings: Settings,
    origin: str,
    read_slopes: Callable[[int], Precedence] | None,
) -> Parts:
    keys = with_box(settings.blocks, sheets[0])
    downward = any(matches(keys.z, [name]) for name in sheets[0].downward)
    if downward and "z_down" not in keys.model_fields_set:
        keys = keys.model_copy(update={"z_down": True})
    settings = settings.model_copy(update={"blocks": keys})
    if keys.shape:
        cells = np.prod(keys.shape, dtype=float)
        refuse_above(cells, MOST_BLOCKS, "blocks", f"{origin}: blocks.shape")
    table = open_table(sheets, settings)
    settings = with_stated_units(table, settings, origin)
    if read_slopes:
        parts = _with_listed_slopes(table, settings, origin, read_slopes)
    else:
        parts = _on_a_grid(table, settings, origin)
    if settings.mining.depth_cost and "z" not in parts.blocks.coords:
        raise InputError(f"{origin}: mining.depth_cost: needs the blocks' coordinates")
    return parts


def _with_listed_slopes(
    table: Table, settings: Settings, origin: str, read_slopes: Callable[[int], Precedence]
) -> Parts:
    keys = settings.blocks
    if given := [name for name in GRID_KEYS if getattr(keys, name) is not None]:
        raise InputError(f"{origin}: blocks.{given[0]}: does not go with slope.file; remove it")
    if keys.origin and not keys.shape:
        raise InputError(f"{origin}: blocks.origin: does not go with slope.file; remove it")
    named = {"x", "y", "z"} & keys.model_fields_set or all(map(table.sheets[0].has, "xyz"))
    points = coordinates(table, keys) if keys.shape or named else None
    blocks = block_model(
        table, points, Space(math.prod(keys.size) if keys.size else None), settings
    )
    blocks = with_material_rates(blocks, settings, origin)
    return Parts(settings, blocks, attribute_limits(table, settings), read_slopes(table.n_blocks))


def _on_a_grid(table: Table, settings: Settings, origin: str) -> Parts:
    keys, slope, sheet = settings.blocks, settings.slope, table.sheets[0]
    points, extents = coordinates(table, keys), _extents(sheet, keys)
    size_known = keys.size or not (keys.shape or keys.coordinates == "index")
    if slope.angle not in (None, 90) and not size_known:
        raise InputError(
            f"{origin}: blocks.size: slope.angle needs the blocks' size, which cell numbers do not "
            "show; for cubes, [1, 1, 1] will do"
        )
    placed = box_placed(keys) if keys.shape else place(points, extents, keys, sheet)
    volumes = None if extents is None else extents.prod(axis=0)
    cell = float(placed.grid.size.prod())
    share = None if volumes is None else volumes / cell
    if keys.duplicates == "share" and share is None:
        share = equal_shares(placed, table.n_blocks)
    blocks = block_model(table, points, Space(cell if size_known else None, share), settings)
    limits = attribute_limits(table, settings)

    blocks = with_material_rates(blocks, settings, origin)
    if keys.shape and not (keys.reblock or slope.domain or isinstance(slope.angle, str)):
        return Parts(settings, blocks, limits, box_slopes(keys, slope, placed.grid), placed.grid)
    if keys.shape:
        placed = placed._replace(rows=np.arange(table.n_blocks), cells=box_cells(keys))
    regridded = regrid(placed, volumes, keys, sheet)
    if regridded.block_of_row is not None:
        blocks = merged(blocks, regridded, settings)
        limits = tuple(each._replace(amounts=regridded.sums(each.amounts)) for each in limits)
    precedence = grid_precedence(settings, regridded, blocks, origin)
    blocks = blocks.drop_vars("angle", errors="ignore")
    return Parts(settings, blocks, limits, precedence, regridded.grid, regridded.block_of_row)


def coordinates(table: Table, keys: Blocks) -> Floats:
    """Return the coordinates (3 x blocks) as the user gave them, or a bare grid's centres."""
    if keys.shape:
        return box_centres(keys)
    points = points_of(table.sheets[0], keys)
    for sheet in table.sheets[1:]:
        if (moved := points_of(sheet, keys) != points).any():
            row, axis = np.argwhere(moved.T)[0]
            raise InputError(
                f"{sheet.at(row)}: {'xyz'[axis]} differs from {table.sheets[0].name}; every "
                "scenario must list the same blocks"
            )
    return points


def _extents(sheet: Sheet, keys: Blocks) -> Floats | None:
    if keys.extent:
        extents = np.array([sheet.numbers(n, "blocks.extent", signed=False) for n in keys.extent])
        if not extents.all():
            raise InputError(f"{sheet.at(int(extents.min(axis=0).argmin()))}: a size is 0")
        return extents
    names = None if keys.shape else extent_columns(sheet)
    if (
        names
        and not {keys.x, keys.y, keys.z} & set(names)
        and any(np.ptp(sheet.parsed(name, "blocks.extent")) > 1e-6 for name in names)
    ):
        quoted = ", ".join(f'"{name}"' for name in names)
        raise InputError(
            f"{sheet.name}: the blocks differ in size, so the model is sub-blocked; to merge them "
            f"into their parent cells, set blocks.extent = [{quoted}]"
        )
    return None
