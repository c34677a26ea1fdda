"""`mineopt.with_phases`."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from mineopt.api.common.options import Source, as_mine
from mineopt.io.schedule_table import blocks_of_rows, read_labelled
from mineopt.io.studies.windows import counting_column
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.minability import in_phases
from mineopt.mine.mine import Mine
from mineopt.results.pushbacks import Pushbacks
from mineopt.runtime.errors import InputError


def with_phases(mine: Source, phases: Pushbacks | pd.DataFrame | str | os.PathLike[str]) -> Mine:
    """Return a copy of a mine that is to be mined in these pushbacks.

    Parameters
    ----------
    mine
        A study, a MineLib instance, or the path of one.
    phases
        What `phases` returns; or a table with the column `phase`, or its path. Its rows are matched
        to the blocks as a schedule's are. A block with no phase stays, but one of several deposits
        in which no block has a phase is mined freely.

    Returns
    -------
    Mine
        The copy, in which these take the place of any `blocks.phase`.

    Examples
    --------
    >>> study = mineopt.generate("tiny-plan", "plan")
    >>> phased = mineopt.with_phases(study, mineopt.phases(study, 2))
    >>> mineopt.solve(phased).feasible
    True
    """
    mine = as_mine(mine)
    keys = mine.settings.blocks
    if isinstance(phases, Pushbacks):
        phases = phases.blocks.to_dataframe()
    if isinstance(phases, pd.DataFrame):
        named = [name for name in phases.index.names if name and name not in phases]
        sheet = Sheet(phases.reset_index(named) if named else phases, "the phases")
    elif isinstance(phases, str | os.PathLike):
        path = Path(phases, "phases.csv") if Path(phases).is_dir() else Path(phases)
        sheet = read_labelled(path, mine, [])
        mine = mine.altered(sources=(*mine.sources, path.absolute()))
    else:
        raise InputError(f"expected phases or their path, not {type(phases).__name__}")
    column = (
        keys.phase if keys.phase and not sheet.has("phase") and sheet.has(keys.phase) else "phase"
    )
    numbers = counting_column(sheet, column, "a table of phases", keys.missing)
    phase = np.zeros(mine.n_blocks, np.int32)
    rows = np.flatnonzero(numbers)
    phase[blocks_of_rows(sheet, rows, mine)] = numbers[rows]
    return in_phases(mine, phase)
