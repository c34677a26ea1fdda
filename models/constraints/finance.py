"""The cost of closure, and tax with depreciation and losses carried forward."""

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine


def closure_cash(model: Any, mine: Mine) -> Any:
    """Declare and return minus the cost of closure, which falls in the last period of operation."""
    if cost := mine.settings.finance.closure_cost:

        @model.Expression(model.periods, model.scenarios, doc="Minus the cost of closure")
        def closure_cash(model: Any, t: int, s: int) -> Any:
            goes_on = model.operating[t + 1] if t < mine.n_periods else 0
            return -cost * (model.operating[t] - goes_on)

    return model.component("closure_cash")


def tax_cash(model: Any, mine: Mine, parts: Sequence[Any]) -> Any:
    """Declare and return minus the tax on the blocks' cash and these other `parts`::

        taxable_income[t,s] = cash before the purchases - depreciation[t]
        taxed[t,s]          = taxable_income[t,s] - carried_loss[t-1,s] + carried_loss[t,s] >= 0
        tax_cash[t,s]       = -tax_rate taxed[t,s]

    Carrying more loss than there is would only pay tax sooner, so no optimum gains by it. In this
    form a row sums one period's blocks, and has a price only while the mine pays no tax.
    """
    finance, offers = mine.settings.finance, mine.settings.investments
    if not finance.tax_rate:
        return None
    index, life = (model.periods, model.scenarios), finance.depreciation
    expenses = [part for part in parts if part is not model.component("investment_cash")]

    @model.Expression(model.periods, doc="The capital that is written off")
    def depreciation(model: Any, t: int) -> Any:
        recent = range(max(t - life, 0) + 1, t + 1)
        capital = sum(offers[i].cost * model.bought[i, u] for i in offers for u in recent)
        capital += finance.initial_capital * (t <= life)
        return capital / life + sum(finance.opening_depreciation[t - 1 : t])

    @model.Expression(*index, doc="Cash before the purchases, less depreciation")
    def taxable_income(model: Any, t: int, s: int) -> Any:
        return model.block_cash[t, s] + sum(part[t, s] for part in expenses) - model.depreciation[t]

    model.carried_loss = pyo.Var(*index, within=pyo.NonNegativeReals, initialize=0)

    def after_losses(t: int, s: int) -> Any:
        before = model.carried_loss[t - 1, s] if t > 1 else float(mine.opening_losses[s - 1])
        return model.taxable_income[t, s] - before + model.carried_loss[t, s]

    model.taxed = pyo.Constraint(*index, rule=lambda _, t, s: after_losses(t, s) >= 0)
    model.tax_cash = pyo.Expression(
        *index, rule=lambda _, t, s: -finance.tax_rate * after_losses(t, s), doc="Minus the tax"
    )
    return model.tax_cash
