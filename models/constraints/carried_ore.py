"""The ore that an old plan has left on tracked piles, in a study that is replanned."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.blocks import carried_in
from mineopt.mine.mine import Mine
from mineopt.models.components.parameters import Attribute
from mineopt.models.constraints.limits import between, label


def carried_blocks(mine: Mine) -> Attribute | None:
    """Return the attribute that counts those blocks, if there are any."""
    carried = carried_in(mine.blocks)
    return Attribute("carried", lambda: 1.0 * carried) if carried.any() else None


def carried_ore(model: Any, mine: Mine) -> None:
    """Keep such a block where it waits, with its age. With C(t) those that come of age in t::

    sum over b in C, m, t0, t1 of z[b,m,t0,t1] <= 0
    sum over b in C(t), d, u <= t of y[b,d,u] >= |C(t)|
    """
    if (carried := carried_blocks(mine)) is None:
        return
    moved = sum(model.total.stocked(carried, *stay) for stay in model.stays)
    model.piled_once = pyo.Constraint(rule=lambda _: between(-np.inf, moved, 0))
    most = mine.settings.stockpiles and mine.settings.stockpiles.max_age
    if most is None or "waited" not in mine.blocks:
        return
    due = carried_in(mine.blocks) * np.maximum(most - mine.blocks["waited"].values + 1, 1)

    @model.Constraint(np.unique(due[(due > 0) & (due <= mine.n_periods)]).tolist())
    def max_age(model: Any, t: int) -> Any:
        of_age = Attribute(("comes of age", t), lambda: 1.0 * (due == t))
        return sum(model.total.moved(of_age, u) for u in range(1, t + 1)) >= int((due == t).sum())

    label(model, model.max_age, lambda t: ("stockpiles.max_age", t))
