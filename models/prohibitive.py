"""Costs that are meant to forbid a choice, such as a value of -1e20 or a dump at 1e9 a tonne.

Summed with ordinary values, they leave no digits for those. So the models hold each loss to a
ceiling, far beyond all else that is at stake. That is a relaxation, so every bound stays valid, and
no best schedule changes unless the hard limits force such a choice. The evaluator has no ceiling.
"""

import math
import sys
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.mine.settings import Stockpile
from mineopt.runtime.arrays import Floats

MARGIN = 100
"""The ratio of the ceiling to the money at stake. The LP could afford 1% of such a choice."""
LEAST_STAKE = 100
"""The least money at stake, in small blocks, so that a tiny mine keeps its ordinary costs."""
_CEILINGS: WeakKeyDictionary[Mine, float] = WeakKeyDictionary()

SMALL = 0.1
"""The quantile of the blocks' values that counts as a small block's."""
STILL_RISING = 1.5
"""The ceiling is raised again for as long as it grows by this factor."""


def loss_ceiling(mine: Mine) -> float:
    """Return the most that one block may lose in a model; infinite if none loses that much."""
    if mine not in _CEILINGS:
        _CEILINGS[mine] = _ceiling(mine)
    return _CEILINGS[mine]


def _ceiling(mine: Mine) -> float:
    if mine.exact_losses:
        return math.inf
    gains, worst, small = 0.0, 0.0, math.inf
    if mine.policy.piles == "tracked":
        costs = [max(pile.cost, pile.reclaim_cost) for pile in mine.piles.values()]
        worst = max(costs, default=0) * float(mine.tonnes.max())
    most_lost = max(worst, mine.economics.most_loss()) if mine.policy.by_scenario else math.inf
    for values in _values(mine):
        best = values.max(axis=1)
        sizes = np.abs(best[np.isfinite(best) & (best != 0)])
        gains = max(gains, float(best.clip(0).sum()))
        if most_lost <= MARGIN * gains:  # which spares the other scenarios
            return math.inf
        worst = max(worst, -float(values.min(initial=0, where=np.isfinite(values))))
        small = min(small, np.quantile(sizes, SMALL, method="lower") if len(sizes) else math.inf)
    small = min(small, LEAST_STAKE * gains) if gains else small
    gains = max(gains, LEAST_STAKE * small) + _idle_penalties(mine)
    factor = (
        MARGIN * float(mine.discount.max()) / max(float(mine.discount.min()), sys.float_info.min)
    )

    # The losses under the ceiling are at stake too, and so raise it.
    ceiling, before = factor * gains, 0.0
    while STILL_RISING * before < ceiling < worst:
        each = (v.min(axis=1, initial=0, where=v > -ceiling).sum() for v in _values(mine))
        ceiling, before = factor * (gains - float(min(each))), ceiling
    return float(ceiling) if 0 < ceiling < worst else math.inf


def held_to(ceiling: float, values: Floats) -> Floats:
    return values if math.isinf(ceiling) else np.maximum(values, -ceiling)


def held_pile(ceiling: float, mine: Mine, pile: Stockpile) -> Stockpile:
    """Return the pile with its costs cut to where even the lightest block loses the ceiling."""
    tonnes = mine.tonnes.mean(axis=1)
    most = (
        ceiling / tonnes.min(initial=tonnes.max(), where=tonnes > 0) if tonnes.any() else math.inf
    )
    costs = {"cost": min(pile.cost, most), "reclaim_cost": min(pile.reclaim_cost, most)}
    return pile.model_copy(update=costs)


def forced_below(mine: Mine, ceiling: float) -> float:
    """Return the level under which a bound shows that the hard limits force a capped loss."""
    return float(-ceiling * mine.discount.min() / MARGIN)


def _values(mine: Mine) -> Iterator[Floats]:
    """Give the values of blocks x destinations, -inf if not allowed, for each routing."""
    if mine.policy.by_scenario:
        for s in range(mine.n_scenarios):
            yield mine.values_in(s, peak=True)
    else:
        yield np.where(mine.allowed, mine.peak_values, -np.inf)


def _idle_penalties(mine: Mine) -> float:
    """Return the penalties of mining nothing, which a loss might be worth taking to avoid."""
    limits = [each.limit for each in mine.attribute_limits]
    limits += [each for key, each in mine.settings.targets().items() if ".grades." not in key]
    total = 0.0
    for limit in limits:
        short, over = limit.lower(mine.n_periods).clip(0), (-limit.upper(mine.n_periods)).clip(0)
        for price, miss in ((limit.under, short), (limit.over, over)):
            total += price * float(miss.sum()) if math.isfinite(price) else 0
    return total
