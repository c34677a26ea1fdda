"""One period's production against what it leaves in the ground.

Equation numbers are those of "A heuristic method for production scheduling of an open pit mining
operation" (2023). The model has a single period and a single scenario.
"""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.components.cash import stream_attribute
from mineopt.models.components.parameters import Attribute
from mineopt.models.prohibitive import held_to, loss_ceiling


def production(model: Any, mine: Mine) -> None:
    """Declare the tonnes mined, the tonnes processed at d, the metal k refined, and the rest::

        m    = sum over b, d of tonnes[b] x[b,d]                            (15)
        p[d] = sum over b of tonnes[b] x[b,d]                               (16)
        r[k] = sum over b, d of recovery[d,k] metal[b,k] x[b,d]             (17)
        m', p'[d], r'[k] = the same sums with every x at 1, less m, p, r    (18)-(20)

    These are the mine's streams of cash. A destination with ready values has a stream of its own.
    """
    ceiling = loss_ceiling(mine)
    streams = {(each.kind, each.name): each for each in mine.economics.streams}
    amounts = {
        at: held_to(ceiling, stream_attribute(each, 1).make()) for at, each in streams.items()
    }
    everything = {
        at: float(amounts[at].sum() * (1 if each.kind == "mined" else each.share.sum()))
        for at, each in streams.items()
    }
    model.streams = pyo.Set(dimen=2, initialize=list(streams))
    model.price = pyo.Param(
        model.streams, initialize={at: float(each.rate[0, 0]) for at, each in streams.items()}
    )
    model.taken = pyo.Var(model.streams, initialize=0)
    model.left = pyo.Var(model.streams, initialize=everything or None)

    @model.Constraint(model.streams)
    def is_taken(model: Any, kind: str, name: str) -> Any:
        attribute = Attribute((kind, name), lambda: amounts[kind, name])
        shares = zip(model.destinations, streams[kind, name].share.tolist(), strict=True)
        taken = sum(share * model.total.sent(attribute, d, 1) for d, share in shares if share)
        return model.taken[kind, name] == taken

    @model.Constraint(model.streams)
    def is_left(model: Any, kind: str, name: str) -> Any:
        return model.left[kind, name] + model.taken[kind, name] == everything[kind, name]


def cash_now_against_later(model: Any, mine: Mine, limits: Iterable[Any]) -> None:
    """Declare the objective. With cash(m, p, r) the revenue less the costs::

        max  cash(m, p, r) / (1+i)^t  -  cash(m', p', r') / (1+i)^(t+1)     (13)

    This is a constant plus a multiple of the period's cash, and no NPV. The paper has no soft
    limits; their penalties take the same multiple, so that they weigh as they do in the NPV.
    """
    now = sum(model.price[at] * model.taken[at] for at in model.streams)
    later = sum(model.price[at] * model.left[at] for at in model.streams)
    years = float(mine.horizon.spread(mine.settings.period_length)[mine.periods_past, 0])
    discount, delay = model.discount_factor[1], 1 / (1 + mine.settings.discount_rate) ** years
    model.npv = pyo.Expression(expr=discount * now)
    model.penalty = pyo.Expression(expr=sum(each.penalty for each in limits))
    model.objective = pyo.Objective(
        expr=model.npv - discount * delay * later - (1 + delay) * model.penalty, sense=pyo.maximize
    )
