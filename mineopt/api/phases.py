"""`mineopt.phases`."""

import json
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.api.common.designs import designed, for_a_design
from mineopt.api.common.options import Listener, Source, as_mine, solver_for, start_run
from mineopt.api.pit import check_factors, pit_at
from mineopt.evaluation import evaluate
from mineopt.heuristics.portfolio.method import Auto
from mineopt.heuristics.portfolio.pipeline import search_mine
from mineopt.heuristics.pushbacks.pace import LIFE_GAP, with_protection
from mineopt.heuristics.search.job import Job
from mineopt.io.folders import claim, write_recorded
from mineopt.io.surfaces import surfaces_of, write_surfaces
from mineopt.io.tables.formulas import guard_table
from mineopt.io.writing import Writer, writes
from mineopt.mine.geometry.pieces import pieces, touching
from mineopt.mine.minability import in_phases, keys_beyond_arcs, without_geometry
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import at_mean_prices
from mineopt.mine.settings.blocks import MOST_PHASES
from mineopt.models.registry import FORMULATIONS
from mineopt.results.metadata import described
from mineopt.results.pushbacks import Pushbacks
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError, InputError, check_count
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn

PHASE_FILES = ("phases.csv", "phase-surfaces.csv", "phase-surfaces.dxf")
CHECKSUMS = ".phases.json"
WRITING_SECONDS, SCHEDULE_SHARE = 2.0, 0.1
FACTORS = tuple(np.arange(30, 101, 5) / 100)
log = logging.getLogger(__name__)


def phases(
    mine: Source,
    count: int | None = None,
    *,
    from_pits: Sequence[int] | None = None,
    factors: Sequence[float] | None = None,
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
        How many; by default as many as `from_pits`, or the mine's `phases.count`.
        There are fewer, with a warning, if the pit has no room for them all.
    from_pits
        The numbers of some nested pits, from 1, to start the design from. Each is a pushback, and
        a `count` that is one higher adds the ultimate pit.
    factors
        The revenue factors that number those pits, as for `pit`; by default 0.3, 0.35, ..., 1.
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
    given = as_mine(mine)
    count = _count(given, count, from_pits, factors)
    mine = for_a_design(given, count)
    if out is not None:
        claim(Path(out), PHASE_FILES, _checksums)
    pits = _nested(mine, count, from_pits, factors, run) if from_pits else None
    with solver_for(backend, run, None, None) as solver:
        searching = run.wrapping_up(WRITING_SECONDS)
        phase, is_timed = designed(mine, count, solver, searching.share(1 - SCHEDULE_SHARE), pits)
        job = Job(in_phases(mine, phase), FORMULATIONS["conventional"], solver, searching)
        objective = _quick_schedule(job) if is_timed and not given.flowsheet.shared else None
    found = Pushbacks(_dataset(mine, phase), _table(mine, phase), objective, run.clock.elapsed)
    if out is not None:
        _save(mine, phase, found, Path(out))
    return found


def _count(
    mine: Mine, count: int | None, pits: Sequence[int] | None, factors: Sequence[float] | None
) -> int:
    if factors is not None and not pits:
        raise InputError(
            "the revenue factors only number the pits of --from-pits, so give those too"
        )
    if count is None and not (count := len(pits or ()) or mine.settings.phases.count):
        raise InputError("say how many pushbacks with --count, --from-pits or the key phases.count")
    check_count("count", count, 1, MOST_PHASES)
    if pits and count not in (len(pits), len(pits) + 1):
        raise InputError(
            f"{len(pits)} pits start {len(pits)} pushbacks, or one more, and not {count}"
        )
    return int(count)


def _nested(
    mine: Mine, count: int, pits: Sequence[int], factors: Sequence[float] | None, run: Run
) -> Ints:
    """Return the first of the chosen pits that holds each block, or 0."""
    factors = check_factors(FACTORS if factors is None else factors)
    for number in pits:
        check_count("a pit's number", number, 1, len(factors))
    if (np.diff(pits) <= 0).any():
        raise InputError(f"the pits' numbers must rise, and {', '.join(map(str, pits))} do not")
    chosen = [factors[number - 1] for number in pits] + [1.0] * (count - len(pits))
    log.info(
        "Starting from the pits at the revenue factors %s", ", ".join(f"{f:g}" for f in chosen)
    )
    plain = with_protection(at_mean_prices(mine.without_planning(), who=None))
    phase = np.zeros(mine.n_blocks, np.int32)
    for number, factor in enumerate(chosen, 1):
        run.progress.report("nested pits", f"factor {factor:g}")
        inside = pit_at(plain, factor, run.clock)
        if inside is None:
            raise InputError(f"{mine.origin}: time ran out before the nested pits were found")
        if not (inside & (phase == 0)).any():
            warn("%s: the pit at the revenue factor %g adds no block", mine.origin, factor)
        phase[inside & (phase == 0)] = number
    return phase


def _quick_schedule(job: Job) -> float | None:
    """Return the value of a short search in the phases, without widths and faces."""
    mine = without_geometry(job.mine, keys_beyond_arcs(job.mine))
    run = replace(job.run.as_stage("schedule"), effort=SCHEDULE_SHARE, gap=LIFE_GAP)
    try:
        found = search_mine(job._replace(mine=mine, run=run), Auto().strategy)
    except InfeasibleError:
        return None
    return scored.objective if (scored := evaluate(mine, found.shares)).feasible else None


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
    columns |= {"value": mine.best_routing()[0], "pieces": pieces(touching(mine.cells), phase)}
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
