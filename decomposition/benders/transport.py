"""A routing under limits on tonnes alone, as a minimum-cost flow.

Every block starts at its best destination for some prices. Tonnes then move along the shortest
paths between destinations, from one that would gain by shedding a tonne to one that would lose less
by taking it. The arc from one destination to another is the block that loses least by the change,
kept on top of a heap, so the paths run over the destinations alone.
"""

from typing import NamedTuple

import numpy as np

from mineopt.problem.second_stage import BARRED
from mineopt.problem.two_stage import Routing
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step

FAR = 1e200
LOWER, UPPER, UNDER, OVER = range(4)

ROUNDING = 1e-13
"""The relative error of a sum of tonnes, or of the length of a path."""
LEAST_GAIN = 1e-11
"""The least gain of a path, as a share of the rates. It is far above rounding error."""


class _Network(NamedTuple):
    rate: Floats
    """The value of a tonne, over blocks x destinations."""
    flow: Floats
    load: Floats
    terms: Floats
    """Each destination's `LOWER` and `UPPER` limit, and its prices `UNDER` and `OVER` them."""
    heap: Ints
    """A heap of blocks for each pair of destinations. It may hold blocks that have left."""
    sizes: Ints
    listed: Bools
    distance: Floats
    onward: Ints
    tolerance: float


def transport(routing: Routing, prices: Floats) -> tuple[Floats, Floats]:
    """Return the best shares over blocks x destinations, and the duals. Good `prices` save time."""
    (n, places), place = routing.value.shape, routing.weight[:, :, 0].argmax(axis=1)
    tonnes = np.ascontiguousarray(routing.amounts[:, 0])
    terms = np.tile([-FAR, FAR, 0, 0], (places, 1))
    floor, cap = routing.lower > 0, np.isfinite(routing.upper)
    terms[place[floor], LOWER] = routing.lower[floor]
    terms[place[floor], UNDER] = routing.under[floor]
    terms[place[cap], UPPER], terms[place[cap], OVER] = routing.upper[cap], routing.over[cap]
    network = _Network(
        rate=np.empty((n, places)),
        flow=np.zeros((n, places)),
        load=np.zeros(places),
        terms=terms,
        heap=np.empty((places, places, n), np.int32),
        sizes=np.zeros((places, places), np.int64),
        listed=np.zeros((n, places, places), np.bool_),
        distance=np.empty((places, places)),
        onward=np.empty((places, places), np.int64),
        tolerance=ROUNDING * float(tonnes.sum()),
    )
    duals = np.bincount(place, prices, places).astype(float)
    _solve(network, routing.value, tonnes, duals)
    return network.flow, duals[place] * np.where(duals[place] > 0, cap, floor)


@step
def _loss(net: _Network, block: int, tail: int, head: int) -> float:
    return float(net.rate[block, tail] - net.rate[block, head])


