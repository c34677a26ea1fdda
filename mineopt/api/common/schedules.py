"""The forms in which a user may give a schedule."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from mineopt.api.load import load
from mineopt.io.schedule_table import flatten, table_shares
from mineopt.io.schedules import read_schedule
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.results.result import Result
from mineopt.runtime.errors import InputError

Schedule: TypeAlias = Result | xr.Dataset | pd.DataFrame | str | os.PathLike[str]


def shares_from(schedule: Schedule, mine: Mine, routed: bool = True) -> Shares:
    if isinstance(schedule, str | os.PathLike):
        path = Path(schedule)
        schedule = load(path) if (path / "result.nc").is_file() or path.suffix == ".nc" else path
    if isinstance(schedule, Result):
        schedule = schedule.schedule
    if isinstance(schedule, xr.Dataset):
        schedule = flatten(schedule).to_dataframe()
    if isinstance(schedule, pd.DataFrame):
        named = [name for name in schedule.index.names if name and name not in schedule]
        frame = schedule.reset_index(named) if named else schedule
        return table_shares(Sheet(frame, "the schedule"), mine, routed)
    if not isinstance(schedule, str | os.PathLike):
        raise InputError(f"expected a schedule or its path, not {type(schedule).__name__}")
    path = Path(schedule)
    return read_schedule(path / "schedule.csv" if path.is_dir() else path, mine, routed)
