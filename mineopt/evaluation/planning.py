"""Investments, the fixed cost and the risk of a schedule."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from mineopt.evaluation.limits import SUM_TOLERANCE, Measure
from mineopt.evaluation.tally import from_the_ground, in_deposit
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats

SHORTFALL_PRICE = 1e3
"""The price of a purchase's worth of missed hard limit, in multiples of all purchases' cost."""


def with_purchases(
    mine: Mine, measures: Sequence[Measure], given: Floats | None
) -> tuple[Floats, list[Measure]]:
    """Return the purchases, over investments x periods, and the limits once they are made.

    Unless `given`, they are the cheapest, counting penalties, that meet the hard limits or come
    nearest to that.
    """
    investments, periods = list(mine.settings.investments.values()), range(mine.n_periods)
    if not investments:
        return np.zeros((0, mine.n_periods)), list(measures)
    serves = np.array(
        [[[each.serves(p, t) for p in periods] for each in investments] for t in periods]
    )
    adds = {
        limit.key: (
            serves * np.c_[[each.adds.get(limit.key, 0.0) for each in investments]]
        ).reshape(len(periods), -1)
        for limit in measures
        if any(each.adds.get(limit.key) for each in investments)
    }
    raised = [limit for limit in measures if limit.key in adds]
    bought = _cheapest(mine, raised, adds, elastic=False) if given is None else given.ravel()
    if bought is None:
        bought = _cheapest(mine, raised, adds, elastic=True)
    assert bought is not None
    return bought.reshape(len(investments), -1), [
        limit._replace(upper=limit.upper + adds[limit.key] @ bought) if limit.key in adds else limit
        for limit in measures
    ]


def _cheapest(
    mine: Mine, raised: Sequence[Measure], adds: Mapping[str, Floats], elastic: bool
) -> Floats | None:
    """Find the cheapest purchases by a MIP, with a row for each excess over a limit."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    investments = mine.settings.investments.values()
    cost = np.outer([each.cost for each in investments], mine.discount).ravel()
    dear = SHORTFALL_PRICE * (sum(each.cost * each.count for each in investments) or 1.0)
    rows, needs, prices = [], [], []
    for limit in raised:
        unit = max(each.adds.get(limit.key, 0.0) for each in investments)
        excess = limit.amount - limit.upper[:, None]
        for t, s in np.argwhere(excess > SUM_TOLERANCE * limit.magnitude):
            rows.append(adds[limit.key][t] / unit)
            needs.append((excess[t, s] - SUM_TOLERANCE * limit.magnitude[t, s]) / unit)
            prices.append(limit.over * unit * mine.risk_discount[t] / mine.n_scenarios)
    if not rows:
        return np.zeros(len(cost))
    most_missed = np.where(np.isinf(prices) & (not elastic), 0, np.inf)
    counts = sparse.kron(sparse.eye_array(len(investments)), np.ones((1, mine.n_periods)))
    matrix = sparse.block_array(
        [[sparse.csr_array(rows), sparse.eye_array(len(rows))], [counts, None]]
    )
    costs = np.append(cost, np.where(np.isinf(prices), dear, prices))
    found = milp(
        np.minimum(costs / dear * SHORTFALL_PRICE, 1 / SUM_TOLERANCE),
        integrality=np.arange(len(costs)) < len(cost),
        bounds=Bounds(0, np.append(np.full(len(cost), np.inf), most_missed)),
        constraints=LinearConstraint(
            matrix,
            np.append(needs, np.zeros(len(investments))),
            np.append(np.full(len(rows), np.inf), [each.count for each in investments]),
        ),
        options={"mip_rel_gap": 0},
    )
    return None if found.x is None else found.x[: len(cost)].round() + 0.0


def other_costs(
    mine: Mine, shares: Shares, purchases: Floats, flows: xr.Dataset | None
) -> dict[str, Any]:
    """Return the fixed and capital costs of each period, or nothing if the study has none."""
    investments, tables = mine.settings.investments, mine.settings.mining_tables()
    if not (investments or any(each.fixed_cost for each in tables.values())):
        return {}
    shares, periods = shares.only(shares.fraction > 0), np.arange(mine.n_periods)
    last = shares.process_period.max(initial=-1)
    if flows is not None and mine.flowsheet.piles:
        reclaimed = flows["tonnes"].sel(source=mine.flowsheet.piles).values > 0
        last = periods[reclaimed.any(axis=(1, 2, 3))].max(initial=last)
    paid = mine.settings.mining.fixed_cost * (periods <= last)
    for _, span, own in mine.deposits if mine.settings.deposits else ():
        dug = in_deposit(from_the_ground(mine, shares), span)
        paid += own.settings.mining.fixed_cost * (periods <= dug.period.max(initial=-1))
    capital = np.array([each.cost for each in investments.values()]) @ purchases
    discounted = (paid + capital) * mine.discount
    figures = {"fixed_cost": paid, "capital": capital, "discounted_costs": discounted}
    costs: dict[str, Any] = {name: ("period", figure) for name, figure in figures.items()}
    if investments:
        costs["purchases"] = (("investment", "period"), purchases)
        costs["investment"] = np.array(list(investments), dtype=object)
    return costs


def worst_mean(npv: Floats, level: float) -> float:
    """Return the CVaR: the mean of the lowest `level` share of the scenarios."""
    weight = np.clip(level * len(npv) - np.arange(len(npv)), 0, 1)
    return float(np.sort(npv) @ weight / weight.sum())
