"""What a search pays for each side constraint's activity."""

from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.problem.constraints import SideConstraints
from mineopt.runtime.arrays import Floats
from mineopt.runtime.jit import step

FORBIDDING = 1e100
"""The price of a hard limit when no gain may outweigh it."""
VIOLATING = -1e50
"""At that price, a gain below this means that a hard limit is broken further."""
RIGID = 1e200


class Prices(NamedTuple):
    """A row's marginal price is `multiplier` at its limit, and moves by `stiffness` a unit.

    It stays between `-under` and `over`. This is an augmented Lagrangian; as the stiffness grows
    it becomes the true penalty, with its kink at the limit. `width` is 1 / `stiffness`.
    """

    under: Floats
    over: Floats
    multiplier: Floats
    stiffness: Floats
    width: Floats


def exact_prices(rows: SideConstraints, hard: float | Floats = FORBIDDING) -> Prices:
    """The true penalties, with `hard` as the price of each hard side."""
    under, over = (np.where(np.isinf(price), hard, price) for price in (rows.under, rows.over))
    return Prices(under, over, np.zeros(len(over)), np.full(len(over), RIGID), np.zeros(len(over)))


@step
def charge(layout: Layout, prices: Prices, row: int, activity: float) -> tuple[float, float]:
    """A row's cost at this activity, and its marginal price."""
    shifted = activity + prices.multiplier[row] * prices.width[row]
    beyond = shifted - min(max(shifted, layout.lower[row]), layout.upper[row])
    price = min(max(beyond * prices.stiffness[row], -prices.under[row]), prices.over[row])
    return price * (beyond - 0.5 * price * prices.width[row]), price
