"""The blocks that must be mined by some period. An earliest period is part of the precedence."""

from typing import Any

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.models.components.parameters import Attribute
from mineopt.models.constraints.limits import label


def deadlines(model: Any, mine: Mine) -> None:
    """Add the deadlines. With L(t) the blocks due by period t, for themselves or one below::

        sum over b in L(t) of mined_by[b,t] >= |L(t)|

    As no term is above 1, this one row says as much as a row for each block, in the LP too.
    """
    if "latest" not in mine.blocks:
        return
    due = mine.due + 1

    @model.Constraint(np.unique(due[due <= mine.n_periods]).tolist())
    def deadline(model: Any, t: int) -> Any:
        owed = Attribute(("due", t), lambda: 1.0 * (due == t))
        mined = sum(model.total.mined(owed, u) for u in range(1, t + 1))
        return mined >= int(np.count_nonzero(due == t))

    label(model, model.deadline, lambda t: ("blocks.latest", t))
