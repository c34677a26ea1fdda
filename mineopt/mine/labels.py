"""Finding the blocks that a user's rows stand for: by coordinates, or else by labels."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mineopt.mine.blocks import n_in_table, n_parcels
from mineopt.mine.geometry.lattice import OFF_CENTRE, spacing, turned
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import SCENARIO_NAMES, fold

AXES = ("x", "y", "z")


def has_coordinates(mine: Mine) -> bool:
    return all(axis in mine.blocks.coords for axis in AXES)


def blocks_at(mine: Mine, points: Floats, guess: Ints | None = None, deposits: Any = None) -> Ints:
    """Find the block at each of 3 x n points, or -1 for none. A `guess` is tried first.

    `deposits` names the deposit of each point. It is needed where two deposits overlap.
    """
    centres = np.array([mine.blocks[axis].values for axis in AXES], dtype=float)
    found = np.full(points.shape[1], -1)
    if guess is not None:
        known = (guess >= 0) & (guess < mine.n_blocks)
        same = known & (centres[:, guess * known] == points).all(axis=0)
        if deposits is not None and mine.settings.deposits:
            same &= mine.blocks["deposit"].values[guess * known] == deposits
        found[same] = guess[same]
    rest = (found < 0) & np.isfinite(points).all(axis=0)
    for name, span, own in mine.deposits if rest.any() else ():
        asked = np.flatnonzero(rest & (deposits is None or not name or deposits == name))
        block = _nearest(own, points[:, asked])
        asked, block = asked[block >= 0], block[block >= 0]
        if len(twice := asked[found[asked] >= 0]):
            place = ", ".join(f"{each:.10g}" for each in points[:, twice[0]])
            raise InputError(
                f"{mine.origin}: two deposits have a block at ({place}), so a table of its blocks "
                "needs the column 'deposit'"
            )
        found[asked] = span.start + block
    return found


def _nearest(mine: Mine, points: Floats) -> Ints:
    from scipy.spatial import KDTree

    centres, grid = np.array([mine.blocks[axis].values for axis in AXES], dtype=float), mine.grid
    step, rotation = (np.abs(grid.step), grid.rotation) if grid else (spacing(centres), 0.0)
    cells, asked = (turned(each, rotation).T / step for each in (centres, points))
    distance, nearest = KDTree(cells[: n_in_table(mine.blocks)]).query(asked, p=np.inf)
    return np.where(distance <= 2 * OFF_CENTRE, nearest, -1)  # as both may have been rounded


def by_block_and_scenario(amounts: ArrayLike, mine: Mine, key: str) -> Floats:
    """Check and align a user's numbers, and return them over blocks x scenarios."""
    if (parcels := n_parcels(mine.blocks)) and len(amounts) != mine.n_blocks:  # type: ignore[arg-type]
        table = mine.blocks.isel(block=slice(-parcels)).assign_attrs(parcels=0)
        aligned = by_block_and_scenario(amounts, mine.altered(blocks=table), key)
        return np.pad(aligned, ((0, parcels), (0, 0)))
    amounts = in_block_order(amounts, mine, key)
    try:
        array = np.array(amounts, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key}: the amounts must be numbers") from None
    shape = (mine.n_blocks, mine.n_scenarios)
    if array.shape not in (shape, shape[:1], (shape[0], 1)):
        raise InputError(
            f"{key}: the amounts have the shape {array.shape}, and need {shape[:1]} or {shape}: "
            "blocks, or blocks x scenarios"
        )
    array = array.reshape(shape[0], -1)
    if (wrong := ~np.isfinite(array).all(axis=1)).any():
        raise InputError(f"{key}: the amount of block {wrong.argmax()} is NaN or infinite")
    return np.broadcast_to(array, shape)


def in_block_order(amounts: Any, mine: Mine, key: str) -> Any:
    """Put a DataArray, Series or DataFrame in the order of the mine's blocks and scenarios.

    Anything without labels comes back as it is.
    """
    if isinstance(amounts, pd.Series) and isinstance(amounts.index, pd.MultiIndex):
        across = [name for name in amounts.index.names if fold(str(name)) in SCENARIO_NAMES]
        if across and amounts.index.is_unique:
            amounts = amounts.unstack(across[0])
    if isinstance(amounts, xr.DataArray):
        amounts = _as_frame(amounts, key)
    if not isinstance(amounts, pd.Series | pd.DataFrame):
        return amounts
    if isinstance(amounts, pd.DataFrame) and amounts.shape[1] > 1:
        amounts = _by_scenario(amounts, mine, key)
    if len(amounts) != mine.n_blocks and not _is_placed(amounts.index, mine):
        return amounts.to_numpy()  # whose wrong shape is then reported
    block = _blocks_of(amounts.index, mine, key)
    counts = np.bincount(block[block >= 0], minlength=mine.n_blocks)
    if (counts != 1).any():
        wrong = int((counts != 1).argmax())
        raise InputError(f"{key}: the amounts have {counts[wrong]} rows for block {wrong}, not one")
    rows = np.flatnonzero(block >= 0)
    return amounts.to_numpy()[rows[block[rows].argsort()]]


