"""From rows to blocks: doubles, sub-blocks, a coarser grid, and holes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from mineopt.io.studies.classes import counted
from mineopt.io.studies.placing import Placed
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.blocks import accepted_name, materials_in, mixing_weights, numbered_labels
from mineopt.mine.geometry.lattice import OFF_CENTRE, Grid
from mineopt.mine.settings import Blocks, Settings
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

BARREN_VOTE = 1e-6


class DoublesError(InputError):
    evenly = False
    """Whether every block appears equally often."""
    stacked = False
    """Whether the repeated rows are copies of one table, one under the other."""


class HolesError(InputError):
    """Some cells under rock are absent, and the study does not say what they are."""

    def __init__(self, name: str, count: int, first: Floats) -> None:
        place = ", ".join(f"{each:.10g}" for each in first)
        self.cause = f"{count:,} cells under rock are absent, the first at ({place})"
        super().__init__(
            f'{name}: {self.cause}; set blocks.holes to "fill" if they are waste, or to "air" if '
            "they are voids. If the table is sub-blocked, name its size columns in blocks.extent"
        )


class Regridded(NamedTuple):
    """Each block's cell, and each row's block: -1 if it is left out, None if rows are blocks."""

    grid: Grid
    cells: Ints
    block_of_row: Ints | None

    def sums(self, amounts: Floats) -> Floats:
        """Add up the amounts of each block's rows, along the first axis."""
        assert self.block_of_row is not None
        rows = np.flatnonzero(self.block_of_row >= 0)
        shape = self.cells.shape[1], len(amounts)
        members = sparse.csr_array((np.ones(len(rows)), (self.block_of_row[rows], rows)), shape)
        total: Floats = members @ amounts.reshape(len(amounts), -1).astype(float)
        return total.reshape(shape[0], *amounts.shape[1:])


def regrid(placed: Placed, volumes: Floats | None, keys: Blocks, sheet: Sheet) -> Regridded:
    """Turn placed rows into blocks. `volumes` are those of the rows, if they are sub-blocks."""
    grid, rows, cells = placed
    number = _numbers(cells)
    if volumes is not None:
        _refuse_overlaps(number, volumes[rows] / grid.size.prod(), rows, sheet)
    elif (
        keys.duplicates not in ("merge", "share") and (again := pd.Index(number).duplicated()).any()
    ):
        if keys.duplicates != "first":
            raise _doubles(number, again, rows, sheet)
        warn("%s: leaves out %d rows that repeat a block", sheet.name, again.sum())
        rows, cells = rows[~again], cells[:, ~again]
    if keys.reblock:
        grid, cells = grid.coarser(keys.reblock), cells // np.array(keys.reblock, np.int32)[:, None]
    block_of_row = None
    if keys.reblock or keys.duplicates or volumes is not None or len(rows) < len(sheet.frame):
        block_of_row = np.full(len(sheet.frame), -1)
        block_of_row[rows] = pd.factorize(_numbers(cells))[0]
        cells = cells[:, np.unique(block_of_row[rows], return_index=True)[1]]

    count, holes = _holes(cells, listed=keys.holes == "fill")
    if count and keys.holes == "fill":
        cells = np.hstack([cells, holes])
        block_of_row = np.arange(len(sheet.frame)) if block_of_row is None else block_of_row
    elif count and keys.holes is None:
        raise HolesError(sheet.name, count, grid.centres(holes)[:, 0])
    return Regridded(grid, cells, block_of_row)


def equal_shares(placed: Placed, n_rows: int) -> Floats:
    """Return each row's share of its cell, where the rows of a cell are its equal sub-blocks."""
    cell, share = pd.factorize(_numbers(placed.cells))[0], np.ones(n_rows)
    share[placed.rows] = 1 / np.bincount(cell)[cell]
    return share


def merged(rows: xr.Dataset, regridded: Regridded, settings: Settings) -> xr.Dataset:
    """Merge rows into blocks. Tonnes, metal and values add up, and the heaviest label wins.

    It is gone if all its rows are, and its window is the narrowest of theirs.
    """
    rows = with_accepted_rows(rows, settings)
    sums, shape = regridded.sums, (rows.sizes["block"], rows.sizes["scenario"])
    weight = rows["tonnes"].values if "tonnes" in rows else np.ones(shape)
    mass, empty = sums(weight), sums(np.ones(shape[0])) == 0
    known = weight * ~rows["no_data"].values if "no_data" in rows else weight

    def commonest(labels: Any, weight: Floats) -> Any:
        codes, names = pd.factorize(labels.ravel())
        votes = [
            sums((weight + 1e-9) * (codes.reshape(labels.shape) == c)) for c in range(len(names))
        ]
        return np.asarray(names, dtype=object)[np.argmax(votes, axis=0)]

    def extreme(which: np.ufunc, periods: Ints | Floats) -> Floats:
        assert regridded.block_of_row is not None
        extremes, block = np.full(len(mass), np.nan), regridded.block_of_row
        counted = (block >= 0) & (periods > 0)
        which.at(extremes, block[counted], periods[counted])
        return np.asarray(np.nan_to_num(extremes))

    found, weights = {}, mixing_weights(rows, settings)
    array: Any
    for name, variable in rows.data_vars.items():
        if name == "grade":
            array = (
                sums(variable.values * weight[..., None]) / np.where(mass > 0, mass, 1)[..., None]
            )
        elif name == "material":
            array = commonest(variable.values, weight)
        elif name in weights:
            mix = weights[str(name)]
            array = sums(variable.values * mix) / np.where(empty[:, None], 1, sums(mix))
            array[empty] = np.median(array[~empty])
        elif name == "phase":
            array = commonest(variable.values, weight[:, 0]).astype(np.int32) * ~empty
        elif name == "forbidden":
            array = 2 * sums(variable.values * weight[:, :1]) > mass[:, :1]
        elif name == "angle":
            array = extreme(np.fmin, variable.values)
            array[empty] = array[~empty].min()
        elif name == "gone":
            array = (sums(~variable.values) == 0) & ~empty
        elif name in ("earliest", "latest"):
            array = extreme(np.fmax if name == "earliest" else np.fmin, variable.values).astype(
                np.int32
            )
        else:
            array = sums(variable.values)
        found[name] = (variable.dims, array)
    if empty.any():
        if "tonnes" not in rows or "value" in rows or "destination_value" in rows:
            raise InputError('blocks.holes: "fill" needs tonnes and costs, and no ready values')
        found["tonnes"][1][empty] = np.median(mass[~empty])
    if "no_data" in rows or empty.any():
        found["no_data"] = (("block", "scenario"), (2 * sums(known) < mass) | empty[:, None])
    coords: dict[Any, Any] = {k: v for k, v in rows.coords.items() if "block" not in v.dims}
    centres = regridded.grid.centres(regridded.cells)
    coords["block"] = np.arange(len(mass))
    coords |= {axis: ("block", along) for axis, along in zip("xyz", centres, strict=True)}
    if "domain" in rows.coords:
        coords["domain"] = ("block", commonest(rows["domain"].values, weight[:, 0]))
    if "class" in rows.coords:  # a block with any metal that counts is of a class that counts
        counts = counted(rows, settings)
        votes = weight[:, 0] * np.where(counts, 1, BARREN_VOTE)
        coords["class"] = ("block", np.where(empty, "", commonest(rows["class"].values, votes)))
    return without_full_shares(xr.Dataset(found, coords), settings)


