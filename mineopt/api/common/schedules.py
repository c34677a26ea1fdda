"""The forms in which a user may give a schedule."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from mineopt.api.common.options import is_pyomo
from mineopt.io.result_file import read_result
from mineopt.io.results import SCHEDULES, edited_files
from mineopt.io.schedule_table import flatten, read_schedule, table_shares
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.fixed import WHOLE
from mineopt.models.encodings.schedules import chosen_schedule, decision_variables
from mineopt.results.result import Result
from mineopt.runtime.errors import InputError

Schedule: TypeAlias = Result | xr.Dataset | pd.DataFrame | str | os.PathLike[str]


def shares_from(schedule: Schedule, mine: Mine, routed: bool = True) -> Shares:
    if is_pyomo(schedule):
        return _of_a_model(schedule, mine)
    if isinstance(schedule, str | os.PathLike):
        path = Path(schedule)
        if (path / "result.nc").is_file():
            schedule = edited_schedule(path) or read_result(path / "result.nc")
        elif path.suffix == ".nc":
            schedule = read_result(path)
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


def edited_schedule(folder: Path) -> Path | None:
    """Return the schedule file of a result's folder that the user has edited, if there is one."""
    edited = [folder / name for name in edited_files(folder) if name in SCHEDULES]
    if len(edited) > 1:
        raise InputError(f"{folder}: {' and '.join(SCHEDULES)} are both edited; name the one meant")
    return edited[0] if edited else None


def _of_a_model(model: Any, mine: Mine) -> Shares:
    where = f"the model '{model.name}'"
    sent = model.component("sent_at")
    sizes = [len(model.component(name) or ()) for name in ("blocks", "periods")]
    if sent is None or sizes[0] != mine.n_blocks or sizes[1] > mine.n_periods:
        raise InputError(f"{where}: was not built for {mine.origin}")
    by_scenario = any(len(index) > len(("block", "destination", "period")) for index in sent)
    if by_scenario != mine.policy.by_scenario or not set(model.destinations) <= set(
        mine.destinations
    ):
        raise InputError(f"{where}: was built for another formulation; name the same one here")
    for variable in model.mined_at.values() if mine.splits else decision_variables(model):
        level = variable(exception=False)
        if level is None or abs(level - round(level)) > WHOLE:
            raise InputError(
                f"{where}: {variable.name} is {level}, and not 0 or 1; solve the MIP first"
            )
    return chosen_schedule(model, mine)
