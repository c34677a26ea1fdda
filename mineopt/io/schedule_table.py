"""A schedule as a table with one row for each block, as in `schedule.csv`."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.io.files import kind_of
from mineopt.io.minelib.solutions import read_solution
from mineopt.io.schedule_shares import has_shares, split_shares
from mineopt.io.tables.formulas import unguard_text
from mineopt.io.tables.sheet import BLANKS, Sheet, cell_text
from mineopt.io.tables.side_tables import coordinate_columns, length_factors, read_side_table
from mineopt.mine.blocks import carried_in, n_parcels
from mineopt.mine.labels import blocks_at, has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError, hint
from mineopt.runtime.names import fold, matches
from mineopt.runtime.warnings import warn

log = logging.getLogger(__name__)

NEED = "a schedule"
DESTINATION = re.compile(r"destination(_\d+)?")


def flatten(schedule: xr.Dataset) -> xr.Dataset:
    """Return a schedule over `block` alone, with the columns that `schedule.csv` has.

    Destinations by scenario become `destination_1`, `destination_2`, ..., the shares of split
    blocks `share_D`, and the parts of those that wait on a pile until period T `piled_D_T`.
    """
    if "share" in schedule:
        columns = {f"share_{d}": schedule["share"].sel(to=d).values for d in schedule["to"].values}
        if "piled_share" in schedule:
            piled = schedule["piled_share"].transpose("block", "to", "until")
            for d, t in np.argwhere(piled.values.any(axis=0)):
                name = f"piled_{piled['to'].values[d]}_{piled['until'].values[t]}"
                columns[name] = piled.values[:, d, t]
        schedule = schedule.drop_dims(["to", "until"], errors="ignore")
        return schedule.assign({name: ("block", each) for name, each in columns.items()})
    if "scenario" not in schedule.dims or "destination" not in schedule:
        return schedule
    if "scenario" in schedule.coords:
        schedule = schedule.sortby("scenario")
    each = schedule["destination"].transpose(..., "scenario").values.T
    # Else xarray has pandas look at every name, which takes seconds on a large mine.
    variables = (xr.Variable("block", column, fastpath=True) for column in each)
    named = {f"destination_{s}": column for s, column in enumerate(variables, 1)}
    return schedule.drop_dims("scenario").assign(named)


def table_shares(schedule: Sheet, mine: Mine, routed: bool = True) -> Shares:
    """Check a table with `period`, `destination`, and coordinates or `block`, against a mine.

    A block with an empty period, or with no row, is unmined. Unless `routed`, the destinations are
    not read, and are of no meaning.
    """
    period, processed = _periods(schedule, "period", mine), np.full(len(schedule.frame), -1)
    if schedule.has("process_period"):
        processed = _periods(schedule, "process_period", mine)
    carried = carried_in(mine.blocks)
    rows: Ints = np.flatnonzero((period >= 0) | ((processed >= 0) & carried.any()))
    block = blocks_of_rows(schedule, rows, mine)
    period, processed = period[rows], np.where(processed < 0, period, processed)[rows]
    period = np.where(carried[block], processed, period)
    rows, block, period, processed = (a[period >= 0] for a in (rows, block, period, processed))
    mined = schedule.rows(rows)
    if mine.policy.piles != "tracked" and (held := processed != period).any():
        raise InputError(
            f"{mined.at(int(held.argmax()))}: process_period differs from period, which only the "
            "formulation stockpile allows"
        )
    whole = Shares(block, period, np.zeros_like(period), np.ones(len(rows)), processed)
    if not routed:
        return whole.fitted(mine)
    if has_shares(mined, mine):
        named = (
            numbers_of(mined, "destination", [*mine.destinations], "destination", True)
            if mined.has("destination")
            else None
        )
        return split_shares(mined, whole, named, mine).fitted(mine)
    return whole._replace(destination=_destinations(mined, mine)).fitted(mine)


def blocks_of_rows(schedule: Sheet, mined: Ints, mine: Mine) -> Ints:
    """Return the block of each `mined` row, by its coordinates if it has them, else its number."""
    # In a study, `id` is likely to be a column of the user's own, with other numbers.
    names = ("block", "id", "block_id") if mine.minelib else ()
    ids = next(filter(schedule.has, names), "block")
    deposits = _deposits(schedule, mine)
    if (points := _points(schedule, mine, deposits)) is None:
        if not schedule.has(ids) and has_coordinates(mine):
            raise InputError(
                f"{schedule.name}: needs the columns x, y and z, or the column block with each "
                "block's number from 0"
            )
        block = whole_numbers(schedule, ids, 0, mine.n_blocks - 1)
        if (
            deposits is not None
            and (other := deposits != mine.blocks["deposit"].values[block]).any()
        ):
            row = int(other.argmax())
            raise InputError(
                f"{schedule.at(row)}: block {block[row]} is not of the deposit '{deposits[row]}'; "
                "the blocks are numbered through all deposits"
            )
    else:
        numbers = schedule.parsed(ids, NEED) if schedule.has(ids) else None
        guess = None if numbers is None else np.nan_to_num(numbers, nan=-1).clip(-1, 2**62)
        block = blocks_at(mine, points, None if guess is None else guess.astype(np.int64), deposits)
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


def _deposits(schedule: Sheet, mine: Mine) -> Any:
    """Return each row's deposit, if the mine has several and the table names them."""
    if not (names := list(mine.settings.deposits)) or not schedule.has("deposit"):
        return None
    return np.array([*names, ""], object)[numbers_of(schedule, "deposit", names, "deposit", True)]


