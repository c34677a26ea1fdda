"""The shares of a mining complex as a table, as in `shares.csv`."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.evaluation.sequence import WHOLE
from mineopt.io.schedule_table import numbers_of, read_labelled, whole_numbers
from mineopt.io.tables.formulas import guard_table
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError, listing

FILE = "shares.csv"


def shares_table(flows: xr.Dataset) -> pd.DataFrame:
    """Return a row for each period and shared link."""
    shares = flows["share"].transpose("period", "source", "destination")
    return shares.to_dataframe().dropna().reset_index()


def write_link_shares(flows: xr.Dataset, path: Path) -> None:
    guard_table(shares_table(flows)).to_csv(path, index=False, lineterminator="\n")


def read_link_shares(path: Path, mine: Mine) -> Floats:
    return table_link_shares(read_labelled(path, mine, ["source", "destination"]), mine)


def table_link_shares(sheet: Sheet, mine: Mine) -> Floats:
    """Return the shares over periods x shared links. A link with no row has the share 0."""
    names, flowsheet = list(mine.destinations), mine.flowsheet
    periods = whole_numbers(sheet, "period", 1, mine.n_periods) - 1
    ends = (numbers_of(sheet, column, names, "destination") for column in ("source", "destination"))
    given = sheet.numbers("share", "a table of shares")
    found = np.full((mine.n_periods, len(flowsheet.links)), np.nan)
    for row, (t, start, end, share) in enumerate(zip(periods, *ends, given, strict=True)):
        if (link := (names[start], names[end])) not in flowsheet.links:
            feeds = listing(mine.destinations[link[0]].feeds) or "nothing"
            raise InputError(
                f"{sheet.at(row)}: '{link[0]}' does not feed '{link[1]}'; it feeds {feeds}"
            )
        if not 0 <= share <= 1 + WHOLE:
            raise InputError(f"{sheet.at(row)}: a share must be from 0 to 1, not {share:g}")
        if link not in flowsheet.shared and share < 1 - WHOLE:
            raise InputError(
                f"{sheet.at(row)}: '{link[0]}' feeds only '{link[1]}', so that share is 1"
            )
        if not np.isnan(found[t, flowsheet.links.index(link)]):
            raise InputError(f"{sheet.at(row)}: this link is listed twice for period {t + 1}")
        found[t, flowsheet.links.index(link)] = share
    shares: Floats = found[:, [flowsheet.links.index(link) for link in flowsheet.shared]]
    return np.nan_to_num(shares)
