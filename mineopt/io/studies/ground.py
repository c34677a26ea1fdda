"""A mine that is already running: what is gone, what waits on piles, and when the rest may go."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.io.studies.surfaces import above_surface
from mineopt.io.surface_files import Surface
from mineopt.mine.blocks import FORMER, gone_in
from mineopt.mine.geometry.voids import arcs_through_voids, covered_cells
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings.flowsheet import Route
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InputError

READY = ("value", "destination_value")


class Past(NamedTuple):
    """What has happened in the `periods` before a replanned study."""

    periods: int
    mined: Bools
    piles: Mapping[str, Floats]
    """The share of each block that is on each plant's pile, over blocks x scenarios."""
    levels: Mapping[str, Floats]
    """The past levels of the limits that span periods; see `Mine.past_levels`."""
    waited: Ints | None = None
    """For each mined block, the number of periods from its own to the new first one."""
    parcels: Mapping[str, Bools] | None = None
    """The parcels of each opening pile that are still there; see `Mine.parcels_left`."""
    lots: Mapping[Route, Floats] | None = None
    """What is on the mixed piles; see `Mine.lots`. It counts their parcels among the blocks."""
    phase: Ints | None = None
    """The phases that the old plan was mined in, if they are no column of the table."""


def settled(
    mine: Mine, surfaces: Mapping[str, Surface | None], past: Past | None
) -> tuple[xr.Dataset, Precedence]:
    """Return the blocks and their precedence. A block that is gone keeps only its number."""
    blocks, gone = mine.blocks, gone_in(mine.blocks).copy()
    for name, span, own in mine.deposits:
        if (surface := surfaces[name]) is not None:
            gone[span] |= above_surface(own, surface)
    if past:
        if past.mined.shape != gone.shape or any(
            table.shape[1] != mine.n_scenarios
            for table in (*past.piles.values(), *past.levels.values())
        ):
            raise InputError(
                f"{mine.origin}: no longer has the blocks and scenarios of its replanning"
            )
        blocks, gone = _after(mine, past, gone), gone | past.mined
    if gone.all() and not _has_ore_on_piles(mine, past):
        raise InputError(f"{mine.origin}: every block is mined out already")
    if not gone.any() and "earliest" not in blocks:
        return blocks, mine.precedence
    if gone.any():
        blocks = emptied(blocks, gone)
    earliest = blocks["earliest"].values if "earliest" in blocks else 0
    release = np.where(gone, mine.n_periods, np.clip(earliest - 1, 0, mine.n_periods))
    return blocks, _through_workings(mine, gone).without(gone, release)


def _has_ore_on_piles(mine: Mine, past: Past | None) -> bool:
    piles = (place.stockpile or place.storage for place in mine.destinations.values())
    return bool(
        past and (past.piles or any(lot.any() for lot in (past.lots or {}).values()))
    ) or any(pile and pile.initial for pile in piles)


def _through_workings(mine: Mine, gone: Bools) -> Precedence:
    """Return the slopes, with arcs through the blocks that are mined out under standing rock."""
    precedence = mine.precedence
    for _, span, own in mine.deposits:
        if own.grid is None or not gone[span].any():
            continue
        cells = own.grid.cells(np.array([own.blocks[axis].values for axis in "xyz"]))
        cells -= cells.min(axis=1, keepdims=True)
        if (void := gone[span] & covered_cells(cells, ~gone[span])[tuple(cells)]).any():
            block, above = span.start + np.array(arcs_through_voids(own.precedence, cells, void))
            precedence = precedence.with_arcs(block, above, np.zeros_like(block))
    return precedence


def emptied(blocks: xr.Dataset, gone: Bools) -> xr.Dataset:
    """Take the tonnes, windows and values from the `gone` blocks, but for their ore on piles."""
    left, blocks = xr.Variable("block", ~gone), blocks.copy()
    waits = left | (blocks.variables["stock"] > 0) if "stock" in blocks else left
    for names, kept in ((("tonnes", "earliest", "latest"), left), (READY, waits)):
        for name in (name for name in names if name in blocks):
            blocks[name] = blocks.variables[name] * kept
    return blocks.assign(gone=~left)


def _after(mine: Mine, past: Past, gone: Bools) -> xr.Dataset:
    blocks, names = emptied(mine.blocks, gone), list(mine.destinations)
    if any(place.stockpile or place.storage for place in mine.destinations.values()):
        blocks.update(
            {former: blocks[name].variable for name, former in FORMER.items() if name in blocks}
        )
    blocks["dug"] = ("block", past.mined & ~gone)
    if past.phase is not None and "phase" not in blocks:
        blocks["phase"] = ("block", past.phase)
    for name in (name for name in ("earliest", "latest") if name in blocks):
        period = blocks[name].values
        blocks[name] = ("block", np.where(period > 0, np.maximum(period - past.periods, 1), 0))
    if not (past.piles or past.lots):
        return blocks
    pile, share = np.full(mine.tonnes.shape, -1), np.zeros(mine.tonnes.shape)
    for plant, waiting in past.piles.items():
        if plant not in names or not mine.destinations[plant].stockpile:
            raise InputError(
                f"{mine.origin}: destinations.{plant}.stockpile: is needed, as ore waits on it"
            )
        pile[waiting > 0], share = names.index(plant), share + waiting
    for route, lot in (past.lots or {}).items():
        if not lot.any():
            continue
        if route not in mine.flowsheet.routes or route[-1] not in mine.storages:
            raise InputError(
                f"{mine.origin}: destinations.{route[-1]}.storage: is needed as it was, with the "
                "links that lead to it, as ore waits on it"
            )
        waits = lot[: mine.n_blocks] > 0  # the lots say how much of it, so it counts whole
        pile[waits], share[waits] = names.index(route[0]), 1
    dims = ("block", "scenario")
    if past.waited is not None:
        blocks["waited"] = ("block", past.waited)
    for name in (name for name in READY if name in blocks):
        blocks[name] = mine.blocks.variables[name] * xr.Variable(
            dims, np.where(past.mined[:, None], share, 1)
        )
    return blocks.assign(stock=(dims, share * mine.tonnes), pile=(dims, pile))