def _points(schedule: Sheet, mine: Mine, deposits: Any) -> Floats | None:
    """Return 3 x rows in their deposits' units of length, if table and mine have coordinates."""
    each = {name: own.settings.blocks for name, _, own in mine.deposits}
    found = (coordinate_columns(schedule, keys) for keys in each.values())
    if not has_coordinates(mine) or not (names := next(filter(None, found), None)):
        return None
    given = np.array([schedule.parsed(name, NEED) for name in names])
    points = given * length_factors(schedule, names, next(iter(each.values())))
    for name, keys in each.items() if deposits is not None else ():
        points = np.where(deposits == name, given * length_factors(schedule, names, keys), points)
    return None if np.isnan(points).all() else points


def _periods(sheet: Sheet, name: str, mine: Mine) -> Ints:
    """Return a column of periods from 0, with -1 for an empty cell or a listed no-data code."""
    numbers = sheet.numbers(name, NEED, missing=[*mine.settings.blocks.missing, *BLANKS])
    given = np.flatnonzero(~np.isnan(numbers))
    period = np.full(len(numbers), -1)
    advice = (
        "; add 1 to periods that count from 0, and leave the cell empty for a block that stays"
        * bool((numbers[given] < 1).any())
    )
    period[given] = whole_numbers(sheet.rows(given), name, 1, mine.n_periods, advice) - 1
    return period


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
        return np.column_stack(
            [numbers_of(mined, column, [*mine.destinations], "destination") for column in columns]
        )
    if numbered and "destination" not in given:
        raise InputError(
            f"{mined.name}: has a destination for each scenario, which only the formulations "
            "smsc and grade-stockpile allow"
        )
    if given and mine.policy.piles == "pooled":
        warn(
            "%s: grade-stockpile sends each block to its most valuable destination in each "
            "scenario, so it ignores the column 'destination'",
            mined.name,
        )
    if mine.policy.piles == "pooled" or (
        len(mine.destinations) == 1 and (mine.minelib or not given)
    ):
        return np.zeros(len(mined.frame), dtype=np.int64)
    return numbers_of(mined, "destination", [*mine.destinations], "destination")


def numbers_of(
    mined: Sheet, column: str, names: list[str], kind: str, optional: bool = False
) -> Ints:
    """Return the numbers of the `names` in a column; if `optional`, -1 for an empty cell."""
    given = mined.texts(column, NEED, optional)
    codes, labels = pd.factorize(given)
    found = [matches(label, [name.strip() for name in names]) for label in labels]
    destination: Ints = np.array([at[0] if len(at) == 1 else -1 for at in found], np.int64)[codes]
    if (unknown := (destination < 0) & (given != "")).any():
        row = int(unknown.argmax())
        raise InputError(f"{mined.at(row)}: no {kind} '{given[row]}'; {hint(given[row], names)}")
    return destination


def whole_numbers(sheet: Sheet, name: str, least: int, most: int, advice: str = "") -> Ints:
    numbers = sheet.numbers(name, NEED)
    if (wrong := (numbers != numbers.round()) | (numbers < least) | (numbers > most)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{sheet.at(row)}: unknown {name} {numbers[row]:.15g}; "
            f"{name}s run from {least} to {most}{advice}"
        )
    return numbers.astype(np.int64)


def read_schedule(path: Path, mine: Mine, routed: bool = True) -> Shares:
    if kind_of(path) == ".sol":
        return read_solution(path, mine)
    labels = ["destination", *(f"destination_{s + 1}" for s in range(mine.n_scenarios))]
    return table_shares(read_labelled(path, mine, labels), mine, routed)


def read_labelled(path: Path, mine: Mine, labels: list[str]) -> Sheet:
    """Read a table in which these columns, and any of deposits, hold names as we write them."""
    labels = [*labels, "deposit"]
    sheet = read_side_table(path, mine.settings.blocks, labels)
    frame = sheet.frame.copy(deep=False)
    for at in (at for label in labels for at in matches(label, sheet.names)):
        given = frame.iloc[:, at].astype("category")
        frame.isetitem(
            at, given.map(lambda name: unguard_text(cell_text(name)), na_action="ignore")
        )
    return replace(sheet, frame=frame)
