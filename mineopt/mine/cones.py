"""Cones: a block with those of its predecessors, or its successors, that share its period."""

from typing import NamedTuple

import numpy as np

from mineopt.mine.graphs import Graph
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel


class Cones(NamedTuple):
    """Finds cones along `graph`, under the blocks' current `period`."""

    graph: Graph
    period: Ints
    members: Ints
    inside: Bools

    @classmethod
    def along(cls, graph: Graph, period: Ints) -> "Cones":
        return cls(graph, period, np.empty(len(period), np.int64), np.zeros(len(period), np.bool_))

    @classmethod
    def everywhere(cls, graph: Graph) -> "Cones":
        """Make a finder of whole cones, whatever the periods are."""
        return cls.along(graph, np.zeros(len(graph.first), np.int32))

    def of(self, base: int, most: int) -> Ints:
        """Return the blocks of a cone; none if they are more than `most`."""
        return self.members[: collect(self, base, most)].copy()


@hot_kernel
def collect(cones: Cones, base: int, most: int) -> int:
    graph, members, inside = cones.graph, cones.members, cones.inside
    members[0], inside[base], at, size = base, True, 0, 1
    while at < size <= most:
        block = members[at]
        at += 1
        for arc in range(graph.first[block], graph.last[block]):
            other = np.uint32(block + graph.steps[np.uint32(arc)])
            if cones.period[other] == cones.period[base] and not inside[other]:
                members[size], inside[other] = other, True
                size += 1
    for i in range(size):
        inside[members[i]] = False
    return size if size <= most else 0


@hot_kernel
def measure_cones(
    cones: Cones, order: Ints, wanted: Bools, cash: Floats, most: int, size: Ints, value: Floats
) -> None:
    """Fill in the `size` and `value` of each wanted block's cone; a size of -1 is above `most`.

    In `order` a block follows those of its cone, and is passed over if one of theirs is too large.
    """
    graph = cones.graph
    for base in order:
        size[base] = 0
        for arc in range(graph.first[base], graph.last[base]):
            other = base + graph.steps[arc]
            if size[other] < 0 and cones.period[other] == cones.period[base]:
                size[base] = -1
        if size[base] == 0 and wanted[base]:
            count, total = collect(cones, base, most), 0.0
            for i in range(count):
                total += cash[cones.members[i]]
            size[base], value[base] = count if count else -1, total
