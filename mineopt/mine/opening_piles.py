"""Opening stockpiles, as blocks that lie on a plant's pile and not in the ground.

Such a block has no predecessors and no cost of mining, and does not count as mined. So every model
and method can process it as it does any other.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mineopt.mine.blocks import (
    FORMER,
    accepted_name,
    gone_in,
    mixing_weights,
    n_in_table,
    n_parcels,
    parcels_in,
    piled_in,
)
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.routes import accepted
from mineopt.mine.settings.flowsheet import Route
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError

PARCELS = (20, 2000)
"""The fewest and the most parts of a tracked pile. Between these, a part weighs as a block does."""


def with_opening_piles(mine: Mine) -> Mine:
    """Put the blocks that replanning has left on piles there, and append those of `initial`.

    The blocks on a pooled pile or a `storage` only say what it holds, and are never scheduled.
    """
    if "piled" in mine.blocks:
        return mine
    if "stock" in mine.blocks:
        mine = _with_stock(mine)
    for plant, pile in (mine.piles | mine.storages).items():
        if pile.initial_grades and pile.initial:
            mine = _with_parcels(mine, plant)
    if "stock" in mine.blocks:
        mine = _with_amounts_in_stock(mine)
    if "piled" not in mine.blocks:
        return mine.altered(lots={}) if mine.lots else mine
    parcels, piled = n_parcels(mine.blocks), piled_in(mine.blocks)
    release = np.pad(mine.precedence.release, (0, parcels), constant_values=mine.n_periods)
    release[piled] = 0 if mine.policy.piles == "tracked" else mine.n_periods
    arcs = *mine.precedence.arcs(), mine.precedence.lags()
    precedence = Precedence.from_arcs(mine.n_blocks, *arcs, release)
    return mine.altered(precedence=precedence, lots=_lots(mine))


def _lots(mine: Mine) -> Mapping[Route, Floats]:
    """Return the lots that replanning has left on the mixed piles, or else each one's parcel."""
    if any(len(lot) != mine.n_blocks for lot in mine.lots.values()):
        raise InputError(f"{mine.origin}: storage.initial: must stay as it was before replanning")
    parcel, pile = parcels_in(mine.blocks), mine.blocks["pile"].values[:, 0]
    return (
        {route: lot for route, lot in mine.lots.items() if lot.any()}
        if mine.lots
        else {
            (name,): 1.0 * (parcel & (pile == list(mine.destinations).index(name)))
            for name, storage in mine.storages.items()
            if storage.initial
        }
    )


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


def _with_amounts_in_stock(mine: Mine) -> Mine:
    """Scale the attributes of a block that waits only in part."""
    stock, whole = (mine.blocks[name].values for name in ("stock", FORMER["tonnes"]))
    share = np.divide(stock, whole, out=np.ones_like(whole), where=stock > 0)
    limits = tuple(a._replace(amounts=a.amounts * share) for a in mine.attribute_limits)
    return mine.altered(attribute_limits=limits)


def _with_parcels(mine: Mine, plant: str) -> Mine:
    """Append a plant's opening pile. But for its grades, it is like the mix that the plant accepts.

    The parcels and that mix are those of the study before any replanning, so a parcel keeps its
    number and its value. One that the old plan has processed is gone.
    """
    blocks, pile, deposit = mine.blocks, (mine.piles | mine.storages)[plant], mine.original
    d, count, tonnes = list(mine.destinations).index(plant), 1, deposit.tonnes
    if mine.policy.piles == "tracked":
        dug = tonnes[: n_in_table(blocks)]
        usual = np.median(dug[dug > 0]) if dug.any() else np.inf
        count = int(np.clip(np.ceil(pile.initial / usual), *PARCELS))
    left = np.tile(mine.initial(plant) / pile.initial, (count, 1))
    if len(mine.parcels_left.get(plant, ())) == count > 1:
        left[:] = mine.parcels_left[plant][:, None]
    takes = accepted(mine.settings, deposit.blocks, mine.origin)[..., d]
    weight = tonnes * takes
    total = np.where(weight.any(axis=0), weight.sum(axis=0), 1)

    def share(amounts: Floats) -> Floats:
        part: Floats = np.einsum("bs...,bs,s->s...", amounts, takes, pile.initial / count / total)
        return part

    parcel_of: dict[str, Any] = {"grade": [pile.initial_grades[e] for e in mine.settings.elements]}
    for name in (name for name in FORMER if name in blocks):
        whole = share(deposit.blocks[name].values) if name != "tonnes" else pile.initial / count
        parcel_of[FORMER[name]] = whole
        parcel_of[name] = whole * (left[..., None] if np.ndim(whole) > 1 else left)
    for name in mixing_weights(blocks, mine.settings):
        parcel_of[name] = (blocks[name].values * weight).sum(axis=0) / total
    for later in mine.flowsheet.gets_rock_of(plant):
        parcel_of |= {accepted_name(later, e): 1 for e in (None, *mine.settings.elements)}
    parcel_of |= {"gone": True, "piled": left.any(axis=1), "pile": d}
    parcel_of |= dict.fromkeys(
        ("earliest", "latest", "phase", "no_data", "stock", "dug", "waited"), 0
    )
    blocks = blocks.assign(
        gone=("block", gone_in(blocks)),
        piled=("block", piled_in(blocks)),
        pile=blocks.get("pile", xr.full_like(blocks["tonnes"], -1, int)),
    )
    parcels = blocks.isel(block=[0] * count).copy(deep=True)
    for name in parcel_of.keys() & parcels.keys():
        parcels[name].values[:] = parcel_of[name]
    nowhere = {axis: ("block", np.full(count, np.nan)) for axis in "xyz" if axis in blocks}
    nowhere |= {
        n: ("block", np.full(count, "", object)) for n in ("deposit", "class") if n in blocks
    }
    blocks = xr.concat([blocks, parcels.assign_coords(nowhere)], "block", data_vars="minimal")
    limits = tuple(
        a._replace(amounts=np.vstack([a.amounts, share(a.amounts) * left]))
        for a in mine.attribute_limits
    )
    blocks = blocks.assign_coords(block=np.arange(blocks.sizes["block"]))
    blocks = blocks.assign_attrs(parcels=n_parcels(mine.blocks) + count)
    return mine.altered(blocks=blocks, attribute_limits=limits)
