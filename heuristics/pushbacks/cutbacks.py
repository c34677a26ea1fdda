"""Redrawing rings as cutbacks that each take one side of the pit."""

from collections.abc import Iterator

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.work import Cost, spend

AZIMUTHS = (90, 270, 0, 180, 45, 225, 135, 315)
"""Against the grid's axes, and in the order in which they are tried."""


def one_sided(mine: Mine, phase: Ints, values: Floats) -> Iterator[Ints]:
    """Give designs in which a run of phases advances across the pit in one direction.

    The runs are each two phases that follow each other, and all from each phase on.
    """
    count = int(phase.max())
    runs = {(first, last) for first in range(1, count) for last in (first + 1, count)}
    for azimuth in np.radians(AZIMUTHS):
        along = np.array([np.sin(azimuth), np.cos(azimuth)]) @ mine.cells.place[:2]
        for first, last in sorted(runs, reverse=True):
            yield _redrawn(mine, phase, values > 0, along, first, last)


def _redrawn(mine: Mine, phase: Ints, ore: Bools, along: Floats, first: int, last: int) -> Ints:
    """Deal the ore of these phases out anew by its place, each block with the rock above it."""
    run = (phase >= first) & (phase <= last)
    drawn = phase.copy()
    slopes, never = mine.precedence.untimed(), len(phase)
    for _, span, _ in mine.deposits:
        blocks = span.start + np.flatnonzero((run & ore)[span])
        rank = np.full(len(phase), never)
        rank[blocks[np.argsort(along[blocks], kind="stable")]] = np.arange(len(blocks))
        rank = slopes.hastened(rank, never)  # ore above deeper ore has to go with that
        if len(blocks):
            sizes = np.bincount(phase[blocks], minlength=last + 1)[first:last].cumsum()
            edges = np.sort(rank[blocks])[sizes.clip(0, len(blocks) - 1)]
            drawn[span] = np.where(run, first + np.searchsorted(edges, rank, "right"), drawn)[span]
    spend(Cost.CELL * slopes.n_arcs + Cost.SORTED * len(phase))
    return drawn
