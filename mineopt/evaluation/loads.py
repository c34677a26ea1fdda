"""A load of rock as a vector, whose parts add up and can be split in any proportion.

The parts are its tonnes as delivered and in situ; its ready value; its costs of mining, of depth
and of processing, where those differ by block; its tonnes of sub-blocks that the destination does
not accept; and then for each element tonnes x grade, and how much of that is recovered. What a load
is worth is linear in it.
"""

import numpy as np

from mineopt.evaluation.tally import in_scenario, tally
from mineopt.mine.blocks import accepted_share, n_in_table, ready_values
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats, Ints

TONNES, IN_SITU, READY, MINING, DEPTH, PROCESSING, REJECTED = range(7)
CONTENT, RECOVERED = slice(7, None, 2), slice(8, None, 2)


def block_loads(mine: Mine, block: Ints, destination: Ints, scenario: int) -> Floats:
    """Return the loads of whole blocks at these destinations, over blocks x parts."""
    settings, columns = mine.settings, mine.blocks.variables
    loads = np.zeros((len(block), n_parts(mine)), order="F")
    dug = loads[:, TONNES] = loads[:, IN_SITU] = mine.tonnes[block, scenario]
    tonnes, grade = loads[:, TONNES], columns["grade"].values[block, scenario]
    for name, span, own in mine.deposits:
        inside = (block >= span.start) & (block < span.stop) if name else slice(None)
        mining = own.settings.mining
        if (key := settings.cost_key(name)) in columns:
            loads[inside, MINING] = dug[inside] * columns[key].values[block[inside], scenario]
        if extra := mining.depth_cost:
            depth = own.depth(extra.below)[block[inside] - span.start]
            loads[inside, DEPTH] = dug[inside] * extra.per_length * depth
        if mining.ore_loss or mining.dilution:
            earns = np.array([not place.is_dump for place in mine.destinations.values()])
            ore = earns[destination] & (block >= span.start)
            ore &= block < min(span.stop, n_in_table(mine.blocks))
            tonnes[ore] *= (1 - mining.ore_loss) * (1 + mining.dilution)
            grade[ore] /= 1 + mining.dilution
    loads[:, CONTENT] = tonnes[:, None] * grade
    recovery = _recoveries(mine)[destination]
    for d, (name, place) in enumerate(mine.destinations.items()):
        ready, key = ready_values(settings, mine.blocks, name), f"destinations.{name}"
        varied = [(e, r) for e, r in place.recovery.items() if isinstance(r, str | dict | list)]
        if ready is None and not varied and f"{key}.cost" not in columns:
            continue
        there = np.flatnonzero(destination == d)
        at = block[there], scenario
        if ready is not None:
            loads[there, READY] = ready[at]
        if f"{key}.cost" in columns:
            loads[there, PROCESSING] = tonnes[there] * columns[f"{key}.cost"].values[at]
        for element, given in varied:
            e = list(settings.elements).index(element)
            if isinstance(given, list):
                recovery[there, e] = np.interp(grade[there, e], *np.array(given).T)
            else:
                recovery[there, e] = columns[f"{key}.recovery.{element}"].values[at]
    for d, name in enumerate(mine.destinations):
        for e, metal in enumerate((*settings.elements, None)):
            if (share := accepted_share(mine.blocks, name, metal)) is not None:
                taken = np.where(destination == d, share[block, scenario], 1)
                if metal is None:
                    loads[:, REJECTED] += tonnes * (1 - taken)
                else:
                    recovery[:, e] *= taken
    loads[:, RECOVERED] = loads[:, CONTENT] * recovery
    return loads


def n_parts(mine: Mine) -> int:
    return int(CONTENT.start) + 2 * len(mine.settings.elements)


def product_loads(mine: Mine, plant: str, fed: Floats) -> Floats:
    """Return what a plant makes of some loads, as a load at each destination along a first axis."""
    product, made = mine.destinations[plant].product, np.zeros_like(fed)
    assert product
    made[..., CONTENT] = fed[..., RECOVERED]
    if product.element and product.grade:
        metal = made[..., CONTENT][..., list(mine.settings.elements).index(product.element)]
        made[..., TONNES] = metal / product.grade
    else:
        made[..., TONNES] = fed[..., TONNES] * (product.mass_yield or 0)
    loads = np.array([made] * len(mine.destinations))
    for load, recovery in zip(loads, _recoveries(mine), strict=True):
        load[..., RECOVERED] = load[..., CONTENT] * recovery
    return loads


def _recoveries(mine: Mine) -> Floats:
    """Return the recoveries over destinations x elements, with 0 where one differs by block."""
    places, elements = mine.destinations.values(), mine.settings.elements
    return np.array([[_number(d.recovery.get(e, 0)) for e in elements] for d in places])


def _number(recovery: object) -> float:
    return float(recovery) if isinstance(recovery, int | float) else 0.0


def total_loads(mine: Mine, shares: Shares) -> Floats:
    """Sum a schedule's loads, over periods x destinations x scenarios x parts."""
    totals = []
    for scenario in range(mine.n_scenarios):
        routed = in_scenario(shares, scenario)
        totals.append(
            tally(mine, routed, block_loads(mine, routed.block, routed.destination, scenario))
        )
    return np.stack(totals, axis=2)


def metal_in(mine: Mine, loads: Floats) -> Floats:
    """Return the metal that is recovered of each element, in its `per`, along the last axis."""
    metal: Floats = loads[..., RECOVERED] * [
        e.metal_factor for e in mine.settings.elements.values()
    ]
    return metal


def grades(loads: Floats) -> Floats:
    """Return each element's grade along the last axis; NaN where there are no tonnes."""
    tonnes = loads[..., [TONNES]]
    return loads[..., CONTENT] / np.where(tonnes > 0, tonnes, np.nan)