def _numbers(cells: Ints) -> Ints:
    return np.asarray(np.ravel_multi_index(tuple(cells), tuple(cells.max(axis=1) + 1)))


def _doubles(number: Ints, again: Any, rows: Ints, sheet: Sheet) -> InputError:
    second = int(again.argmax())
    first = int((number == number[second]).argmax())
    counts = np.unique(number, return_counts=True)[1]
    advice = 'remove one, or set blocks.duplicates to "first", "merge" or "share"'
    if counts.min() == counts.max():
        advice = (
            f"each block comes {counts[0]} times. If these are scenarios, name their column in "
            "blocks.scenario, or set blocks.stacked = true; if sub-blocks, set "
            'blocks.duplicates = "share"'
        )
    twin = sheet.locate(int(rows[first]))
    error = DoublesError(f"{sheet.at(int(rows[second]))}: is the same block as {twin}; {advice}")
    error.evenly = counts.min() == counts.max()
    error.stacked = error.evenly and not again[: len(counts)].any()
    return error


def _refuse_overlaps(number: Ints, share: Floats, rows: Ints, sheet: Sheet) -> None:
    cell = pd.factorize(number)[0]
    if (full := np.bincount(cell, share) > 1 + OFF_CENTRE).any():
        row = int(rows[np.flatnonzero(cell == full.argmax())[-1]])
        raise InputError(f"{sheet.at(row)}: the sub-blocks of this cell more than fill it")


def _holes(cells: Ints, listed: bool) -> tuple[int, Ints]:
    """Count the absent cells between two blocks of a column, and return all or the first."""
    shape = tuple(cells.max(axis=1) + 1)
    if cells.shape[1] == np.prod(shape, dtype=float):
        return 0, cells[:, :0]
    number = np.sort(_numbers(cells))
    gaps = (np.diff(number) - 1) * (np.diff(number // shape[2]) == 0)
    at = np.flatnonzero(gaps)[: None if listed else 1]
    steps = np.arange(gaps[at].sum()) - np.repeat(gaps[at].cumsum() - gaps[at], gaps[at])
    holes = np.unravel_index(np.repeat(number[at] + 1, gaps[at]) + steps, shape)
    return int(gaps.sum()), np.array(holes, np.int32)


def with_accepted_rows(rows: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Mark the rows that each destination accepts, and take the gain out of the others' values.

    In a merged block, a plant earns nothing on the parts that it does not accept. Their tonnes
    still pass through it, at its cost, since a block is mined and hauled whole.
    """
    rows = rows.copy()
    for d, (name, place) in enumerate(settings.destinations.items()):
        labels = settings.flowsheet.materials(name)
        if not labels or (taken := _accepts(rows, labels)).all():
            continue
        share = ("block", "scenario"), np.broadcast_to(1.0 * taken, rows["material"].shape)
        for key in (accepted_name(name, element) for element in (None, *place.recovery)):
            rows[key] = rows.variables[key] * xr.Variable(*share) if key in rows else share
        if place.value:
            values = rows["destination_value"].values.copy()
            values[..., d] = np.where(taken, values[..., d], np.minimum(values[..., d], 0))
            rows["destination_value"] = (rows["destination_value"].dims, values)
    return rows


def without_full_shares(blocks: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Drop each accepted share that is 1 for every block that may go to its destination."""
    for name, place in settings.destinations.items():
        for key in (accepted_name(name, element) for element in (None, *place.recovery)):
            if key in blocks and (labels := settings.flowsheet.materials(name)):
                partly = _accepts(blocks, labels) & (blocks[key].values < 1 - 1e-12)
                blocks = blocks if partly.any() else blocks.drop_vars(key)
    return blocks


def _accepts(blocks: xr.Dataset, accepts: list[str]) -> Bools:
    codes, materials = numbered_labels(materials_in(blocks))
    taken: Bools = np.isin(materials, accepts)[codes]
    return taken
