"""What the rules add to the NPV, as cash by period and scenario, so that the tables add up."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from mineopt.evaluation.finance import worst_mean
from mineopt.evaluation.findings import scenario_npv
from mineopt.mine.mine import Mine
from mineopt.models.rules.changes import CASH, NPV
from mineopt.runtime.arrays import Ints


def with_rule_cash(
    production: xr.Dataset, terms: sparse.csr_array, periods: Ints, mine: Mine
) -> xr.Dataset:
    """Add `rule_cash` and its discounted form. `terms` has each figure's change, by variable.

    A change of `total_cash` has its own period and scenario. Any other term of the NPV falls in
    its variable's period, which `periods` gives, and is the same in every scenario.
    """
    shape, discount = (mine.n_periods, mine.n_scenarios), mine.discount[:, None]
    by_scenario = terms[CASH].sum(axis=1).reshape(shape) * discount
    weights = np.broadcast_to(discount / mine.n_scenarios, shape).ravel()
    rest = terms[NPV : NPV + 1].toarray()[0] - weights @ terms[CASH]
    discounted = by_scenario + np.bincount(periods, rest, mine.n_periods)[:, None]
    if risk := mine.settings.risk:
        npv = scenario_npv(production) + by_scenario.sum(axis=0)
        production = production.assign(cvar=worst_mean(npv, risk.level))
    dims = ("period", "scenario")
    return production.assign(
        rule_cash=(dims, discounted / discount), discounted_rule_cash=(dims, discounted)
    )


def period_of(variable: Any, model: Any) -> int:
    """Return the period, from 0, that a variable is indexed by. One with none is in the first."""
    component, index = variable.parent_component(), variable.index()
    if component is model.component("total_variable"):
        flow = model.totals_meaning[index][1]
        return int(flow.processed or flow.period) - 1
    if not component.is_indexed():
        return 0
    labels, at = index if isinstance(index, tuple) else (index,), 0
    for each in component.index_set().subsets():
        if each is model.periods:
            return int(labels[at]) - 1
        if not isinstance(each.dimen, int):
            break
        at += each.dimen
    return 0
