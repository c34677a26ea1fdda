"""A mine that is already running: what is gone, what waits on piles, and when the rest may go."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.io.studies.surfaces import above_surface
from mineopt.mine.blocks import gone_in
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError

READY = ("value", "destination_value")


class Past(NamedTuple):
    """What has happened in the `periods` before a replanned study."""

    periods: int
    mined: Bools
    piles: Mapping[str, Floats]
    """By plant, over blocks x scenarios: the share of each block that is on its pile."""
    levels: Mapping[str, Floats]
    """See `Mine.past_levels`."""


def settled(mine: Mine, surface: Floats | None, past: Past | None) -> tuple[xr.Dataset, Precedence]:
    """The blocks and their precedence. A block that is gone keeps its number, and nothing else."""
    blocks, gone = mine.blocks, gone_in(mine.blocks)
    if surface is not None:
        gone = gone | above_surface(mine, surface)
    if past:
        if past.mined.shape != gone.shape or any(
            own.shape[1] != mine.n_scenarios
            for own in (*past.piles.values(), *past.levels.values())
        ):
            raise InputError(
                f"{mine.origin}: no longer has the blocks and scenarios of its replanning"
            )
        blocks, gone = _after(mine, past), gone | past.mined
    if gone.all():
        raise InputError(f"{mine.origin}: every block is mined out already")
    if not gone.any() and "earliest" not in blocks:
        return blocks, mine.precedence
    if gone.any():
        blocks = emptied(blocks, gone)
    earliest = blocks["earliest"].values if "earliest" in blocks else 0
    release = np.where(gone, mine.n_periods, np.clip(earliest - 1, 0, mine.n_periods))
    return blocks, mine.precedence.without(gone, release)


def emptied(blocks: xr.Dataset, gone: Bools) -> xr.Dataset:
    """These blocks have no tonnes and no windows, and no value but that of their `stock`."""
    left, blocks = xr.Variable("block", ~gone), blocks.copy()
    waits = left | (blocks.variables["stock"] > 0) if "stock" in blocks else left
    for names, kept in ((("tonnes", "earliest", "latest"), left), (READY, waits)):
        for name in (name for name in names if name in blocks):
            blocks[name] = blocks.variables[name] * kept
    return blocks.assign(gone=~left)


def _after(mine: Mine, past: Past) -> xr.Dataset:
    blocks, names = mine.blocks.copy(), list(mine.destinations)
    for name in (name for name in ("earliest", "latest") if name in blocks):
        own = blocks[name].values
        blocks[name] = ("block", np.where(own > 0, np.maximum(own - past.periods, 1), 0))
    if not past.piles:
        return blocks
    pile, share = np.full(mine.tonnes.shape, -1), np.zeros(mine.tonnes.shape)
    for plant, own in past.piles.items():
        if plant not in names or not mine.destinations[plant].stockpile:
            raise InputError(
                f"{mine.origin}: destinations.{plant}.stockpile: is needed, as ore waits on it"
            )
        pile[own > 0], share = names.index(plant), share + own
    dims = ("block", "scenario")
    for name in (name for name in READY if name in blocks):
        blocks[name] = blocks.variables[name] * xr.Variable(
            dims, np.where(past.mined[:, None], share, 1)
        )
    return blocks.assign(stock=(dims, share * mine.tonnes), pile=(dims, pile))
