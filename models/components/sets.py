"""The index sets. Blocks count from 0, and periods and scenarios from 1."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.encodings.assignments import assignments_of


def declare_sets(model: Any, mine: Mine) -> None:
    """Declare `blocks`, `periods`, `scenarios`, `destinations`, `elements` and `stays`."""
    names = list(mine.destinations)
    model.blocks = pyo.RangeSet(0, mine.n_blocks - 1)
    model.periods = pyo.RangeSet(1, mine.n_periods)
    model.scenarios = pyo.RangeSet(1, mine.n_scenarios)
    model.destinations = pyo.Set(initialize=names)
    model.elements = pyo.Set(initialize=list(mine.settings.elements))
    model.stays = pyo.Set(
        dimen=3,
        initialize=[
            (names[d], mined + 1, processed + 1)
            for mined, d, processed in np.transpose(assignments_of(mine)).tolist()
            if processed > mined
        ],
        doc="The stays on a tracked pile: (plant, period mined, period processed)",
    )
    model.limit_of = pyo.Suffix(
        direction=pyo.Suffix.LOCAL,
        datatype=None,
        doc="For a row that states a limit: its key, and its period or 0. For our constraints: ()",
    )
