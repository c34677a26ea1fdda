"""The slope constraints of a whole model, and the other rules on the shape of the pit."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.constraints.geometry import mining_widths, phases, sinking_rate


def declare_arcs(model: Any, mine: Mine) -> None:
    """Declare `arcs`, the pairs of a block and a predecessor."""
    block, predecessor = mine.precedence.arcs()
    pairs = zip(block.tolist(), predecessor.tolist(), strict=True)
    model.arcs = pyo.Set(dimen=2, initialize=list(pairs))


def slope(model: Any, mine: Mine) -> None:
    """Add the slopes: by any period, a block is mined no further than each predecessor p::

        mined_by[b,t] <= mined_by[p,t - lag]

    A slope's lag is 0. Two of the papers print a form with period t alone on the left, which has
    the same whole-block solutions and a weaker LP.
    """
    declare_arcs(model, mine)
    lag = dict(zip(model.arcs, mine.precedence.lags().tolist(), strict=True))
    # Looked up and unwrapped once: there are many times more rows than blocks.
    mined_by = {
        at: by.expr if by.is_named_expression_type() else by for at, by in model.mined_by.items()
    }

    @model.Constraint(model.arcs, model.periods)
    def slope(model: Any, b: int, p: int, t: int) -> Any:
        row = mined_by[b, t] <= mined_by.get((p, t - lag[b, p]), 0)
        return pyo.Constraint.Skip if row is True else row

    release = mine.precedence.release

    @model.Constraint(np.flatnonzero(release).tolist())
    def released(model: Any, b: int) -> Any:
        return model.mined_by[b, min(int(release[b]), mine.n_periods)] <= 0

    sinking_rate(model, mine)
    phases(model, mine)
    mining_widths(model, mine)
