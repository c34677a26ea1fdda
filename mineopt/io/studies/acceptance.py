"""Merged blocks of several materials. A plant earns nothing on the parts that it does not accept.

Their tonnes still pass through it, at its cost, since a block is mined and hauled whole.
"""

import numpy as np
import xarray as xr

from mineopt.mine.blocks import accepted_name, materials_in, numbered_labels
from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Bools


def with_accepted_rows(rows: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Mark the rows that each destination accepts, and take the gain out of the others' values."""
    rows = rows.copy()
    for d, (name, place) in enumerate(settings.destinations.items()):
        if place.accepts is None or (taken := _accepts(rows, place.accepts)).all():
            continue
        share = ("block", "scenario"), np.broadcast_to(1.0 * taken, rows["material"].shape)
        for element in (None, *place.recovery):
            rows[accepted_name(name, element)] = share
        if place.value:
            values = rows["destination_value"].values.copy()
            values[..., d] = np.where(taken, values[..., d], np.minimum(values[..., d], 0))
            rows["destination_value"] = (rows["destination_value"].dims, values)
    return rows


def without_full_shares(blocks: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Drop each accepted share that is 1 for every block that may go to its destination."""
    for name, place in settings.destinations.items():
        for key in (accepted_name(name, element) for element in (None, *place.recovery)):
            if key in blocks and place.accepts is not None:
                partly = _accepts(blocks, place.accepts) & (blocks[key].values < 1 - 1e-12)
                blocks = blocks if partly.any() else blocks.drop_vars(key)
    return blocks


def _accepts(blocks: xr.Dataset, accepts: list[str]) -> Bools:
    codes, materials = numbered_labels(materials_in(blocks))
    taken: Bools = np.isin(materials, accepts)[codes]
    return taken
