"""`mineopt.export_surfaces`."""

import os
from pathlib import Path

import numpy as np

from mineopt.api.common.as_solved import as_solved
from mineopt.api.common.options import Source
from mineopt.api.common.schedules import Schedule, shares_from
from mineopt.api.with_phases import with_phases
from mineopt.io.files import kind_of
from mineopt.io.surfaces import SURFACE_KINDS, surfaces_of, write_surfaces
from mineopt.io.targets import refuse_replacing, target_file
from mineopt.io.writing import write_file
from mineopt.mine.labels import has_coordinates
from mineopt.runtime.errors import InputError


def export_surfaces(
    mine: Source,
    schedule: Schedule | None,
    path: str | os.PathLike[str],
    formulation: str | None = None,
    *,
    pit: int | None = None,
) -> Path:
    """Write the surface of the ground at the start, and after each period, phase or nested pit.

    Parameters
    ----------
    mine, schedule, formulation
        As for `export_schedule`. Without a schedule, the surfaces are those of the mine's phases.
    path
        A `.csv` gets a point for each column of blocks, with `period` or `phase`, `x`, `y` and `z`.
        A `.dxf` gets triangles through those points for each surface, on a layer of its own,
        and the outline of each bench on another.
    pit
        The number of one nested pit, which is then the only surface.

    Returns
    -------
    Path
        The file written: `path`, or a name like it if an older file there is locked.

    Examples
    --------
    >>> study = mineopt.generate("tiny-plan", "plan").with_stem("phases")
    >>> mineopt.export_surfaces(study, None, "phases.dxf").name
    'phases.dxf'
    """
    path = target_file(path, SURFACE_KINDS)
    mine, chosen, result, changed, _ = as_solved(mine, schedule, formulation)
    refuse_replacing(path, mine.sources, schedule)
    if not has_coordinates(mine) or not all(each.mine.cells.is_compact for each in mine.deposits):
        raise InputError(f"{mine.origin}: has no grid of coordinates, so it has no surfaces")
    pits = result.pits if result else None
    if pit is not None and (pits is None or pit not in pits["pit"].values):
        known = "a result of pit --factors" if pits is None else f"from 1 to {pits.sizes['pit']}"
        raise InputError(f"pit {pit}: {'needs' if pits is None else 'must be'} {known}")
    if result and pits is not None and (pit or not changed):
        table = result.schedule[["pit"]].rename(pit="phase").to_dataframe()
        step = with_phases(mine, table).blocks["phase"].values
        name, count = "pit", pits.sizes["pit"]
    elif schedule is not None:
        mine = chosen.prepare(mine)
        shares, step = shares_from(schedule, mine, routed=False), np.zeros(mine.n_blocks, int)
        step[shares.block] = shares.period + 1
        name, count = "period", mine.n_periods
    elif "phase" in mine.blocks:
        step = mine.blocks["phase"].values
        name, count = "phase", int(step.max())
    else:
        raise InputError(f"{mine.origin}: has no phases; name the schedule to draw")
    levels = surfaces_of(mine, step, count, pit)
    return write_file(path, lambda draft: write_surfaces(levels, name, draft, kind_of(path)))
