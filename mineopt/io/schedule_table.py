"""A schedule as a table with one row for each block, as in `schedule.csv`."""

import logging
import re

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.io.tables.sheet import BLANKS, Sheet
from mineopt.mine.blocks import n_parcels
from mineopt.mine.labels import AXES, blocks_at, has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InputError, hint
from mineopt.runtime.names import fold, matches

log = logging.getLogger(__name__)

NEED = "a schedule"
DESTINATION = re.compile(r"destination(_\d+)?")


def flatten(schedule: xr.Dataset) -> xr.Dataset:
    """Over `block` alone: destinations by scenario become `destination_1`, `destination_2`, ..."""
    if "scenario" not in schedule.dims or "destination" not in schedule:
        return schedule
    if "scenario" in schedule.coords:
        schedule = schedule.sortby("scenario")
    each = schedule["destination"].transpose(..., "scenario").values.T
    named = {f"destination_{s}": ("block", column) for s, column in enumerate(each, 1)}
    return schedule.drop_dims("scenario").assign(named)


def table_shares(schedule: Sheet, mine: Mine, routed: bool = True) -> Shares:
    """Check a table with `period`, `destination`, and coordinates or `block`, against a mine.

    A block with an empty period, or with no row, is unmined. Unless `routed`, the destinations are
    not read, and are of no meaning.
    """
    rows = np.flatnonzero(~_is_empty(schedule.column("period", NEED)))
    block, mined = blocks_of_rows(schedule, rows, mine), schedule.rows(rows)
    period = _whole_numbers(mined, "period", 1, mine.n_periods) - 1
    processed = _process_periods(mined, period, mine)
    destination = _destinations(mined, mine) if routed else np.zeros_like(period)
    return Shares(block, period, destination, np.ones(len(rows)), processed).fitted(mine)


def blocks_of_rows(schedule: Sheet, mined: Ints, mine: Mine) -> Ints:
    """Those of the `mined` rows. A table may have been sorted since, so coordinates come first."""
    if (points := _points(schedule, mine)) is None:
        if not schedule.has("block") and has_coordinates(mine):
            raise InputError(f"{schedule.name}: needs the columns x, y and z, or the column block")
        block = _whole_numbers(schedule, "block", 0, mine.n_blocks - 1)
    else:
        numbers = schedule.parsed("block", NEED) if schedule.has("block") else None
        guess = None if numbers is None else np.nan_to_num(numbers, nan=-1).clip(-1, 2**62)
        block = blocks_at(mine, points, None if guess is None else guess.astype(np.int64))
        if guess is not None:  # the parcels of an opening pile have no coordinates
            parcel = (guess >= mine.n_blocks - n_parcels(mine.blocks)) & (guess < mine.n_blocks)
            block = np.where(parcel & np.isnan(points).all(axis=0), guess, block).astype(np.int64)
        if len(lost := mined[block[mined] < 0]):
            place = ", ".join(f"{each:.10g}" for each in points[:, lost[0]])
            raise InputError(
                f"{schedule.at(int(lost[0]))}: {mine.origin} has no block at ({place})"
                + "; to match by the column block, remove x, y and z" * (guess is not None)
            )
        if guess is not None and (moved := (guess != block)[mined].sum()):
            log.info(
                "%s: %d blocks are matched by coordinates, and have other numbers in %s",
                schedule.name,
                moved,
                mine.origin,
            )
    if (again := pd.Index(block).duplicated() & (block >= 0)).any():
        row = int(again.argmax())
        raise InputError(f"{schedule.at(row)}: block {block[row]} is listed twice")
    return block[mined]


def _points(schedule: Sheet, mine: Mine) -> Floats | None:
    """3 x rows, if both have coordinates. The columns may be named as in the study's own table."""
    keys = mine.settings.blocks
    for names in ([keys.x, keys.y, keys.z], AXES):
        if has_coordinates(mine) and all(map(schedule.has, names)):
            points = np.array([schedule.parsed(name, NEED) for name in names])
            return None if np.isnan(points).all() else points
    return None


def _process_periods(mined: Sheet, period: Ints, mine: Mine) -> Ints:
    processed = period.copy()
    if mined.has("process_period"):
        given = np.flatnonzero(~_is_empty(mined.column("process_period", NEED)))
        processed[given] = (
            _whole_numbers(mined.rows(given), "process_period", 1, mine.n_periods) - 1
        )
    if mine.policy.piles != "tracked" and (held := processed != period).any():
        raise InputError(
            f"{mined.at(int(held.argmax()))}: process_period differs from period, which only the "
            "formulation stockpile allows"
        )
    return processed


def _destinations(mined: Sheet, mine: Mine) -> Ints:
    given = [name for name in map(fold, mined.names) if DESTINATION.fullmatch(name)]
    numbered = [name for name in given if name != "destination"]
    if numbered and mine.policy.by_scenario:
        if len(numbered) > mine.n_scenarios:
            raise InputError(
                f"{mined.name}: has destinations for {len(numbered)} scenarios, but "
                f"{mine.origin} has {mine.n_scenarios}"
            )
        columns = [f"destination_{s}" for s in range(1, mine.n_scenarios + 1)]
        return np.column_stack([_numbers_of(mined, column, mine) for column in columns])
    if numbered and "destination" not in given:
        raise InputError(
            f"{mined.name}: has a destination for each scenario, which only the formulations "
            "smsc and grade-stockpile allow"
        )
    if given and mine.policy.piles == "pooled":
        log.warning(
            "%s: grade-stockpile sends each block to its most valuable destination in each "
            "scenario, so it ignores the column 'destination'",
            mined.name,
        )
    if mine.policy.piles == "pooled" or (len(mine.destinations) == 1 and not given):
        return np.zeros(len(mined.frame), dtype=np.int64)
    return _numbers_of(mined, "destination", mine)


def _numbers_of(mined: Sheet, column: str, mine: Mine) -> Ints:
    names, given = list(mine.destinations), mined.texts(column, NEED)
    codes, labels = pd.factorize(given)
    found = [matches(label, [name.strip() for name in names]) for label in labels]
    destination: Ints = np.array([at[0] if len(at) == 1 else -1 for at in found], np.int64)[codes]
    if (destination < 0).any():
        row = int(destination.argmin())
        raise InputError(
            f"{mined.at(row)}: no destination '{given[row]}'; {hint(given[row], names)}"
        )
    return destination


def _is_empty(column: pd.Series) -> Bools:
    empty: Bools = column.isna().to_numpy(dtype=bool)
    if column.dtype.kind in "iuf":
        return empty
    blank: Bools = column.astype(str).str.strip().str.lower().isin(BLANKS).to_numpy(dtype=bool)
    return empty | blank


def _whole_numbers(sheet: Sheet, name: str, least: int, most: int) -> Ints:
    numbers = sheet.numbers(name, NEED)
    if (wrong := (numbers != numbers.round()) | (numbers < least) | (numbers > most)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{sheet.at(row)}: unknown {name} {numbers[row]:.15g}; "
            f"{name}s run from {least} to {most}"
        )
    return numbers.astype(np.int64)
