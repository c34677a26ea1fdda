"""`mineopt.with_phases`."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from mineopt.api.common.options import Source, as_mine
from mineopt.io.schedule_table import blocks_of_rows
from mineopt.io.studies.windows import counting_column
from mineopt.io.tables.formats import read_sheets
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.mine import Mine
from mineopt.mine.settings.blocks import Blocks
from mineopt.results.pushbacks import Pushbacks
from mineopt.runtime.errors import InputError


def with_phases(mine: Source, phases: Pushbacks | pd.DataFrame | str | os.PathLike[str]) -> Mine:
    """A copy of a mine that is to be mined in these pushbacks.

    Parameters
    ----------
    mine
        A study, a MineLib instance, or the path of one.
    phases
        What `phases` returns; or a table with the column `phase`, or its path. Its rows are matched
        to the blocks as a schedule's are. A block with no phase stays.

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
    if isinstance(phases, Pushbacks):
        phases = phases.blocks.to_dataframe()
    if isinstance(phases, pd.DataFrame):
        named = [name for name in phases.index.names if name and name not in phases]
        sheet = Sheet(phases.reset_index(named) if named else phases, "the phases")
    elif isinstance(phases, str | os.PathLike):
        path = Path(phases)
        sheet = read_sheets(path / "phases.csv" if path.is_dir() else path, Blocks())[0]
    else:
        raise InputError(f"expected phases or their path, not {type(phases).__name__}")
    numbers, phase = (
        counting_column(sheet, "phase", "a table of phases", ()),
        np.zeros(mine.n_blocks, np.int32),
    )
    rows = np.flatnonzero(numbers)
    phase[blocks_of_rows(sheet, rows, mine)] = numbers[rows]
    settings = (
        mine.settings.replaced({("blocks", "phase"): None})
        if mine.settings.blocks.phase
        else mine.settings
    )
    return mine.altered(settings=settings, blocks=mine.blocks.assign(phase=("block", phase)))
