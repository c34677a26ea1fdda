"""A small mine that resembles a large one."""

import numpy as np
from scipy import sparse

from mineopt.decomposition.closure.solver import ultimate_pit
from mineopt.mine.blocks import gone_in, piled_in
from mineopt.mine.excerpts import keep_blocks, scale_limits
from mineopt.mine.graphs import Graph
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.jit import hot_kernel


def cut_down(mine: Mine, size: int, seed: int, clock: Clock) -> Mine:
    """Keep a sample of the blocks, with every limit on an amount scaled by the share kept.

    A corner of a deposit would be all waste or all ore. The sample is instead spread evenly over
    the block values of the ultimate pit, or of the whole mine if the pit is too small. A sampled
    block needs each sampled block that it needed before, however indirectly.
    """
    if mine.n_blocks <= size:
        return mine
    values, piled = mine.best_routing()[0], piled_in(mine.blocks)
    there = ~gone_in(mine.blocks) | piled
    pit = ultimate_pit(mine.precedence, values, clock).inside
    pit = None if pit is None else pit & there | piled
    pool = np.flatnonzero(pit if pit is not None and pit.sum() >= size else there)
    size = min(size, len(pool))
    rng = np.random.default_rng(seed)
    pool = pool[np.lexsort([rng.random(len(pool)), values[pool]])]
    edges = np.arange(size + 1) * len(pool) // size
    kept = np.zeros(mine.n_blocks, dtype=bool)
    kept[pool[rng.integers(edges[:-1], edges[1:])]] = True
    return scale_limits(
        keep_blocks(mine, kept, _inherited(mine.precedence, kept)), size / len(pool)
    )


def _inherited(precedence: Precedence, kept: Bools) -> Precedence:
    """Return the slopes among a sample, without lags, as it has lost the depth they rest on."""
    number, blocks = np.cumsum(kept) - 1, np.flatnonzero(kept)
    seen, queue = np.full((2, len(kept)), -1, np.int32)
    heads = []
    for block in blocks.tolist():
        met = queue[1 : _search_upward(precedence.predecessors, kept, block, seen, queue)]
        heads.append(number[met[kept[met]]])
    ends = np.cumsum([0, *map(len, heads)])
    arcs = sparse.csr_array(
        (np.ones(ends[-1], bool), np.concatenate(heads), ends), (len(blocks),) * 2
    )
    block, predecessor = (arcs > arcs @ arcs).nonzero()  # less the arcs that two others imply
    return Precedence.from_arcs(len(blocks), block, predecessor, release=precedence.release[kept])


@hot_kernel
def _search_upward(graph: Graph, kept: Bools, start: int, seen: Ints, queue: Ints) -> int:
    """List in `queue` what a block needs, going no further than a kept block. Returns how many."""
    queue[0], at, found = start, 0, 1
    while at < found:
        block = queue[at]
        at += 1
        if kept[block] and block != start:
            continue
        for arc in range(graph.first[block], graph.last[block]):
            above = block + graph.steps[arc]
            if seen[above] != start:
                seen[above], queue[found] = start, above
                found += 1
    return found
