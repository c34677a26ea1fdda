"""The rules on a block's destination that change over time: cut-offs and `fixed_destinations`."""

from typing import Any

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.models.components.parameters import Attribute
from mineopt.models.constraints.limits import between, label


def best_destinations(model: Any, mine: Mine) -> None:
    """Hold blocks to their best destinations. With W(d,t,s) those worth more elsewhere than d::

        sum over d, and b in W(d,t,s), of x[b,d,t,s] <= 0

    Under steady prices no row is needed, since such choices then have no variable.
    """
    if (best := mine.fixed_by_period) is None:
        return

    @model.Constraint(model.periods, range(1, best.shape[2] + 1))
    def best_destinations(model: Any, t: int, s: int) -> Any:
        def wrong(d: int) -> Attribute:
            return Attribute(("not best", d, t, s), lambda: 1.0 * (best[t - 1, :, s - 1] != d))

        sent = (model.total.fed(wrong(d), name, t, s) for d, name in enumerate(model.destinations))
        return between(-np.inf, sum(sent), 0)

    label(model, model.best_destinations, lambda t, _: ("fixed_destinations", t))


def cut_offs(model: Any, mine: Mine) -> None:
    """Keep blocks from a destination while they are below its cut-off. With those in L(d,t)::

        sum over b in L(d,t) of x[b,d,t,s] <= 0

    A block that is below it in every period has no variable, and a fixed destination is above it.
    """
    if (above := mine.above_cut_off) is None or mine.settings.fixed_destinations:
        return
    below, names = above.any(axis=0) & ~above, list(mine.destinations)
    rows = [(names[d], t + 1) for t, d in np.argwhere(below.any(axis=1)).tolist()]

    @model.Constraint(rows, model.scenarios if mine.policy.by_scenario else [1])
    def cut_off(model: Any, d: str, t: int, s: int) -> Any:
        poor = Attribute(("below the cut-off", d, t), lambda: 1.0 * below[t - 1, :, names.index(d)])
        return between(-np.inf, model.total.fed(poor, d, t, s), 0)

    label(model, model.cut_off, lambda d, t, _: (f"destinations.{d}.cut_off", t))
