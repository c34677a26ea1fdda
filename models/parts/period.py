"""One period's production against what it leaves in the ground.

Equation numbers are those of "A heuristic method for production scheduling of an open pit mining
operation" (2023). The model has a single period and a single scenario.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from mineopt.core.economics import ready_value
from mineopt.core.mine import Mine
from mineopt.core.study import Study
from mineopt.core.types import Floats
from mineopt.models.parts.flows import sent
from mineopt.models.parts.objective import total_of
from mineopt.models.prohibitive import held_to, loss_ceiling


class Stream(NamedTuple):
    """What each block adds at each destination, the total over all blocks, and a unit's price."""

    amounts: Floats
    total: float
    price: float


def production(model: Any, mine: Mine) -> None:
    """The tonnes mined, the tonnes processed at d and the metal k refined; and what each leaves::

        m    = sum over b, d of tonnes[b] x[b,d]                            (15)
        p[d] = sum over b of tonnes[b] x[b,d]                               (16)
        r[k] = sum over b, d of recovery[d,k] metal[b,k] x[b,d]             (17)
        m', p'[d], r'[k] = the same sums with every x at 1, less m, p, r    (18)-(20)

    A destination with ready values has one more such stream, its cash.
    """
    streams = _streams(mine)
    model.streams = pyo.Set(dimen=2, initialize=list(streams))
    model.price = pyo.Param(model.streams, initialize={k: s.price for k, s in streams.items()})
    model.taken = pyo.Var(model.streams, initialize=0)
    model.left = pyo.Var(model.streams, initialize=lambda _, *key: streams[key].total)

    @model.Constraint(model.streams)
    def is_taken(model: Any, kind: str, name: str) -> Any:
        amounts = streams[kind, name].amounts
        return model.taken[kind, name] == sum(
            sent(model, mine, amounts[:, d], place, 1) for d, place in enumerate(model.destinations)
        )

    @model.Constraint(model.streams)
    def is_left(model: Any, kind: str, name: str) -> Any:
        return model.left[kind, name] + model.taken[kind, name] == streams[kind, name].total


def cash_now_against_later(model: Any, mine: Mine) -> None:
    """With cash(m, p, r) the revenue less the costs::

        max  cash(m, p, r) / (1+i)^t  -  cash(m', p', r') / (1+i)^(t+1)     (13)

    This is a constant plus a multiple of the period's cash, and no NPV. The paper has no soft
    limits; their penalties take the same multiple, so that they weigh as they do in the NPV.
    """
    rate = mine.settings.discount_rate if isinstance(mine, Study) else mine.discount_rate
    now, later = (
        pyo.quicksum(model.price[key] * amount[key] for key in model.streams)
        for amount in (model.taken, model.left)
    )
    discount, delay = float(mine.discount[0]), 1 / (1 + rate)
    model.npv = pyo.Expression(expr=discount * now)
    model.penalty = pyo.Expression(expr=total_of(model, "penalty"))
    model.objective = pyo.Objective(
        expr=model.npv - discount * delay * later - (1 + delay) * model.penalty, sense=pyo.maximize
    )


def _streams(mine: Mine) -> dict[tuple[str, str], Stream]:
    names, ceiling = list(mine.destinations), loss_ceiling(mine)

    def at(destination: str, amounts: Floats, price: float) -> Stream:
        only = np.array(names) == destination
        return Stream(amounts[:, None] * only, float(amounts.sum()), price)

    if not isinstance(mine, Study):
        values = held_to(ceiling, mine.values)
        return {("cash", name): at(name, values[:, d], 1) for d, name in enumerate(names)}
    tonnes, cost = mine.tonnes[:, 0], mine.settings.mining.cost
    streams = {
        ("mined", "all"): Stream(np.tile(tonnes[:, None], len(names)), float(tonnes.sum()), -cost)
    }
    priced = {}
    for name, place in mine.destinations.items():
        if (ready := ready_value(mine, name)) is not None:
            streams["cash", name] = at(name, held_to(ceiling, ready[:, 0]), 1)
        elif place.price or place.cost or place.recovery:
            streams["processed", name] = at(name, tonnes, place.price - place.cost)
            priced[name] = place.recovery
    for name, element in mine.settings.elements.items():
        recovery = np.array([priced.get(place, {}).get(name, 0.0) for place in names])
        if recovery.any():
            metal = np.outer(tonnes * mine.grade(name)[:, 0] * element.metal_factor, recovery)
            margin = element.price - element.selling_cost
            streams["refined", name] = Stream(metal, float(metal.sum()), margin)
    return streams
