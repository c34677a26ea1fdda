"""The forms in which a user may give a schedule."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from mineopt.api.common.options import is_pyomo
from mineopt.io.link_shares import FILE, read_link_shares, shares_table, table_link_shares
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


LinkShares: TypeAlias = xr.Dataset | pd.DataFrame | str | os.PathLike[str]


def shares_from(
    schedule: Schedule, mine: Mine, routed: bool = True, links: LinkShares | None = None
) -> Shares:
    """Read a plan. A mining complex also needs link shares: these `links`, or the plan's own."""
    shares = blocks_from(schedule, mine, routed)
    if links is not None and not mine.flowsheet.shared:
        raise InputError(f"{mine.origin}: has no pile and no divided output, so it takes no shares")
    if not (routed and mine.flowsheet.shared) or (links is None and is_pyomo(schedule)):
        return shares
    given: object = _own_shares(schedule) if links is None else links
    if isinstance(given, xr.Dataset) and "share" in given and "source" in given.dims:
        given = shares_table(given)
    if isinstance(given, pd.DataFrame):
        return shares._replace(link_shares=table_link_shares(_sheet(given, "the shares"), mine))
    if isinstance(given, str | os.PathLike):
        return shares._replace(link_shares=read_link_shares(Path(given), mine))
    if links is not None:
        raise InputError(f"expected shares or their path, not {type(links).__name__}")
    raise InputError(
        f"{mine.origin}: has piles or divided outputs, so a plan needs its shares; put {FILE} "
        "beside the schedule, or give them to `check` with --shares"
    )


def _own_shares(schedule: Schedule) -> LinkShares | None:
    """Return a result's flows, or the file of shares that lies with a schedule."""
    if not isinstance(schedule, str | os.PathLike):
        return schedule.flows if isinstance(schedule, Result) else None
    if (path := Path(schedule)).suffix == ".nc":
        return read_result(path).flows
    folder = path if path.is_dir() else path.parent
    if (folder / FILE).is_file():
        return folder / FILE
    return read_result(path / "result.nc").flows if (path / "result.nc").is_file() else None


def _sheet(table: pd.DataFrame, name: str) -> Sheet:
    named = [level for level in table.index.names if level and level not in table]
    return Sheet(table.reset_index(named) if named else table, name)


def blocks_from(schedule: Schedule, mine: Mine, routed: bool = True) -> Shares:
    """Read what a plan does with the blocks."""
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
        return table_shares(_sheet(schedule, "the schedule"), mine, routed)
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
    if set(getattr(model, "shared_links", ())) != set(mine.flowsheet.shared):
        raise InputError(f"{where}: was built for another flowsheet than that of {mine.origin}")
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
