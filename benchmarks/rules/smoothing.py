"""A rule over totals that only penalises: each tonne of change in the mining rate costs 0.50."""

from typing import Any

import pyomo.environ as pyo

PRICE = 0.5


def rules(model: Any, mine: Any) -> None:
    later = list(model.periods)[1:]
    model.change = pyo.Var(later, within=pyo.NonNegativeReals)

    @model.Constraint(later, [-1, 1])
    def smoothing(model: Any, t: int, sign: int) -> Any:
        return sign * (model.total_mined[t, 1] - model.total_mined[t - 1, 1]) <= model.change[t]

    model.npv.expr -= sum(PRICE * model.discount_factor[t] * model.change[t] for t in later)
