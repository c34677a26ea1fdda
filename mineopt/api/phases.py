"""`mineopt.phases`."""

import json
import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.api.common.options import Listener, Source, as_mine, solver_for, start_run
from mineopt.heuristics.pushbacks import design_pushbacks
from mineopt.heuristics.search.job import Job
from mineopt.io.folders import claim, write_recorded
from mineopt.io.surfaces import surfaces_of, write_surfaces
from mineopt.io.tables.formulas import guard_table
from mineopt.io.writing import Writer, writes
from mineopt.mine.excerpts import mean_scenario
from mineopt.mine.geometry.pieces import pieces
from mineopt.mine.geometry_checks import check_geometry
from mineopt.mine.labels import has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import unmixed
from mineopt.mine.settings.blocks import MOST_PHASES
from mineopt.models.registry import FORMULATIONS
from mineopt.results.metadata import described
from mineopt.results.pushbacks import Pushbacks
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError, check_count
from mineopt.runtime.warnings import warn

PHASE_FILES = ("phases.csv", "phase-surfaces.csv", "phase-surfaces.dxf")
CHECKSUMS = ".phases.json"
WRITING_SECONDS = 2.0


def phases(
    mine: Source,
    count: int,
    *,
    out: str | os.PathLike[str] | None = None,
    backend: str = "highs",
    time_limit: float | Clock | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Pushbacks:
    """Design nested pushbacks for the value of their schedule.

    Each keeps the slopes and the mine's widths, and is one piece where the deposit allows. Each of
    several deposits gets pushbacks of its own.

    Parameters
    ----------
    count
        How many. There are fewer, with a warning, if the pit has no room for them all.
    out
        A folder for `phases.csv`, and for the phases' surfaces.
    mine, backend, time_limit, seed, threads, progress
        As for `solve`.

    Returns
    -------
    Pushbacks
        What `with_phases` takes.

    Examples
    --------
    >>> study = mineopt.generate("tiny-plan", "plan")
    >>> len(mineopt.phases(study, 2).table)
    2
    """
    run = start_run(time_limit, progress, seed=seed, threads=threads)
    check_count("count", count, 1, MOST_PHASES)
    given = as_mine(mine)
    mine = unmixed(given, "phases")
    mine = mine.altered(
        blocks=mine.blocks.assign(phase=("block", np.ones(mine.n_blocks, np.int32)))
    )
    if not has_coordinates(mine):
        raise InputError(f"{mine.origin}: pushbacks need the blocks' coordinates")
    check_geometry(mine)
    if out is not None:
        claim(Path(out), PHASE_FILES, _checksums)
    try:
        _ = mine.allowed
    except InputError:  # no one destination takes a block in every scenario
        mine = mean_scenario(mine)
    with solver_for(backend, run, None, None) as solver:
        job = Job(mine, FORMULATIONS["conventional"], solver, run.wrapping_up(WRITING_SECONDS))
        phase, objective = design_pushbacks(job, int(count))
    objective = None if given.flowsheet.shared else objective
    if phase.max() < 1:
        raise InputError(
            f"{mine.origin}: no pit pays under these slopes and widths, so there are no pushbacks"
        )
    if phase.max() < count:
        warn(
            "%s: the pit has room for only %d of the %d pushbacks", mine.origin, phase.max(), count
        )
    found = Pushbacks(_dataset(mine, phase), _table(mine, phase), objective, run.clock.elapsed)
    if out is not None:
        _save(mine, phase, found, Path(out))
    return found


def _dataset(mine: Mine, phase: Ints) -> xr.Dataset:
    coords = {
        name: mine.blocks[name].variable
        for name in ("block", "deposit", *"xyz")
        if name in mine.blocks
    }
    phases = xr.Dataset({"phase": ("block", np.where(phase > 0, phase, np.nan))}, coords)
    return described(phases, mine.settings)


def _table(mine: Mine, phase: Ints) -> pd.DataFrame:
    columns = {"phase": phase, "blocks": 1, "tonnes": mine.tonnes.mean(axis=1)}
    columns |= {"value": mine.best_routing()[0], "pieces": pieces(mine, phase)}
    columns |= {"deposit": mine.blocks["deposit"].values} if mine.settings.deposits else {}
    blocks = pd.DataFrame(columns)[phase > 0].groupby(
        ["deposit", "phase"] if mine.settings.deposits else "phase"
    )
    table = blocks.agg(dict.fromkeys(("blocks", "tonnes", "value"), "sum") | {"pieces": "nunique"})
    return table if "tonnes" in mine.blocks else table.drop(columns="tonnes")


def _save(mine: Mine, phase: Ints, found: Pushbacks, folder: Path) -> None:
    table = found.blocks.to_dataframe()[
        [*["deposit"] * bool(mine.settings.deposits), *"xyz", "phase"]
    ]
    table = guard_table(table.astype({"phase": "Int64"}))
    levels = surfaces_of(mine, phase, int(phase.max()))
    writers: dict[str, Writer] = {
        PHASE_FILES[0]: partial(table.to_csv, float_format="%.15g", lineterminator="\n")
    }
    for name in PHASE_FILES[1:]:
        writers[name] = partial(write_surfaces, levels, "phase", kind=Path(name).suffix)
    write_recorded(folder / CHECKSUMS, lambda path, sums: writes(json.dumps(sums))(path), writers)


def _checksums(folder: Path) -> dict[str, str]:
    """Return those of the files that an earlier design wrote into the folder, by their names."""
    try:
        return dict(json.loads((folder / CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
