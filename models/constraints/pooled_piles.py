"""Stockpiles that take a plant's overflow, valued at one assumed grade.

Equation numbers are those of de Freitas Silva, Lamghari and Dimitrakopoulos (2014), G-2014-61.
"""

from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.components.parameters import tonnes_at
from mineopt.models.constraints.limits import limit_block


def pile_variables(model: Any, mine: Mine) -> None:
    """Declare the tonnes put on, taken off and held by each pile (9), and each plant's feed.

    No flow exceeds `all_ore`: the opening stock, and every block that is bound for the plant.
    """
    model.plants = pyo.Set(initialize=list(mine.piles), doc="The destinations with a stockpile")
    names = list(mine.destinations)
    ore = {
        p: (mine.economics.delivered(p) * mine.routes[..., names.index(p)]).sum(axis=0)
        for p in mine.piles
    }
    index = (model.plants, model.periods, model.scenarios)

    @model.Param(model.plants, model.scenarios)
    def opening_stock(model: Any, p: str, s: int) -> float:
        return float(mine.opening(p)[s - 1])

    @model.Param(model.plants, model.scenarios)
    def all_ore(model: Any, p: str, s: int) -> float:
        return float(model.opening_stock[p, s] + ore[p][s - 1])

    @model.Expression(*index)
    def mined_feed(model: Any, p: str, t: int, s: int) -> Any:
        return model.total.sent(tonnes_at(mine, p, s), p, t, s)

    bounds = {(p, t, s): (0, model.all_ore[p, s]) for p, t, s in model.mined_feed}
    for name in ("pile_in", "pile_out", "pile_held"):
        model.add_component(name, pyo.Var(*index, bounds=bounds or None, initialize=0))
    for at in model.mined_feed:
        model.total_fed[at] = model.mined_feed[at] - model.pile_in[at] + model.pile_out[at]


def plant_capacity(model: Any, mine: Mine) -> Any:
    """Add (5): what a plant cannot take goes to its pile, and the pile fills what is spare."""
    given = {(p,): mine.destinations[p].tonnes for p in model.plants}
    limits = limit_block(model, "plant_tonnes", "destinations.{}.tonnes", given)

    @model.Constraint(model.plants, model.periods, model.scenarios)
    def plant_capacity(model: Any, p: str, t: int, s: int) -> Any:
        limited = (p, t) in limits.has_max
        return model.total_fed[p, t, s] <= (limits.max[p, t] if limited else model.all_ore[p, s])

    for p, t, s in limits.has_max * model.scenarios:
        model.limit_of[model.plant_capacity[p, t, s]] = (limits.key.format(p), t)
    return limits


def pile_balance(model: Any, mine: Mine) -> None:
    """Add (6) and (10): a pile holds what it held, plus what came in, less what went out."""

    @model.Constraint(model.plants, model.periods, model.scenarios)
    def pile_balance(model: Any, p: str, t: int, s: int) -> Any:
        before = model.pile_held[p, t - 1, s] if t > 1 else model.opening_stock[p, s]
        change = model.pile_in[p, t, s] - model.pile_out[p, t, s]
        return model.pile_held[p, t, s] - before - change == 0


def pile_limits(model: Any, mine: Mine) -> None:
    """Add two limits that the paper lacks. Without the first, a pile can create ore."""

    @model.Constraint(model.plants, model.periods, model.scenarios)
    def pile_supply(model: Any, p: str, t: int, s: int) -> Any:
        return model.mined_feed[p, t, s] - model.pile_in[p, t, s] >= 0

    @model.Constraint(model.plants, model.periods, model.scenarios)
    def pile_capacity(model: Any, p: str, t: int, s: int) -> Any:
        capacity = mine.piles[p].capacity
        return model.pile_held[p, t, s] <= (model.all_ore[p, s] if capacity is None else capacity)

    for (p, t, _), row in model.pile_capacity.items():
        if mine.piles[p].capacity is not None:
            model.limit_of[row] = (f"destinations.{p}.stockpile.capacity", t)


def pile_cash(model: Any, mine: Mine) -> Any:
    """Declare the second term of (1), with r[p,t,s] the value of a tonne at the assumed grade::

    (r[p,t,s] - reclaim_cost[p]) out[p,t,s]  -  (r[p,t,s] + cost[p]) in[p,t,s]
    """
    values, names = mine.assumed_pile_values(), list(mine.destinations)

    def of_pile(p: str, t: int, s: int) -> Any:
        pile, r = mine.piles[p], float(values[t - 1, s - 1, names.index(p)])
        taken, put = model.pile_out[p, t, s], model.pile_in[p, t, s]
        return (r - pile.reclaim_cost) * taken - (r + pile.cost) * put

    @model.Expression(model.periods, model.scenarios, doc="Cash that the piles move")
    def pile_cash(model: Any, t: int, s: int) -> Any:
        return sum(of_pile(p, t, s) for p in model.plants)

    return model.pile_cash
