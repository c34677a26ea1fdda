"""What each part of a load earns or costs, by period, destination and scenario."""

from typing import Any

import numpy as np

from mineopt.evaluation.loads import (
    DEPTH,
    IN_SITU,
    MINING,
    PROCESSING,
    READY,
    RECOVERED,
    REJECTED,
    TONNES,
    n_parts,
    product_loads,
)
from mineopt.mine.blocks import ready_values
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Floats

EARNINGS = ("revenue", "selling_cost", "processing_cost", "royalty")


def earnings(mine: Mine) -> Floats:
    """Return a table over `EARNINGS` x periods x destinations x scenarios x parts, costs positive.

    A ready value counts as revenue.
    """
    shape = mine.n_periods, len(mine.destinations), mine.n_scenarios, n_parts(mine)
    revenue, selling, processing, royalty = table = np.zeros((len(EARNINGS), *shape))
    for d, (name, place) in enumerate(mine.destinations.items()):
        if ready_values(mine.settings, mine.blocks, name) is not None:
            revenue[:, d, :, READY] = 1
            continue
        revenue[:, d, :, TONNES] = _by_period(mine, place.price)
        revenue[:, d, :, REJECTED] = -revenue[:, d, :, TONNES]
        factor = processing[:, d, :, PROCESSING] = _by_period(mine, place.cost_factor)
        processing[:, d, :, TONNES] = factor * _by_period(mine, place.cost)
        for e, (element, keys) in enumerate(() if place.feeds else mine.settings.elements.items()):
            price = _by_period(mine, mine.price_paths.get(element, keys.price))
            revenue[:, d, :, RECOVERED][..., e] = keys.metal_factor * price
            selling[:, d, :, RECOVERED][..., e] = keys.metal_factor * _by_period(
                mine, keys.selling_cost
            )
    royalty[:] = mine.settings.finance.royalty * (revenue - selling)
    return table


def unit_worth(mine: Mine) -> Floats:
    """Return the cash from processing, over periods x destinations x scenarios x parts.

    That of a plant with one feed includes what its product earns further on.
    """
    revenue, *costs = earnings(mine)
    worth: Floats = revenue - sum(costs)
    number = list(mine.destinations).index
    for name in reversed(mine.flowsheet.order):
        place = mine.destinations[name]
        for later, cost in () if place.divides else place.feeds.items():
            made = product_loads(mine, name, np.eye(n_parts(mine)))[number(later)]
            worth[:, number(name)] += worth[:, number(later)] @ made.T - cost * made[:, TONNES]
    return worth


def mining_costs(mine: Mine, mined: Floats) -> Floats:
    """Return the cost of mining these loads, over periods x destinations x scenarios."""
    mining = mine.settings.mining
    flat = _by_period(mine, mining.cost)[:, None] * mined[..., IN_SITU]
    costs: Floats = flat + mined[..., MINING] + mined[..., DEPTH]
    return costs * _by_period(mine, mining.cost_factor)[:, None]


def _by_period(mine: Mine, given: Any) -> Floats:
    """Return a rate over periods x scenarios, or x 1. One that differs by block is 0 here."""
    if isinstance(given, str | dict) or np.ndim(given) == 0:
        return np.full((mine.n_periods, 1), 0.0 if isinstance(given, str | dict) else given)
    table = np.array(given, float).reshape(len(given), -1)
    return np.broadcast_to(table, (sum(mine.horizon), table.shape[1]))[mine.horizon.window]
