"""`mineopt.check`."""

import logging
import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from mineopt.api.options import SolverOptions, Source, formulate, solver_for, start_run
from mineopt.backends.settings import LogTarget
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

log = logging.getLogger(__name__)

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
    solver_options: SolverOptions = None,
    solver_log: LogTarget = None,
) -> Evaluation:
    """Score a schedule, whoever made it, and list the hard rules that it breaks.

    Parameters
    ----------
    mine, formulation
        As for `solve`.
    schedule
        A result or its `schedule`, a DataFrame with `period` and `destination`, or the path of a
        `schedule.csv`, a MineLib `.sol` or a result's folder. Its rows are matched to the blocks
        by `x`, `y` and `z` if it has them, and otherwise by `block`.
    reroute
        Keep the periods alone, and find the best destinations in each of the mine's scenarios.
        This scores a schedule on simulations that it has not seen. For `smsc` and
        `grade-stockpile`.
    backend, time_limit, threads, solver_options, solver_log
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
    if (solver_options or solver_log) and not (reroute and chosen.two_stage):
        log.warning("check uses no backend here, so the solver's options and log have no effect")
    shares = shares_from(schedule, mine, routed=not reroute)
    if reroute and mine.policy.piles == "pooled":
        shares = shares._replace(destination=0 * shares.period).fitted(mine)
    elif reroute:
        from mineopt.heuristics.routed.rerouting import route_again

        with solver_for(backend, run, solver_options, solver_log) as solver:
            shares = route_again(Job(mine, chosen, solver, run), shares)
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
        named = [name for name in schedule.index.names if name and name not in schedule]
        frame = schedule.reset_index(named) if named else schedule
        return table_shares(Sheet(frame, "the schedule"), mine, routed)
    if not isinstance(schedule, str | os.PathLike):
        raise InputError(f"expected a schedule or its path, not {type(schedule).__name__}")
    path = Path(schedule)
    return read_schedule(path / "schedule.csv" if path.is_dir() else path, mine, routed)
