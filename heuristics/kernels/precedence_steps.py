"""The steps that keep a search within the slopes. The period after the last means unmined."""

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.mine.graphs import Graph, lag_of, release_of
from mineopt.runtime.arrays import Ints
from mineopt.runtime.jit import hot_kernel, step


@step
def earliest(layout: Layout, period: Ints, block: int) -> int:
    """The first period that a block's predecessors allow it."""
    graph = layout.predecessors
    first = release_of(graph, block)
    for arc in range(graph.first[block], graph.last[block]):
        above = period[np.uint32(block + graph.steps[np.uint32(arc)])]
        first = max(first, above + lag_of(graph, arc))
    return int(min(first, layout.period_of[-1]))


@step
def latest(layout: Layout, period: Ints, block: int) -> int:
    """The last period that its successors allow it."""
    graph = layout.successors
    last = unmined = layout.period_of[-1]
    for arc in range(graph.first[block], graph.last[block]):
        below = period[np.uint32(block + graph.steps[np.uint32(arc)])]
        last = min(last, below - lag_of(graph, arc) * (below < unmined))
    return int(last)


@step
def _holds_down(above: int, below: int, lag: int, unmined: int) -> bool:
    """Whether an arc between blocks in these periods keeps the lower from being mined earlier."""
    return min(above + lag, unmined) == below


@step
def _holds_up(above: int, below: int, lag: int, unmined: int) -> bool:
    """Whether it keeps the upper from being mined later."""
    return above + lag == below and (below < unmined or lag == 0)


@step
def _is_unreleased(graph: Graph, block: int, period: int) -> bool:
    """Whether the period before this one lies before the block's release."""
    return 0 < period <= release_of(graph, block)


@hot_kernel
def count_neighbours(layout: Layout, period: Ints, above: Ints, below: Ints) -> None:
    graph, unmined = layout.predecessors, layout.period_of[-1]
    for block in range(len(period)):
        above[block] += _is_unreleased(graph, block, period[block])
        for arc in range(graph.first[block], graph.last[block]):
            other, lag = block + graph.steps[arc], lag_of(graph, arc)
            above[block] += _holds_down(period[other], period[block], lag, unmined)
            below[other] += _holds_up(period[other], period[block], lag, unmined)


@step
def change_period(
    layout: Layout, period: Ints, above: Ints, below: Ints, block: int, new: int
) -> None:
    """Move a block to another period, and keep up the counts of the blocks that hold each other."""
    old, period[block] = period[block], new
    if len(layout.predecessors.release):
        _recount_with_lags(layout, period, above, below, block, old)
        return
    for side in range(2):
        graph = layout.successors if side else layout.predecessors
        own, theirs = (below, above) if side else (above, below)
        sharing = 0
        for arc in range(graph.first[block], graph.last[block]):
            other = np.uint32(block + graph.steps[np.uint32(arc)])
            joined, left = period[other] == new, period[other] == old
            theirs[other] += np.int32(joined) - np.int32(left)
            sharing += joined
        own[block] = sharing


@step
def _recount_with_lags(
    layout: Layout, period: Ints, above: Ints, below: Ints, block: int, old: int
) -> None:
    graph, new, unmined = layout.predecessors, period[block], layout.period_of[-1]
    above[block], below[block] = _is_unreleased(graph, block, new), 0
    for arc in range(graph.first[block], graph.last[block]):
        other, lag = np.uint32(block + graph.steps[np.uint32(arc)]), lag_of(graph, arc)
        above[block] += _holds_down(period[other], new, lag, unmined)
        below[other] += _holds_up(period[other], new, lag, unmined)
        below[other] -= _holds_up(period[other], old, lag, unmined)
    graph = layout.successors
    for arc in range(graph.first[block], graph.last[block]):
        other, lag = np.uint32(block + graph.steps[np.uint32(arc)]), lag_of(graph, arc)
        below[block] += _holds_up(new, period[other], lag, unmined)
        above[other] += _holds_down(new, period[other], lag, unmined)
        above[other] -= _holds_down(old, period[other], lag, unmined)
