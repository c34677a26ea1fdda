"""Joining two pieces of a pushback, by taking in the shallow rock between them."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from mineopt.heuristics.pushbacks.numbering import as_periods, as_phases
from mineopt.mine.minability import widths
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.work import Cost, spend

STEP = 0.01
"""The cost of a step through the phase itself, where one that takes a single block costs 1."""


def bridged(
    mine: Mine, pairs: tuple[Ints, Ints], phase: Ints, source: Bools, targets: list[Bools]
) -> Ints:
    """Extend the phase of the `source` blocks to each target to which later rock leads.

    The way is the one with the least such rock above it, and is as wide as the mine's widths ask.
    `pairs` has the blocks that touch, both ways round.
    """
    cells, slopes, never = mine.cells, mine.precedence.untimed(), int(phase.max())
    period, own = as_periods(phase, never), int(phase[source][0]) - 1
    is_open = (
        mine.precedence.delayed(np.zeros(len(phase), np.int32), mine.n_periods) < mine.n_periods
    )
    is_open &= period >= own
    later, strip = np.zeros((2, *cells.shape), dtype=bool)
    later[*cells.place[:, is_open & (period > own)]] = True
    cost = STEP + later[..., ::-1].cumsum(axis=2)[..., ::-1][*cells.place] ** 2
    one, other = (end[is_open[pairs[1]]] for end in pairs)
    steps = sparse.csr_array((cost[other], (one, other)), (len(phase),) * 2)
    far, before, _ = dijkstra(
        steps, indices=np.flatnonzero(source), min_only=True, return_predecessors=True
    )
    spend(Cost.SORTED * len(phase) + Cost.CELL * (slopes.n_arcs + 10 * later.size))
    for target in targets:
        block = int(np.flatnonzero(target)[far[target].argmin()])
        while (block := before[block]) >= 0:
            strip[*cells.place[:, block]] = period[block] > own
    side = np.max([(1, 1), *(rule.side for rule in widths(mine))], axis=0)
    taken = ndimage.maximum_filter(strip, (*side, 1))[*cells.place] & is_open
    return as_phases(slopes.hastened(np.where(taken, own, period), never), never)
