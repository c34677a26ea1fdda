"""A load of rock as a vector: its tonnes, its ready value, and tonnes x grade of each element.

Loads add up, and can be split in any proportion. What a load is worth is linear in it.
"""

import numpy as np

from mineopt.evaluation.tally import in_scenario, tally
from mineopt.mine.blocks import ready_values
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats, Ints

TONNES, READY, CONTENT = 0, 1, slice(2, None)


def block_loads(mine: Mine, block: Ints, destination: Ints, scenario: int) -> Floats:
    """Blocks x parts, for whole blocks at these destinations."""
    loads = np.zeros((len(block), 2 + len(mine.settings.elements)), order="F")
    loads[:, TONNES] = mine.tonnes[block, scenario]
    loads[:, CONTENT] = loads[:, [TONNES]] * mine.blocks["grade"].values[block, scenario]
    for d, name in enumerate(mine.destinations):
        if (ready := ready_values(mine.settings, mine.blocks, name)) is not None:
            loads[destination == d, READY] = ready[block[destination == d], scenario]
    return loads


def total_loads(mine: Mine, shares: Shares) -> Floats:
    """Periods x destinations x scenarios x parts."""
    totals = []
    for scenario in range(mine.n_scenarios):
        own = in_scenario(shares, scenario)
        totals.append(tally(mine, own, block_loads(mine, own.block, own.destination, scenario)))
    return np.stack(totals, axis=2)


def yields(mine: Mine) -> Floats:
    """Destinations x elements: the metal recovered from a unit of content."""
    elements, places = mine.settings.elements, mine.destinations.values()
    return np.array(
        [
            [d.recovery.get(name, 0.0) * e.metal_factor for name, e in elements.items()]
            for d in places
        ]
    )


def unit_worth(mine: Mine) -> Floats:
    """Periods x destinations x scenarios x parts: the cash from processing a unit of each part.

    Mining is not in it.
    """
    elements = mine.settings.elements
    margins = np.empty((mine.n_periods, mine.n_scenarios, len(elements)))
    for e, (name, element) in enumerate(elements.items()):
        margins[..., e] = mine.price_paths.get(name, element.price)
        margins[..., e] -= element.selling_cost
    worth = np.zeros((mine.n_periods, len(mine.destinations), mine.n_scenarios, 2 + len(elements)))
    for d, (name, place) in enumerate(mine.destinations.items()):
        if ready_values(mine.settings, mine.blocks, name) is not None:
            worth[:, d, :, READY] = 1
        else:
            worth[:, d, :, TONNES] = place.price - place.cost
            worth[:, d, :, CONTENT] = yields(mine)[d] * margins
    return worth


def grades(loads: Floats) -> Floats:
    """Each element's grade along the last axis; NaN where there are no tonnes."""
    tonnes = loads[..., [TONNES]]
    return loads[..., CONTENT] / np.where(tonnes > 0, tonnes, np.nan)
