"""Opening stockpiles, as blocks that lie on a plant's pile and not in the ground.

Such a block has no predecessors and no cost of mining, and does not count as mined. So every model
and method can process it as it does any other.
"""

from typing import Any

import numpy as np
import xarray as xr

from mineopt.mine.blocks import gone_in, mixing_weights, n_parcels, piled_in
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.routes import accepted
from mineopt.runtime.arrays import Floats

PARCELS = (20, 2000)
"""The fewest and the most parts of a tracked pile. Between these, a part weighs as a block does."""


def with_opening_piles(mine: Mine) -> Mine:
    """The blocks that replanning has left on piles, and after all blocks those of `initial`.

    A pooled pile is mixed, so its blocks only say what it holds, and are never scheduled.
    """
    if "piled" in mine.blocks:
        return mine
    if "stock" in mine.blocks:
        mine = _with_stock(mine)
    for plant, pile in mine.piles.items():
        if pile.initial_grades and mine.initial(plant).any():
            mine = _with_parcels(mine, plant)
    if not (piled := piled_in(mine.blocks)).any():
        return mine
    release = np.resize(mine.precedence.release, mine.n_blocks)
    release[piled] = mine.n_periods if mine.policy.piles == "pooled" else 0
    arcs = *mine.precedence.arcs(), mine.precedence.lags()
    return mine.altered(precedence=Precedence.from_arcs(mine.n_blocks, *arcs, release))


def _with_stock(mine: Mine) -> Mine:
    blocks, plant = mine.blocks, mine.blocks["pile"].values
    piled, likeliest = blocks["stock"].values.any(axis=1), plant.max(axis=1, keepdims=True)
    plant = np.where((plant < 0) | (mine.policy.piles == "tracked"), likeliest, plant)
    blocks = blocks.assign(
        tonnes=blocks["tonnes"] + blocks["stock"],
        pile=(("block", "scenario"), plant),
        piled=("block", piled),
    )
    return mine.altered(blocks=blocks)


def _with_parcels(mine: Mine, plant: str) -> Mine:
    """But for their grades, they are like the mix of the blocks that the plant accepts."""
    blocks, d, initial = mine.blocks, list(mine.destinations).index(plant), mine.initial(plant)
    count = 1
    if mine.policy.piles == "tracked":
        usual = np.median(mine.tonnes[mine.tonnes > 0]) if mine.tonnes.any() else np.inf
        count = int(np.clip(np.ceil(initial.max() / usual), *PARCELS))
    blocks = blocks.assign(
        gone=("block", gone_in(blocks)),
        piled=("block", piled_in(blocks)),
        pile=blocks.get("pile", xr.full_like(blocks["tonnes"], -1, int)),
    )
    takes = accepted(mine.settings, blocks, mine.origin)[..., d]
    weight, mass = mine.tonnes * takes, initial / count
    total = np.where(weight.any(axis=0), weight.sum(axis=0), 1)

    def share(amounts: Floats) -> Floats:
        part: Floats = np.einsum("bs...,bs,s->s...", amounts, takes, mass / total)
        return part

    given = mine.piles[plant].initial_grades
    own: dict[str, Any] = {"tonnes": mass, "grade": [given[e] for e in mine.settings.elements]}
    own |= {
        name: share(blocks[name].values)
        for name in ("value", "destination_value")
        if name in blocks
    }
    for name in mixing_weights(blocks, mine.settings):
        own[name] = (blocks[name].values * weight).sum(axis=0) / total
    own |= {"gone": True, "piled": True, "pile": d}
    own |= dict.fromkeys(("earliest", "latest", "phase", "no_data", "stock"), 0)
    parcels = blocks.isel(block=[0] * count).copy(deep=True)
    for name in own.keys() & parcels.keys():
        parcels[name].values[:] = own[name]
    nowhere = {axis: ("block", np.full(count, np.nan)) for axis in "xyz" if axis in blocks}
    blocks = xr.concat([blocks, parcels.assign_coords(nowhere)], "block", data_vars="minimal")
    limits = tuple(
        a._replace(amounts=np.vstack([a.amounts, *[share(a.amounts)] * count]))
        for a in mine.attribute_limits
    )
    blocks = blocks.assign_coords(block=np.arange(blocks.sizes["block"]))
    blocks = blocks.assign_attrs(parcels=n_parcels(mine.blocks) + count)
    return mine.altered(blocks=blocks, attribute_limits=limits)
