"""The "at" encoding: a variable is 1 if its block takes this very assignment."""

from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.components.held import Decision
from mineopt.models.components.totals import Totals, declare_totals
from mineopt.models.constraints.destinations import best_destinations
from mineopt.models.encodings.assignments import (
    chains,
    choices,
    declare_routes,
    declare_scenario_routes,
)
from mineopt.models.encodings.mixing import mixing as mixing
from mineopt.models.encodings.slopes import slope as slope


def one_stage_variables(model: Any, mine: Mine) -> None:
    """Declare y[b,d,t] as `sent_at`, and z[b,m,t0,t1] as `stocked_at`.

    With `split_blocks` these are shares, and `routing` ties them to the binary `mined_at`::

        sum over d of y[b,d,t] + sum over m, t1 of z[b,m,t,t1] = mined_at[b,t]
    """
    declare_routes(model, mine)
    chain = chains(mine)
    share = pyo.UnitInterval if mine.splits else pyo.Binary
    model.sent_at = pyo.Var(model.routes, model.periods, within=share, initialize=0)
    model.stocked_at = pyo.Var(model.pile_routes, within=share, initialize=0)

    def mined_at(model: Any, b: int, t: int) -> Any:
        return pyo.quicksum(
            model.sent_at[b, d, t] if t1 == t else model.stocked_at[b, d, t, t1]
            for d, t0, t1 in chain[b]
            if t0 == t
        )

    if mine.splits:
        model.mined_at = pyo.Var(model.blocks, model.periods, within=pyo.Binary, initialize=0)
        model.routing = pyo.Constraint(
            model.blocks, model.periods, rule=lambda m, b, t: mined_at(m, b, t) == m.mined_at[b, t]
        )
    else:
        model.mined_at = Decision(model.blocks, model.periods, rule=mined_at)

    _mined_by(model)
    declare_totals(model, mine, Totals(model, mine))
    best_destinations(model, mine)


def one_stage_reserve(model: Any, mine: Mine) -> None:
    """Let each block be mined at most once::

    sum over t of mined_at[b,t] <= 1
    """

    @model.Constraint(model.blocks)
    def reserve(model: Any, b: int) -> Any:
        return model.mined_by[b, model.periods.last()] <= 1


def two_stage_variables(model: Any, mine: Mine) -> None:
    """Declare x[b,t] as `mined_at`, and y[b,d,t,s] as `routed_at` where there is a choice."""
    declare_scenario_routes(model, mine)
    places = choices(model)
    model.mined_at = pyo.Var(model.blocks, model.periods, within=pyo.Binary, initialize=0)
    several = {pair: names for pair, names in places.items() if len(names) > 1}
    index = [
        (b, d, t, s) for (b, s), names in several.items() for t in model.periods for d in names
    ]
    model.routed_at = pyo.Var(index, within=pyo.Binary, initialize=0)

    def sent_at(model: Any, b: int, d: str, t: int, s: int) -> Any:
        return model.routed_at[b, d, t, s] if len(places[b, s]) > 1 else model.mined_at[b, t]

    model.sent_at = Decision(
        [(b, d, t, s) for b, d, s in model.routes for t in model.periods], rule=sent_at
    )

    _mined_by(model)
    declare_totals(model, mine, Totals(model, mine))
    best_destinations(model, mine)


two_stage_reserve = one_stage_reserve


def routing(model: Any, mine: Mine) -> None:
    """Send a block that is mined to one destination in each scenario::

    sum over d of y[b,d,t,s] = x[b,t]
    """
    several = {at: names for at, names in choices(model).items() if len(names) > 1}

    @model.Constraint([(b, t, s) for b, s in several for t in model.periods])
    def routing(model: Any, b: int, t: int, s: int) -> Any:
        return sum(model.routed_at[b, d, t, s] for d in several[b, s]) == model.mined_at[b, t]


def _mined_by(model: Any) -> None:
    def mined_by(model: Any, b: int, t: int) -> Any:
        return sum(model.mined_at[b, u] for u in range(1, t + 1))

    model.mined_by = Decision(model.blocks, model.periods, rule=mined_by)
