"""Neighbour lists as the kernels read them, and the ways in which they are made."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mineopt.runtime.arrays import Ints
from mineopt.runtime.jit import hot_kernel, kernel, step

EMPTY = np.empty(0, np.int32)


class Graph(NamedTuple):
    """Neighbour lists for kernels: block b has `b + steps[first[b]:last[b]]`.

    The steps are relative so that blocks of a regular grid can share one list. A grid of
    millions of cells then stores next to no arcs.
    """

    first: Ints
    last: Ints
    steps: Ints
    lags: Ints = EMPTY
    """For each step, how many periods must lie between its two blocks. Empty if all are 0."""
    release: Ints = EMPTY
    """The first period in which each block may be mined. It is empty if all are 0."""


@step
def lag_of(graph: Graph, arc: int) -> int:
    return int(graph.lags[np.uint32(arc)]) if len(graph.lags) else 0


@step
def release_of(graph: Graph, block: int) -> int:
    return int(graph.release[block]) if len(graph.release) else 0


def listed_graph(n_blocks: int, tail: Ints, head: Ints, lag: Ints) -> Graph:
    pairs = np.asarray(tail, dtype=np.int64) * n_blocks + np.asarray(head, dtype=np.int64)
    if lagged := lag.any():
        order = np.lexsort([-lag, pairs])
        pairs, lag = pairs[order], lag[order]
    else:
        pairs.sort()
    new = np.diff(pairs, prepend=-1) > 0
    tail, head = np.divmod(pairs[new], max(n_blocks, 1))
    ends = np.searchsorted(tail, np.arange(n_blocks + 1)).astype(np.int32)
    lags = lag[new].astype(np.int32) if lagged else EMPTY
    return Graph(ends[:-1].copy(), ends[1:].copy(), (head - tail).astype(np.int32), lags)


def box_graph(shape: Sequence[int], offsets: Ints) -> Graph:
    """Return a full box's graph, in which cells at like distances from the walls share a list."""
    kinds, fits = [], []
    for axis, size in enumerate(shape):
        reached = np.arange(size)[:, None] + offsets[:, axis]
        inside = (reached >= 0) & (reached < size)
        new = np.append(True, (inside[1:] != inside[:-1]).any(axis=1))
        kinds.append(new.cumsum() - 1)
        fits.append(inside[new])
    kept = fits[2][:, None, None] & fits[1][:, None] & fits[0]
    jumps = (offsets @ [1, shape[0], shape[0] * shape[1]]).astype(np.int32)
    counts = kept.sum(axis=3, dtype=np.int32)
    ends = counts.cumsum(dtype=np.int32).reshape(counts.shape)
    first, last = (
        table.take(kinds[0], 2).take(kinds[1], 1).take(kinds[2], 0).ravel()
        for table in (ends - counts, ends)
    )
    return Graph(first, last, np.broadcast_to(jumps, kept.shape)[kept])


def grid_graph(cells: Ints, offsets: Ints) -> Graph:
    margin = np.abs(offsets).max(axis=0, initial=0)
    extent = cells.max(axis=1) + 1 + margin
    strides = np.array([1, extent[0], extent[0] * extent[1]])
    # One margin serves both sides: a step off the left lands in the row before's margin.
    place = cells[0] + strides[1] * cells[1] + strides[2] * cells[2]
    block_at = np.full(extent.prod(), -1, dtype=np.int32)
    block_at[place] = np.arange(len(place), dtype=np.int32)
    return Graph(*_shared_lists(place, block_at, offsets @ strides))


@kernel
def _shared_lists(place: Ints, block_at: Ints, jumps: Ints) -> tuple[Ints, Ints, Ints]:
    """Return each block's steps to the blocks `jumps` away, with equal lists stored once."""
    first = np.empty(len(place), np.int32)
    last = np.empty(len(place), np.int32)
    steps = np.empty(16 * len(jumps) + 16, np.int32)
    owner = np.zeros(1 << 16, np.int32)  # by hash: a block that may have the same list
    used = 0
    for block in range(len(place)):
        if used + len(jumps) > len(steps):
            longer = np.empty(2 * len(steps), np.int32)
            for i in range(used):
                longer[i] = steps[i]
            steps = longer
        count = digest = 0
        for jump in jumps:
            above = block_at[place[block] + jump]
            if above >= 0:
                steps[used + count] = above - block
                digest = digest * 31 + above - block
                count += 1
        slot = (digest * 2654435761 >> 20) & 0xFFFF
        twin = owner[slot]
        same = twin < block and last[twin] - first[twin] == count
        if same:
            for i in range(count):
                same &= steps[first[twin] + i] == steps[used + i]
        if same:
            first[block], last[block] = first[twin], last[twin]
        else:
            first[block], last[block] = used, used + count
            owner[slot] = block
            used += count
    return first, last, steps[:used]


@kernel
def first_cycle(graph: Graph) -> Ints:
    """Search depth first until the path meets itself."""
    n_blocks = len(graph.first)
    state = np.zeros(n_blocks, np.int8)  # 0 unseen, 1 on the path, 2 finished
    cursor = np.empty(n_blocks, np.int32)
    path = np.empty(n_blocks, np.int32)
    for start in range(n_blocks):
        depth = -1
        if state[start] == 0:
            depth, path[0], state[start], cursor[start] = 0, start, 1, graph.first[start]
        while depth >= 0:
            block = path[depth]
            if cursor[block] == graph.last[block]:
                state[block] = 2
                depth -= 1
                continue
            above = block + graph.steps[cursor[block]]
            cursor[block] += 1
            if state[above] == 1:
                entry = depth
                while path[entry] != above:
                    entry -= 1
                return path[entry : depth + 1]
            if state[above] == 0:
                depth += 1
                path[depth], state[above], cursor[above] = above, 1, graph.first[above]
    return path[:0]


@kernel
def topological_order(successors: Graph, waiting: Ints) -> Ints:
    """Order the blocks by Kahn's algorithm, using up the counts of predecessors in `waiting`."""
    order, found = np.empty(len(waiting), np.int32), 0
    for block in range(len(waiting)):
        if not waiting[block]:
            order[found] = block
            found += 1
    at = 0
    while at < found:
        block = order[at]
        at += 1
        for arc in range(successors.first[block], successors.last[block]):
            below = block + successors.steps[arc]
            waiting[below] -= 1
            if not waiting[below]:
                order[found] = below
                found += 1
    return order[:found]


@hot_kernel
def delay(predecessors: Graph, order: Ints, period: Ints, unmined: int) -> None:
    """Put each block off until its predecessors allow it."""
    for block in order:
        for arc in range(predecessors.first[block], predecessors.last[block]):
            needed = period[block + predecessors.steps[arc]] + lag_of(predecessors, arc)
            period[block] = max(period[block], needed)
        period[block] = min(period[block], unmined)


@hot_kernel
def hasten(predecessors: Graph, order: Ints, period: Ints, unmined: int) -> None:
    """Bring each block forward until it allows its successors."""
    for at in range(len(order) - 1, -1, -1):
        block = order[at]
        if period[block] < unmined:
            for arc in range(predecessors.first[block], predecessors.last[block]):
                above = block + predecessors.steps[arc]
                period[above] = max(
                    min(period[above], period[block] - lag_of(predecessors, arc)), 0
                )
