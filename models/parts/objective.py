"""The objective."""

from typing import Any

import pyomo.environ as pyo

from mineopt.core.economics import block_values
from mineopt.core.mine import Mine
from mineopt.core.study import Study
from mineopt.core.types import Floats
from mineopt.models.parts.flows import sent
from mineopt.models.prohibitive import held_to, loss_ceiling


def net_present_value(model: Any, mine: Mine) -> None:
    """Expected discounted cash, with the `cash` and `penalty` of every part added before this::

        max  sum over b, d, t of  discount[t] value[b,d] x[b,d,t]  +  piles' cash  -  penalties

    Equation (1) of Brika, Gamache and Dimitrakopoulos (2019), G-2019-05. Where destinations depend
    on the scenario, the sum is averaged over the scenarios: equation (14) of Lamghari and
    Dimitrakopoulos (2015), G-2015-93.
    """
    ceiling = loss_ceiling(mine)
    values: list[Floats]
    if isinstance(mine, Study) and mine.policy.by_scenario:
        values = [
            held_to(ceiling, block_values(mine, s)) / mine.n_scenarios
            for s in range(mine.n_scenarios)
        ]
    else:
        values = [held_to(ceiling, mine.values)]
    direct = pyo.quicksum(
        sent(model, mine, value[:, d] * mine.discount[t - 1], destination, t, s)
        for s, value in enumerate(values, 1)
        for t in model.periods
        for d, destination in enumerate(model.destinations)
    )
    model.npv = pyo.Expression(expr=direct + total_of(model, "cash"))
    model.penalty = pyo.Expression(expr=total_of(model, "penalty"))
    model.objective = pyo.Objective(expr=model.npv - model.penalty, sense=pyo.maximize)


def total_of(model: Any, name: str) -> Any:
    """The sum of the expressions of this name in the model's parts."""
    parts = model.component_objects(pyo.Block, descend_into=False)
    return sum(getattr(part, name, 0) for part in parts)
