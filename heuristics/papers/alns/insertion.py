"""The kernels that put removed blocks back.

A removed block's window of periods is carried through its removed neighbours. The paper ignores
those, which can leave a later block with no period at all.
"""

from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import FAR, Layout
from mineopt.heuristics.kernels.moves import discard, settle, stage, staged_gain
from mineopt.heuristics.kernels.precedence_steps import earliest, latest
from mineopt.heuristics.kernels.prices import Prices
from mineopt.heuristics.kernels.routing_layout import RoutingLayout
from mineopt.heuristics.kernels.routing_steps import route
from mineopt.heuristics.kernels.state import State
from mineopt.mine.graphs import lag_of
from mineopt.problem.second_stage import BARRED
from mineopt.problem.two_stage import Routing
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step, subroutine

TINY = 1e-9
"""The number that stands for a capacity of 0. A smaller share of a capacity counts as none."""


@step
def second_stage(layout: Layout) -> RoutingLayout:
    return layout.routing  # type: ignore[return-value]


class Windows(NamedTuple):
    """Each block's earliest and latest period. Both are its own period if it is in place."""

    earliest: Ints
    latest: Ints
    stack: Ints
    stacked: Bools


@hot_kernel
def open_windows(layout: Layout, windows: Windows, removed: Ints) -> None:
    """Find the windows of the `removed` blocks, each of which comes after its predecessors."""
    for block in removed:
        windows.earliest[block] = earliest(layout, windows.earliest, block)
    for i in range(len(removed) - 1, -1, -1):
        windows.latest[removed[i]] = latest(layout, windows.latest, removed[i])


@hot_kernel
def book(layout: Layout, prices: Prices, state: State, blocks: Ints, sign: float) -> None:
    """Add blocks to the totals, in their periods and at their destinations; or take them off."""
    for block in blocks:
        stage(layout, state, block, state.period[block], sign)
    settle(layout, prices, state)


@subroutine
def _narrow(layout: Layout, windows: Windows, block: int, period: int) -> None:
    """Narrow the windows of the other removed blocks, once this one has its period."""
    windows.earliest[block] = windows.latest[block] = period
    unmined = layout.period_of[-1]
    for side in range(2):
        graph = layout.successors if side else layout.predecessors
        end, sign = (windows.earliest, 1) if side else (windows.latest, -1)
        windows.stack[0], size = block, int(side or period < unmined)
        while size:
            size -= 1
            node = windows.stack[size]
            windows.stacked[node] = False
            for arc in range(graph.first[node], graph.last[node]):
                other = node + graph.steps[arc]
                needed = min(end[node] + sign * lag_of(graph, arc), unmined)
                if sign * (needed - end[other]) > 0:
                    end[other] = needed
                    if not windows.stacked[other]:
                        windows.stack[size], windows.stacked[other] = other, True
                        size += 1


@subroutine
def _try(
    layout: Layout, prices: Prices, state: State, block: int, period: int, routes: bool | np.bool_
) -> float:
    """Stage a removed block's entry, if it `routes` at its best destinations. Returns the gain."""
    if routes:
        route(layout.routing, layout, prices, state, block, period)
    stage(layout, state, block, period, 1.0)
    return staged_gain(layout, prices, state)


@subroutine
def _insert(
    layout: Layout,
    prices: Prices,
    state: State,
    windows: Windows,
    block: int,
    period: int,
    routes: bool | np.bool_,
) -> None:
    _try(layout, prices, state, block, period, routes)
    settle(layout, prices, state)
    state.period[block] = period
    _narrow(layout, windows, block, period)


@hot_kernel
def insert(
    layout: Layout,
    prices: Prices,
    state: State,
    windows: Windows,
    block: int,
    period: int,
    routes: bool,
) -> None:
    """Put a removed block back: at its present destinations, or if it `routes`, at its best."""
    _insert(layout, prices, state, windows, block, period, routes)


