"""Giving a mine pushbacks: newly designed ones, or those that a schedule was made in."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.api.common.as_solved import phase_table, result_of
from mineopt.api.common.schedules import Schedule
from mineopt.api.with_phases import with_phases
from mineopt.backends import Backend
from mineopt.heuristics.pushbacks.design import design_pushbacks
from mineopt.heuristics.search.job import Job
from mineopt.io.schedule_table import read_labelled
from mineopt.mine.excerpts import mean_scenario
from mineopt.mine.geometry.pieces import touching
from mineopt.mine.geometry_checks import check_geometry_keys
from mineopt.mine.labels import has_coordinates
from mineopt.mine.minability import awaiting_design, counts_to_design, in_phases
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import unmixed
from mineopt.models.registry import FORMULATIONS
from mineopt.runtime.arrays import Ints
from mineopt.runtime.errors import InputError
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import counting

log = logging.getLogger(__name__)

DESIGN_SHARE = 0.6
"""The most of a solve's limit that goes to the design of its pushbacks."""


class Designed(NamedTuple):
    phase: Ints
    is_timed: bool
    """Whether the mine has discounting and capacities, so that a schedule of it says anything."""


def for_a_design(mine: Mine, count: int) -> Mine:
    """Return the mine in which each block has one destination, or refuse one that can have none."""
    mine = awaiting_design(unmixed(mine, "phases"), count)
    if not has_coordinates(mine):
        raise InputError(f"{mine.origin}: pushbacks need the blocks' coordinates")
    check_geometry_keys(mine)
    try:
        _ = mine.allowed
    except InputError:  # no one destination takes a block in every scenario
        return mean_scenario(mine)
    return mine


def designed(
    mine: Mine, count: int, backend: Backend, run: Run, pits: Ints | None = None
) -> Designed:
    """Design the pushbacks of a mine that comes from `for_a_design`."""
    phase, is_timed = design_pushbacks(
        Job(mine, FORMULATIONS["conventional"], backend, run), count, pits
    )
    if phase.max() < 1:
        cause = (
            "time ran out before a pit was found"
            if run.clock.expired
            else "no pit pays under these slopes and widths"
        )
        raise InputError(f"{mine.origin}: {cause}, so there are no pushbacks")
    if phase.max() < count:
        warn(
            "%s: the pit has room for only %d of the %d pushbacks", mine.origin, phase.max(), count
        )
    for name, span, own in mine.deposits:
        if own.settings.phases.follows is None and (free := _leaders(own, phase[span])):
            key = f"deposits.{name}." * bool(name) + "phases.follows"
            log.info(
                "A pushback does not touch the one before, and waits less with %s=%s", key, free
            )
    return Designed(phase, is_timed)


def _leaders(mine: Mine, phase: Ints) -> str:
    """List the latest earlier phase that each touches, unless that is always the one before."""
    earlier, later = np.sort([phase[end] for end in touching(mine.cells)], axis=0)
    leader = np.zeros(phase.max() + 1, phase.dtype)
    np.maximum.at(leader, later[earlier < later], earlier[earlier < later])
    is_usual = np.array_equal(leader[1:], np.arange(phase.max()))
    return "" if is_usual else f"[{','.join(map(str, leader[1:]))}]"


def with_designed_phases(mine: Mine, backend: Backend, run: Run, work_limit: float | None) -> Mine:
    """Design the pushbacks of each deposit that has `phases.count` and no phases."""
    counts = counts_to_design(mine)
    phase = np.zeros(mine.n_blocks, np.int32)
    phase[:] = mine.blocks["phase"].values.clip(0) if "phase" in mine.blocks else 0
    with counting(run.work):
        run = replace(run, clock=run.clock.for_work(work_limit or np.inf)).share(DESIGN_SHARE)
        distinct = sorted(set(counts.values()))
        for done, count in enumerate(distinct):
            left = len(distinct) - done
            found = designed(for_a_design(mine, count), count, backend, run.share(1 / left)).phase
            for name, span, _ in mine.deposits:
                phase[span] = found[span] if counts.get(name) == count else phase[span]
    return in_phases(mine, phase)


def with_phases_of(mine: Mine, schedule: Schedule) -> Mine:
    """Give a mine with `phases.count` the pushbacks of a schedule, if that records any."""
    if not counts_to_design(mine):
        return mine
    table = result.schedule if (result := result_of(schedule)[0]) else schedule
    if isinstance(table, xr.Dataset) and "phase" in table:
        table = phase_table(table)
    if isinstance(table, pd.DataFrame):
        return with_phases(mine, table) if "phase" in table else mine
    if isinstance(table, str | os.PathLike) and (path := Path(table)).is_file():
        has_phases = path.suffix != ".sol" and read_labelled(path, mine, []).has("phase")
        return with_phases(mine, path) if has_phases else mine
    return mine
