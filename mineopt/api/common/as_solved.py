"""The mine and the formulation with which a schedule was solved, for exports that agree with it."""

import logging
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.options import Source, as_mine
from mineopt.api.common.schedules import Schedule, edited_schedule
from mineopt.api.with_phases import with_phases
from mineopt.io.minelib.overrides import with_minelib_keys
from mineopt.io.result_file import read_result
from mineopt.io.results import SCHEDULES, edited_files, recorded_files
from mineopt.io.studies.ground import Past
from mineopt.io.studies.study import Study
from mineopt.io.studies.study_file import with_keys, with_overrides
from mineopt.mine.blocks import gone_in, n_in_table
from mineopt.mine.labels import AXES, blocks_at
from mineopt.mine.minability import counts_to_design
from mineopt.mine.mine import Mine
from mineopt.mine.settings.planning import dotted
from mineopt.models.formulation import Formulation
from mineopt.models.registry import FORMULATIONS, load_plugins
from mineopt.results.result import Result, is_of_a_model
from mineopt.runtime.errors import InputError

log = logging.getLogger(__name__)


class Solved(NamedTuple):
    """A mine and a formulation, with the result that a schedule comes from, if there is one."""

    mine: Mine
    formulation: Formulation
    result: Result | None = None
    changed: bool = True
    """Whether the user has edited the schedule or asked for other settings since the solve."""
    lacks: str = ""
    """Names what the result was solved with and is now missing, so that it cannot be scored."""


def as_solved(
    source: Source, schedule: Schedule | None, formulation: str | None, rules: GivenRules = None
) -> Solved:
    """Give the mine the keys and the formulation of the schedule's result, if it has one.

    The mine's own overrides, and a formulation or rules that are named, still count.
    """
    mine, (result, edited) = as_mine(source), result_of(schedule)
    if result is None or is_of_a_model(result):
        return Solved(*formulate(mine, formulation, rules))
    load_plugins()
    given, asked, lacks = result.settings.get("input", {}), mine.overrides, ""
    known = FORMULATIONS.get(result.formulation)
    if given.get("rules") and rules is None and not (known and known.rules):
        lacks = f"the rules {', '.join(given['rules'])}; give them again with --rules"
    elif not known:
        lacks = f"the formulation {result.formulation}, which is not registered"
    if isinstance(mine, Study) and "study" in given:
        past = mine.past.periods if mine.past else 0
        if not past and given.get("periods_past"):
            mine = mine.altered(past=_past_in(result.schedule, given["periods_past"], mine))
            lacks, asked = "a replanned study; export it with the study that replan returned", {}
        if _keys(mine) != given["study"] or (mine.past and not past):
            log.info("Using the settings that the result was solved with.")
            mine = with_keys(mine, given["study"], f"{mine.origin} as it was solved")
    elif mine.minelib and given.get("keys"):
        mine = with_minelib_keys(mine, dotted(given["keys"]))
    if "phase" in result.schedule and ("phase" not in mine.blocks or counts_to_design(mine)):
        mine = with_phases(mine, phase_table(result.schedule))
    as_it_was = _keys(mine)
    mine = with_overrides(mine, asked) if asked and mine is not source else mine
    mine, chosen = formulate(mine, formulation or (known.name if known else None), rules)
    other = formulation is not None and chosen.name != result.formulation
    changed = edited or other or rules is not None or _keys(mine) != as_it_was
    return Solved(mine, chosen, result, changed, lacks)


def result_of(schedule: Schedule | None) -> tuple[Result | None, bool]:
    """Return the result that a schedule is or lies beside, and whether it has been edited."""
    if not isinstance(schedule, str | os.PathLike):
        return schedule if isinstance(schedule, Result) else None, False
    if (path := Path(schedule)).suffix == ".nc":
        return read_result(path), False
    if path.name in SCHEDULES and path.name in recorded_files(path.parent):
        path = path.parent
    if not (path / "result.nc").is_file():
        return None, False
    edited = edited_schedule(path) is not None or "shares.csv" in edited_files(path)
    return read_result(path / "result.nc"), edited


def phase_table(schedule: xr.Dataset) -> pd.DataFrame:
    """Return the phases of a result's schedule, without the parcels of opening piles."""
    return schedule[["phase"]].isel(block=slice(n_in_table(schedule))).to_dataframe()


def _keys(mine: Mine) -> dict[str, Any]:
    return mine.settings.model_dump(mode="json", exclude_unset=True)


def _past_in(schedule: xr.Dataset, periods: int, mine: Mine) -> Past:
    """Read from a replanned schedule which blocks were gone, and which of them came off a pile."""
    schedule = schedule.isel(block=slice(n_in_table(schedule)))
    block = schedule["block"].values
    if all(axis in schedule.coords and axis in mine.blocks for axis in AXES):
        deposits = schedule["deposit"].values if "deposit" in schedule.coords else None
        block = blocks_at(
            mine, np.array([schedule[axis].values for axis in AXES], float), block, deposits
        )
    if sorted(block) != list(range(mine.n_blocks)):
        raise InputError(f"{mine.origin}: does not have the blocks of this replanned result")
    schedule = schedule.isel(block=block.argsort())
    gone, piles = gone_in(schedule), {}
    if "scenario" not in schedule.dims:
        taken = gone & schedule["process_period"].notnull().values
        for plant in np.unique(schedule["destination"].values[taken]):
            there = taken & (schedule["destination"].values == plant)
            piles[str(plant)] = np.tile(1.0 * there[:, None], mine.n_scenarios)
    return Past(periods, gone, piles, {})
