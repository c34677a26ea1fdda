"""The purchases that suit a schedule best."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mineopt.evaluation.finance import Ledger
from mineopt.evaluation.limits import SUM_TOLERANCE, Measure
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats

SHORTFALL_PRICE = 1e3
"""The price of a purchase's worth of missed hard limit, in multiples of all purchases' cost."""


def with_purchases(
    mine: Mine, measures: Sequence[Measure], ledger: Ledger, given: Floats | None
) -> tuple[Floats, list[Measure]]:
    """Return the purchases, over investments x periods, and the limits once they are made.

    Unless `given`, they are the cheapest, counting penalties and tax, that meet the hard limits or
    come nearest to that.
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
    bought = (
        _cheapest(mine, ledger, raised, adds, elastic=False) if given is None else given.ravel()
    )
    if bought is None:
        bought = _cheapest(mine, ledger, raised, adds, elastic=True)
    assert bought is not None
    return bought.reshape(len(investments), -1), [
        limit._replace(upper=limit.upper + adds[limit.key] @ bought) if limit.key in adds else limit
        for limit in measures
    ]


def _cheapest(
    mine: Mine, ledger: Ledger, raised: Sequence[Measure], adds: Mapping[str, Floats], elastic: bool
) -> Floats | None:
    """Find the cheapest purchases by a MIP, with a row for each excess over a limit."""
    from scipy.optimize import milp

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
    costs, money = np.append(cost, np.where(np.isinf(prices), dear, prices)), dear / SHORTFALL_PRICE
    program = _Program(
        np.minimum(costs / money, 1 / SUM_TOLERANCE),
        np.arange(len(costs)) < len(cost),
        (np.zeros(len(costs)), np.append(np.full(len(cost), np.inf), most_missed)),
        matrix,
        np.append(needs, np.zeros(len(investments))),
        np.append(np.full(len(rows), np.inf), [each.count for each in investments]),
    )
    if mine.settings.finance.tax_rate:
        program = _with_tax(program, ledger, money)
    found = milp(
        program.cost,
        integrality=program.integer,
        bounds=program.bounds,
        constraints=[(program.matrix, program.lower, program.upper)],
        options={"mip_rel_gap": 0},
    )
    return None if found.x is None else found.x[: len(cost)].round() + 0.0


class _Program(NamedTuple):
    """A MIP to minimise, whose first variables are the purchases."""

    cost: Floats
    integer: Bools
    bounds: tuple[Floats, Floats]
    matrix: Any
    lower: Floats
    upper: Floats


def _with_tax(program: _Program, ledger: Ledger, money: float) -> _Program:
    """Add the tax, which ties the purchases to the period of closure and to each scenario's NPV.

    The new variables are the choice of closure, the highest cumulative taxable income by period and
    scenario, the value at risk, and each scenario's shortfall from that.
    """
    settings, discount, (periods, scenarios) = ledger.settings, ledger.discount, ledger.cash.shape
    weight, level = (settings.risk.weight, settings.risk.level) if settings.risk else (0.0, 1.0)
    spent = np.vstack([each.cost * np.eye(periods) for each in settings.investments.values()])
    spent = np.pad(spent, ((0, len(program.cost) - len(spent)), (0, 0))) / money
    closing, cash = ledger.closings.sum(axis=1) / money, ledger.cash / money
    income = (cash - ledger.first_depreciation[:, None] / money).cumsum(axis=0)
    income -= ledger.opening_losses / money
    deducted = [np.array([ledger.written_off(each) for each in spent]), closing]
    taxed = settings.finance.tax_rate * -np.diff(discount, append=0)
    each, cells, ones = sparse.eye_array(scenarios), cash.size, np.ones((scenarios, 1))
    rises = sparse.eye_array(cells) - sparse.eye_array(cells, k=-scenarios)
    paid = [ones * (part @ discount) for part in (spent, closing)] + [sparse.kron([taxed], each)]
    blocks = [
        [program.matrix, None, None, None, None],
        [None, np.ones((1, len(closing))), None, None, None],
        [
            *(d.cumsum(axis=1).T.repeat(scenarios, 0) for d in deducted),
            sparse.eye_array(cells),
            None,
            None,
        ],
        [None, None, rises, None, None],
        [*(-part for part in paid), -ones, each],
    ]
    least = [[1], income.ravel(), np.zeros(cells), -discount @ cash]
    cost = [
        program.cost - weight * (spent @ discount),
        (1 - weight) * (closing @ discount),
        (1 - weight) * taxed.repeat(scenarios) / scenarios,
        [-weight],
        np.full(scenarios, weight / level / scenarios),
    ]
    added = len(closing) + cells + 1 + scenarios
    is_free = np.arange(added) == len(closing) + cells
    return _Program(
        np.concatenate(cost),
        np.append(program.integer, np.arange(added) < len(closing)),
        (
            np.append(program.bounds[0], np.where(is_free, -np.inf, 0)),
            np.append(program.bounds[1], np.full(added, np.inf)),
        ),
        sparse.block_array(
            [[b if b is None else sparse.csr_array(b) for b in row] for row in blocks]
        ),
        np.concatenate([program.lower, *least]),
        np.concatenate([program.upper, [1], np.full(2 * cells + scenarios, np.inf)]),
    )