@step
def _list(net: _Network, block: int, tail: int) -> None:
    """Put a block that has tonnes at `tail` on the heap of each arc that it can take."""
    for head in range(len(net.load)):
        if head == tail or net.rate[block, head] <= BARRED or net.listed[block, tail, head]:
            continue
        net.listed[block, tail, head] = True
        at, loss = net.sizes[tail, head], _loss(net, block, tail, head)
        net.sizes[tail, head] += 1
        while at and loss < _loss(net, net.heap[tail, head, (at - 1) // 2], tail, head):
            net.heap[tail, head, at] = net.heap[tail, head, (at - 1) // 2]
            at = (at - 1) // 2
        net.heap[tail, head, at] = block


@step
def _drop_gone(net: _Network, tail: int, head: int) -> None:
    while net.sizes[tail, head] and net.flow[net.heap[tail, head, 0], tail] <= 0:
        net.listed[net.heap[tail, head, 0], tail, head] = False
        net.sizes[tail, head] -= 1
        at, size = 0, net.sizes[tail, head]
        sinking = net.heap[tail, head, size]
        while 2 * at + 1 < size:
            child = 2 * at + 1
            loss = _loss(net, net.heap[tail, head, child], tail, head)
            if child + 1 < size:
                other = _loss(net, net.heap[tail, head, child + 1], tail, head)
                if other < loss:
                    child += 1
                    loss = other
            if _loss(net, sinking, tail, head) <= loss:
                break
            net.heap[tail, head, at] = net.heap[tail, head, child]
            at = child
        net.heap[tail, head, at] = sinking


@step
def _shortest_paths(net: _Network, size: float) -> float:
    """Find the shortest paths, and return the rates' `size`, raised by any far dearer place.

    A gain that is within rounding error of that size would lead the paths in circles.
    """
    places = len(net.load)
    for tail in range(places):
        for head in range(places):
            _drop_gone(net, tail, head)
            net.onward[tail, head], net.distance[tail, head] = head, 0.0 if head == tail else FAR
            if net.sizes[tail, head]:
                net.distance[tail, head] = _loss(net, net.heap[tail, head, 0], tail, head)
                size = max(size, -net.distance[tail, head])
    for via in range(places):
        for tail in range(places):
            for head in range(places if net.distance[tail, via] < FAR else 0):
                length = net.distance[tail, via] + net.distance[via, head]
                if (
                    head != tail
                    and net.distance[via, head] < FAR
                    and length < net.distance[tail, head] - ROUNDING * size
                ):
                    net.distance[tail, head], net.onward[tail, head] = length, net.onward[tail, via]
    return size


@step
def _margin(net: _Network, place: int, sign: int) -> tuple[float, float]:
    """Return the cost of a tonne just above (1) or below (-1) the load, and how far that holds."""
    load, lower, upper = net.load[place], net.terms[place, LOWER], net.terms[place, UPPER]
    if load + sign * net.tolerance < lower:
        return -net.terms[place, UNDER], lower - load if sign > 0 else FAR
    if load + sign * net.tolerance > upper:
        return net.terms[place, OVER], FAR if sign > 0 else load - upper
    return 0.0, upper - load if sign > 0 else load - lower


@step
def _augment(net: _Network, source: int, sink: int) -> None:
    amount, tail = min(_margin(net, source, -1)[1], _margin(net, sink, 1)[1]), source
    while tail != sink:
        head = net.onward[tail, sink]
        amount, tail = min(amount, net.flow[net.heap[tail, head, 0], tail]), head
    net.load[source] -= amount
    net.load[sink] += amount
    # Each block is listed at its new place only once the arc out of there has been used.
    tail, arrived = source, -1
    while True:
        head = net.onward[tail, sink]
        block = net.heap[tail, head, 0] if tail != sink else -1
        if arrived >= 0:
            _list(net, arrived, tail)
        if tail == sink:
            return
        net.flow[block, tail] -= amount
        net.flow[block, head] += amount
        tail, arrived = head, block


@hot_kernel
def _solve(net: _Network, value: Floats, tonnes: Floats, prices: Floats) -> None:
    """Solve the flow, leaving each block's shares in `flow` and the duals in `prices`."""
    places, size = len(prices), 0.0
    for block in range(len(tonnes)):
        best = 0
        for place in range(places):
            barred = value[block, place] <= BARRED or tonnes[block] <= 0
            net.rate[block, place] = BARRED if barred else value[block, place] / tonnes[block]
            gain = value[block, place] - prices[place] * tonnes[block]
            best = place if gain > value[block, best] - prices[best] * tonnes[block] else best
        net.flow[block, best] = tonnes[block] if tonnes[block] > 0 else 1.0
        net.load[best] += tonnes[block]
        if tonnes[block] > 0:
            size = max(size, abs(net.rate[block, best]), abs(prices[best]))
            _list(net, block, best)

    while True:
        source, sink, most = -1, -1, LEAST_GAIN * _shortest_paths(net, size)
        for tail in range(places):
            for head in range(places):
                gain = (
                    _margin(net, tail, -1)[0] - _margin(net, head, 1)[0] - net.distance[tail, head]
                )
                if head != tail and gain > most:
                    source, sink, most = tail, head, gain
        if source < 0:
            break
        _augment(net, source, sink)

    # Halfway between the highest and the lowest duals.
    for place in range(places):
        highest, lowest = FAR, -FAR
        for other in range(places):
            highest = min(highest, _margin(net, other, 1)[0] + net.distance[place, other])
            lowest = max(lowest, _margin(net, other, -1)[0] - net.distance[other, place])
        prices[place] = (highest + lowest) / 2
    for block in range(len(tonnes)):
        for place in range(places if tonnes[block] > 0 else 0):
            net.flow[block, place] /= tonnes[block]
