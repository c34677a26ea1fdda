"""The objective."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo


def npv_less_penalties(model: Any, limits: Iterable[Any]) -> None:
    """Maximise the expected discounted cash, less the `penalty` of each block of `limits`."""
    model.npv = pyo.Expression(
        expr=sum(model.discount_factor[t] * model.mean_cash[t] for t in model.periods)
    )
    model.penalty = pyo.Expression(expr=sum(each.penalty for each in limits))
    model.objective = pyo.Objective(expr=model.npv - model.penalty, sense=pyo.maximize)
