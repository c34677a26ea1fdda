"""The objective that all formulations with one model share."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.constraints.planning import conditional_value_at_risk


def npv_less_penalties(model: Any, mine: Mine, limits: Iterable[Any]) -> None:
    """Maximise the expected NPV, less the `penalty` of each block of `limits`.

    With the study's `risk`, the CVaR takes the place of a share of that NPV.
    """
    model.npv = value = pyo.Expression(
        expr=sum(model.discount_factor[t] * model.mean_cash[t] for t in model.periods)
        - mine.settings.finance.initial_capital
    )
    model.penalty = pyo.Expression(expr=sum(each.penalty for each in limits))
    if (risk := mine.settings.risk) and risk.weight:
        cvar = conditional_value_at_risk(model, mine, risk.level)
        value = (1 - risk.weight) * model.npv + risk.weight * cvar
    model.objective = pyo.Objective(expr=value - model.penalty, sense=pyo.maximize)