def in_period_order(levels: Any, n_periods: int, key: str) -> Any:
    """Turn a Series or DataArray over periods into a list. Anything else comes back as it is."""
    if isinstance(levels, xr.DataArray):
        if not levels.ndim:
            return levels.item()
        levels = levels.to_series()
    if not isinstance(levels, pd.Series):
        return levels
    if not any(set(levels.index) == set(range(first, first + n_periods)) for first in (0, 1)):
        raise InputError(f"{key}: its labels must be the periods 1 to {n_periods}")
    return levels.sort_index().tolist()


def _as_frame(array: xr.DataArray, key: str) -> pd.DataFrame:
    """Return a table over blocks x scenarios, with all that identifies a block in its index."""
    across = [dim for dim in array.dims if fold(str(dim)) in SCENARIO_NAMES]
    along = [dim for dim in array.dims if dim not in across]
    if set(along) == set(AXES):
        array, along = array.stack(row=along, create_index=False), ["row"]
    if "block" in along:
        along, across = ["block"], [dim for dim in array.dims if dim != "block"]
    if not along or len(across) > 1 or array.ndim > 2:
        raise InputError(f"{key}: the amounts are over {array.dims}, not blocks and scenarios")
    array = array.transpose(along[0], ...)
    placed = [axis for axis in AXES if axis in array.coords and array[axis].dims == (along[0],)]
    levels = {axis: array[axis].values for axis in (placed if len(placed) == 3 else ())}
    if levels and "deposit" in array.coords and array["deposit"].dims == (along[0],):
        levels["deposit"] = array["deposit"].values
    if along[0] in array.coords:
        levels = {str(along[0]): array[along[0]].values} | levels
    index = pd.RangeIndex(len(array), name="block")
    if levels:
        index = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    columns = array[array.dims[1]].values if array.ndim == 2 else None
    return pd.DataFrame(array.values.reshape(len(array), -1), index, columns)


def _by_scenario(frame: pd.DataFrame, mine: Mine, key: str) -> pd.DataFrame:
    """Sort columns that are numbered from 0 or 1, or are named as au_1, au_2, ... are."""
    numbers = [str(label).removesuffix(".0") for label in frame]
    endings = pd.Series(numbers).str.extract(r"(\d+)$")[0].astype(float)
    if frame.shape[1] != mine.n_scenarios or endings.isna().any():
        return frame
    if sorted(endings) != list(np.arange(mine.n_scenarios) + min(endings.min(), 1)):
        raise InputError(f"{key}: the amounts' scenarios must be 1 to {mine.n_scenarios}")
    return frame.iloc[:, endings.argsort().to_numpy()]


def _is_placed(index: pd.Index, mine: Mine) -> bool:
    return set(AXES) <= set(index.names) and has_coordinates(mine)


def _blocks_of(index: pd.Index, mine: Mine, key: str) -> Ints:
    numbers, named = pd.RangeIndex(mine.n_blocks), "block" in index.names
    labels = index.get_level_values("block" if named else 0)
    if _is_placed(index, mine):
        points = np.array([index.get_level_values(axis) for axis in AXES], dtype=float)
        deposits = (
            index.get_level_values("deposit").to_numpy() if "deposit" in index.names else None
        )
        return blocks_at(mine, points, numbers.get_indexer(labels) if named else None, deposits)
    # Columns of the table that the study was made from carry that table's labels.
    data = getattr(mine, "data", None)
    table = data.index if isinstance(data, pd.DataFrame) else None
    table = data.indexes.get("block") if isinstance(data, xr.Dataset) else table
    choices = [(numbers, labels)]
    if table is not None and len(table) == mine.n_blocks:
        given = index if index.nlevels == table.nlevels > 1 else labels
        if given.equals(table):
            return np.arange(mine.n_blocks)
        choices.insert(int(named and table.name != "block"), (table, given))
    for known, asked in choices:
        if known.is_unique and ((found := known.get_indexer(asked)) >= 0).all():
            return np.asarray(found)
    stranger = labels[int(numbers.get_indexer(labels).argmin())]
    raise InputError(
        f"{key}: the amounts' label {stranger!r} is no block, as those run from 0 to "
        f"{mine.n_blocks - 1}; to have them taken in order, pass their .values"
    )


def block_name(mine: Mine, block: int) -> str:
    """Name a block for a message, by its number and by its place if it has one."""
    place = [f"{mine.blocks[axis].values[block]:.10g}" for axis in AXES if axis in mine.blocks]
    deposit = mine.blocks["deposit"].values[block] if mine.settings.deposits else ""
    where = f" of {deposit}" * bool(deposit) + f" at ({', '.join(place)})" * bool(place)
    return f"block {block}{where}"
