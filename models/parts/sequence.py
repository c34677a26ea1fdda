"""Each block's period and destination, in two encodings, and the slope constraints.

A block's options are (destination, period mined, period processed). The two periods differ only
by way of a tracked stockpile.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mineopt.core.mine import Mine
from mineopt.models.chain import chain_of
from mineopt.models.parts import Part, routing

Option = tuple[str, int, int]


def decisions(mine: Mine, encoding: str) -> Part:
    """The part that holds this mine's decisions."""
    if mine.policy.by_scenario:
        return {"by": routing.by_variables, "at": routing.at_variables}[encoding]
    return {"by": by_variables, "at": at_variables}[encoding]


def by_variables(model: Any, mine: Mine) -> None:
    """y[b,d,t] = 1 if block b takes destination d in period t, or any earlier option.

    The options are ordered by period, then destination. Equations (1) and (2) of Brika, Gamache
    and Dimitrakopoulos (2018), G-2018-72::

        y[b,D,t] <= y[b,1,t+1]
        y[b,d-1,t] <= y[b,d,t]

    With stockpiles, each period's direct options are followed by z[b,m,t0,t1], for each later
    period t1 and plant m: the chain (11a)-(11e) of the same authors (2019), G-2019-05. The "at"
    value is the difference of consecutive variables along the chain.
    """
    chains = _chains(model, mine)
    model.sent_by = pyo.Var(model.routes, model.periods, within=pyo.Binary, initialize=0)
    if mine.policy.piles == "tracked":
        model.stocked_by = pyo.Var(model.pile_routes, within=pyo.Binary, initialize=0)

    links: dict[Any, Any] = {}
    shares: dict[Any, Any] = {}
    mined_by: dict[Any, Any] = {}
    for b, chain in chains.items():
        by = {
            o: model.sent_by[b, *o[:2]] if o[1] == o[2] else model.stocked_by[b, *o] for o in chain
        }
        links |= {(b, *later): by[earlier] <= by[later] for earlier, later in pairwise(chain)}
        shares |= {(b, *first): by[first] for first in chain[:1]}
        shares |= {(b, *later): by[later] - by[earlier] for earlier, later in pairwise(chain)}
        mined_by |= {(b, t): by[d, t, until] for d, t, until in chain}

    model.chain = pyo.Constraint(list(links), rule=links)
    model.sent_at = pyo.Expression(
        model.routes, model.periods, rule=lambda _, b, d, t: shares[b, d, t, t]
    )
    if mine.policy.piles == "tracked":
        model.stocked_at = pyo.Expression(model.pile_routes, rule=lambda _, *index: shares[index])
    model.mined_by = pyo.Expression(
        model.blocks, model.periods, rule=lambda _, *at: mined_by.get(at, 0)
    )
    routing.mined_at_from_by(model)


def at_variables(model: Any, mine: Mine) -> None:
    """x[b,d,t] = 1 if block b is mined in period t and sent straight to destination d.

    With stockpiles, z[b,m,t0,t1] = 1 if it is mined in t0 and processed at plant m in t1.
    Equations (2) and (2') of Brika, Gamache and Dimitrakopoulos (2019), G-2019-05::

        sum over d, t of x[b,d,t]  +  sum over m, t0 < t1 of z[b,m,t0,t1]  <=  1
    """
    chains = _chains(model, mine)
    model.sent_at = pyo.Var(model.routes, model.periods, within=pyo.Binary, initialize=0)
    if mine.policy.piles == "tracked":
        model.stocked_at = pyo.Var(model.pile_routes, within=pyo.Binary, initialize=0)

    @model.Expression(model.blocks, model.periods)
    def mined_at(model: Any, b: int, t: int) -> Any:
        return pyo.quicksum(
            model.sent_at[b, d, t] if until == t else model.stocked_at[b, d, t, until]
            for d, period, until in chains[b]
            if period == t
        )

    routing.mined_by_from_at(model)


def slope(model: Any, mine: Mine) -> None:
    """By any period, a block is mined no further than each predecessor p::

        mined_by[b,t] <= mined_by[p,t]

    Equation (3) of Brika, Gamache and Dimitrakopoulos (2018), G-2018-72. The form with period t
    alone on the left, which two of the papers print, has a weaker LP.
    """
    block, predecessor = mine.precedence.arcs()
    model.arcs = pyo.Set(
        dimen=2, initialize=list(zip(block.tolist(), predecessor.tolist(), strict=True))
    )
    # Looked up and unwrapped once: there are many times more rows than blocks.
    level = {
        at: by.expr if by.is_named_expression_type() else by for at, by in model.mined_by.items()
    }

    @model.Constraint(model.arcs, model.periods)
    def slope(model: Any, b: int, p: int, t: int) -> Any:
        row = level[b, t] <= level[p, t]
        return pyo.Constraint.Skip if row is True else row


def _chains(model: Any, mine: Mine) -> dict[int, list[Option]]:
    """Each block's options in order. Declares the sets that index the variables."""
    names = list(mine.destinations)
    period, destination, processed = (part.tolist() for part in chain_of(mine))
    options = [
        (names[d], t + 1, u + 1) for t, d, u in zip(period, destination, processed, strict=True)
    ]
    chains = {
        block: [option for option, d in zip(options, destination, strict=True) if allowed[d]]
        for block, allowed in enumerate(mine.allowed.tolist())
    }
    model.routes = pyo.Set(
        dimen=2,
        initialize=[(block, names[d]) for block, d in np.argwhere(mine.allowed).tolist()],
        doc="The (block, destination) pairs that are allowed; the others get no variable",
    )
    if mine.policy.piles == "tracked":
        model.stays = pyo.Set(
            dimen=3,
            initialize=[option for option in options if option[1] < option[2]],
            doc="(plant, period mined, period processed), within the maximum age",
        )
        model.pile_routes = pyo.Set(
            dimen=4,
            initialize=[(b, *o) for b, chain in chains.items() for o in chain if o[1] < o[2]],
        )
    return chains
