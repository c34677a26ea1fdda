"""The limits of a MineLib file (Espinoza, Goycoolea, Moreno and Newman, 2013)."""

from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.components.parameters import BlockParam
from mineopt.models.constraints.limits import between, label


def resource_limits(model: Any, mine: Mine) -> None:
    """Keep each resource r within its limits in each period::

    lower[r,t] <= sum over b, d of use[b,d,r] x[b,d,t] <= upper[r,t]
    """
    if not mine.resources:
        return
    model.resources = pyo.RangeSet(0, len(mine.resources) - 1)
    number = {name: d for d, name in enumerate(mine.destinations)}
    model.block_use = BlockParam(
        model.blocks,
        model.destinations,
        model.resources,
        column=lambda d, r: mine.resources[r].use[:, number[d]],
        doc="What a block uses of a resource at a destination",
    )

    @model.Constraint(model.resources, model.periods)
    def resource(model: Any, r: int, t: int) -> Any:
        used = sum(model.total.sent(model.block_use(d, r), d, t) for d in model.destinations)
        return between(mine.resources[r].lower[t - 1], used, mine.resources[r].upper[t - 1])

    label(model, model.resource, lambda r, t: (f"resource {r}", t))


def general_constraints(model: Any, mine: Mine) -> None:
    """Add the general side constraints::

    lower[j] <= sum over b, d, t of a[b,d,t,j] x[b,d,t] <= upper[j]
    """
    given, names = mine.general, list(mine.destinations)
    if not len(given.lower):
        return
    terms: list[list[Any]] = [[] for _ in given.lower]
    for b, d, t, j, coefficient in zip(*(part.tolist() for part in given[:5]), strict=True):
        if mine.allowed[b, d]:
            terms[j].append(coefficient * model.sent_at[b, names[d], t + 1])

    @model.Constraint(range(len(terms)))
    def general(model: Any, j: int) -> Any:
        return between(given.lower[j], pyo.quicksum(terms[j]), given.upper[j])

    label(model, model.general, lambda j: (f"general constraint {j}", 0))