@hot_kernel
def insert_at_random(
    layout: Layout, prices: Prices, state: State, windows: Windows, blocks: Ints, draws: Floats
) -> None:
    """Insert blocks by `draws` from [0, 1), over blocks x (scenarios, then one for the period)."""
    value = second_stage(layout).value
    for i in range(len(blocks)):
        block = blocks[i]
        for s in range(value.shape[2]):
            count = 0
            for place in range(value.shape[1]):
                count += value[block, place, s] > BARRED
            left = int(draws[i, s] * count)
            for place in range(value.shape[1]):
                if value[block, place, s] > BARRED:
                    if left == 0:
                        state.destination[block, s] = place
                    left -= 1
        first, last = windows.earliest[block], windows.latest[block]
        period = first + int(draws[i, -1] * (last - first + 1))
        _insert(layout, prices, state, windows, block, period, np.bool_(False))


@hot_kernel
def insert_greedily(
    layout: Layout, prices: Prices, state: State, windows: Windows, blocks: Ints
) -> None:
    for block in blocks:
        best, most = int(windows.earliest[block]), BARRED
        for period in range(best, windows.latest[block] + 1 if windows.latest[block] > best else 0):
            gain = _try(layout, prices, state, block, period, np.bool_(True))
            discard(layout, state)
            if gain > most:
                best, most = period, gain
        _insert(layout, prices, state, windows, block, best, np.bool_(True))


@step
def _use(layout: Layout, state: State, row: int, tonnes: float) -> float:
    """Return the share of a capacity that is used once the tonnes are added; 0 if there is none."""
    if row < 0:
        return 0.0
    return float((state.activity[row] + tonnes) / max(layout.upper[row], TINY))


@subroutine
def _least_used(layout: Layout, state: State, capacities: Ints, block: int) -> float:
    """Give a block the least used destinations, and of those that tie the most valuable."""
    routing, total = second_stage(layout), 0.0
    for s in range(routing.value.shape[2]):
        least, tonnes = (FAR, 0.0), routing.amounts[block, 0, s]
        for place in range(routing.value.shape[1]):
            use = _use(layout, state, capacities[place, s], tonnes)
            key = (min(use, FAR / 2) if use > TINY else 0.0, -routing.value[block, place, s])
            if routing.value[block, place, s] > BARRED and key < least:
                least, state.destination[block, s] = key, place
        total += _use(layout, state, capacities[-1, s], tonnes) + least[0] / routing.value.shape[2]
    return total


@hot_kernel
def insert_cautiously(
    layout: Layout, prices: Prices, state: State, windows: Windows, blocks: Ints, capacities: Ints
) -> None:
    """Insert blocks where the `capacities`, the rows of `Plan.tonnage_rows`, are least used.

    A block stays in the ground only if it must: that uses no capacity, and would always win.
    """
    for block in blocks:
        best, least = int(windows.earliest[block]), FAR
        for period in range(best, min(windows.latest[block] + 1, len(capacities))):
            use = _least_used(layout, state, capacities[period], block)
            if use < least:
                best, least = period, use
        if best < len(capacities):
            _least_used(layout, state, capacities[best], block)
        _insert(layout, prices, state, windows, block, best, np.bool_(False))


def fewest_first(routing: Routing) -> Ints:
    """Give each block its best destination, those with the fewest first (GD, section 3.2)."""
    order = np.argsort((routing.value > BARRED).sum(axis=1), kind="stable")
    limits = np.clip(routing[3:7], -FAR, FAR)
    destination = np.zeros(len(order), np.int64)
    coefficients, activity = np.ascontiguousarray(routing.coefficients), np.zeros(len(routing.rows))
    _take_best(routing.value, coefficients, limits, order, activity, destination)
    return destination


@hot_kernel
def _take_best(
    value: Floats,
    coefficients: Floats,
    limits: Floats,
    order: Ints,
    activity: Floats,
    destination: Ints,
) -> None:
    """Route the blocks greedily in order. `limits` is (lower, upper, under, over) x rows."""
    for block in order:
        most = BARRED
        for place in range(value.shape[1]):
            gain = value[block, place]
            for row in range(len(activity)):
                load = activity[row] + coefficients[block, place, row]
                gain -= limits[2, row] * max(limits[0, row] - load, 0.0)
                gain -= limits[3, row] * max(load - limits[1, row], 0.0)
            if gain > most:
                most, destination[block] = gain, place
        for row in range(len(activity)):
            activity[row] += coefficients[block, destination[block], row]
