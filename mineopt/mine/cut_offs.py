"""Each block's net smelter return (NSR), and the cut-offs that a study sets on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mineopt.mine.blocks import gone_in, tonnes_in
from mineopt.mine.economics import Economics, Pit
from mineopt.mine.horizon import Horizon
from mineopt.mine.settings import Settings, Storage
from mineopt.mine.settings.economics import Mining
from mineopt.mine.settings.planning import Finance
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError

ON_IT = 1e-12
"""A return that is this share below a cut-off is taken to be on it."""


def net_returns(
    settings: Settings,
    blocks: xr.Dataset,
    price_paths: Mapping[str, Floats],
    horizon: Horizon,
    pits: Sequence[Pit],
) -> Economics:
    """Return economics whose values are revenue less selling costs, for a tonne in the ground."""
    places = {}
    for name, place in settings.places.items():
        free: dict[str, Any] = {"cost": 0.0, "feeds": dict.fromkeys(place.feeds, 0.0)}
        free |= {"storage": place.storage and Storage(), "stockpile": None}
        places[name] = place.model_copy(update=free)
    costless = settings.model_copy(update={"destinations": places, "finance": Finance()})
    tonne = blocks.assign(tonnes=(("block", "scenario"), 1.0 * (tonnes_in(blocks) > 0)))
    dug = [
        Pit("", span, Mining(ore_loss=mining.ore_loss, dilution=mining.dilution), depth)
        for _, span, mining, depth in pits
    ]
    return Economics(costless, tonne, price_paths, horizon, dug)


def above_cut_offs(
    settings: Settings, blocks: xr.Dataset, returns: Economics, horizon: Horizon
) -> Bools:
    """Mark where each block reaches the cut-off, over periods x blocks x destinations.

    A block that has left the ground already was routed before, and so always does.
    """
    given = [-np.inf if d.cut_off is None else d.cut_off for d in settings.places.values()]
    levels = np.hstack([horizon.spread(each) for each in given])[horizon.window]
    steady = returns.values() if returns.steady else None
    above = np.array(
        [
            (returns.values(period=t) if steady is None else steady) >= level - ON_IT * abs(level)
            for t, level in enumerate(levels)
        ]
    )
    above[:, gone_in(blocks)] = True
    return above


def within_cut_offs(routes: Bools, above: Bools | None, origin: str) -> Bools:
    """Keep the routes, over blocks x ... x destinations, that reach their cut-off at some time."""
    if above is None:
        return routes
    by_route = above.reshape(*above.shape[:2], *[1] * (routes.ndim - 2), -1)
    for t, now in enumerate(by_route):
        if len(homeless := np.argwhere(routes.any(axis=-1) & ~(routes & now).any(axis=-1))):
            raise InputError(
                f"{origin}: destinations.*.cut_off: block {homeless[0, 0]} is below every cut-off "
                f"in period {t + 1}; give it a destination that has none, such as a dump"
            )
    kept: Bools = routes & by_route.any(axis=0)
    return kept
