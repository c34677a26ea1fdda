"""`fixed_destinations` under prices that change which destination is a block's best."""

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
