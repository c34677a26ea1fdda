"""`mineopt.check`."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from mineopt.api.options import Source, formulate, start_run
from mineopt.backends import open_backend
from mineopt.core.clock import Clock
from mineopt.core.errors import InputError
from mineopt.core.evaluation import Evaluation
from mineopt.core.mine import Mine
from mineopt.core.result import Result
from mineopt.core.schedule import Shares
from mineopt.core.schedule_table import flatten, table_shares
from mineopt.core.sheet import Sheet
from mineopt.heuristics.job import Job
from mineopt.io.results import load
from mineopt.io.schedules import read_schedule

Schedule: TypeAlias = Result | xr.Dataset | pd.DataFrame | str | os.PathLike[str]


def check(
    mine: Source,
    schedule: Schedule,
    formulation: str | None = None,
    *,
    reroute: bool = False,
    backend: str = "highs",
    time_limit: float | Clock | None = None,
    threads: int | None = None,
) -> Evaluation:
    """Score a schedule, whoever made it, and list the hard rules that it breaks.

    Parameters
    ----------
    mine, formulation
        As for `solve`.
    schedule
        A result or its `schedule`, a DataFrame with `block`, `period` and `destination`, or the
        path of a `schedule.csv`, a MineLib `.sol` or a result's folder.
    reroute
        Keep the periods alone, and find the best destinations in each of the mine's scenarios.
        This scores a schedule on simulations that it has not seen. For `smsc` and
        `grade-stockpile`.
    backend, time_limit, threads
        For `reroute`. If time runs out, the destinations are poorer, and a warning says so.

    Returns
    -------
    Evaluation
        With `objective`, `npv`, `penalty`, `feasible`, `violations` and `production`.
    """
    mine, chosen = formulate(mine, formulation)
    mine = chosen.prepare(mine)
    run = start_run(time_limit, None, threads=threads)
    if reroute and not (chosen.two_stage or mine.policy.piles == "pooled"):
        raise InputError(f"{chosen.name} cannot route a schedule again; use the formulation smsc")
    shares = shares_from(schedule, mine, routed=not reroute)
    if reroute and mine.policy.piles == "pooled":
        shares = shares._replace(destination=0 * shares.period).fitted(mine)
    elif reroute:
        from mineopt.heuristics.routed.rerouting import route_again

        shares = route_again(Job(mine, chosen, open_backend(backend, run.threads), run), shares)
    return chosen.evaluate(mine, shares)


def shares_from(schedule: Schedule, mine: Mine, routed: bool = True) -> Shares:
    if isinstance(schedule, str | os.PathLike):
        path = Path(schedule)
        schedule = load(path) if (path / "result.nc").is_file() or path.suffix == ".nc" else path
    if isinstance(schedule, Result):
        schedule = schedule.schedule
    if isinstance(schedule, xr.Dataset):
        schedule = flatten(schedule).to_dataframe()
    if isinstance(schedule, pd.DataFrame):
        frame = schedule if "block" in schedule else schedule.reset_index()
        return table_shares(Sheet(frame, "the schedule"), mine, routed)
    if not isinstance(schedule, str | os.PathLike):
        raise InputError(f"expected a schedule or its path, not {type(schedule).__name__}")
    path = Path(schedule)
    return read_schedule(path / "schedule.csv" if path.is_dir() else path, mine, routed)
