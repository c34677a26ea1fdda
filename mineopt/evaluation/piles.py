"""What passes through stockpiles, of either kind."""

from typing import NamedTuple

import numpy as np

from mineopt.evaluation.limits import Measure
from mineopt.evaluation.loads import TONNES
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Floats


class PileFlows(NamedTuple):
    """Loads over periods x destinations x scenarios x parts. `held` is at a period's end."""

    fed: Floats
    stocked: Floats
    reclaimed: Floats
    held: Floats


def handling_costs(mine: Mine, flows: PileFlows) -> Floats:
    """Return the costs of stockpiling and reclaiming, by period, destination and scenario."""
    piles = [mine.piles.get(name) for name in mine.destinations]
    cost, reclaim = np.array([(p.cost, p.reclaim_cost) if p else (0, 0) for p in piles]).T[
        ..., None
    ]
    costs: Floats = cost * flows.stocked[..., TONNES] + reclaim * flows.reclaimed[..., TONNES]
    return costs


def capacity_measures(mine: Mine, flows: PileFlows) -> list[Measure]:
    measures = []
    for name, pile in mine.piles.items():
        if pile.capacity is not None:
            d = list(mine.destinations).index(name)
            held = flows.held[:, d, :, TONNES]
            through = held + flows.fed[:, d, :, TONNES].cumsum(axis=0)
            limits = np.full(mine.n_periods, -np.inf), np.full(mine.n_periods, pile.capacity)
            measures.append(
                Measure(f"destinations.{name}.stockpile.capacity", held, through, *limits)
            )
    return measures
