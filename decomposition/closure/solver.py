"""Maximum closures for real weights, warm-started from one call to the next."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.decomposition.closure import pseudoflow
from mineopt.mine.graphs import Graph
from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError
from mineopt.runtime.jit import kernel

SLICE = 2_000_000
"""Node visits between looks at the clock."""
MOST_DECIMALS = 6
"""Values with up to so many decimals are turned into whole numbers, so that ties are exact."""
BITS = 59
"""The positive weights are scaled to sum to at most 2**BITS."""
MOST_NODES = pseudoflow.ASLEEP
"""A label must stay below that of a sleeping tree."""
FIRST_LOOK = 1000
"""The values that are tried first, which rule out most powers of ten at once."""


class Closure(NamedTuple):
    """Blocks x periods: which nodes are in, or None if time ran out. `bound` holds either way."""

    inside: Bools | None
    bound: float


class ClosureSolver:
    """Solves closures on one graph of blocks x periods, keeping its trees between calls."""

    def __init__(self, precedence: Precedence, periods: int = 1) -> None:
        nodes = precedence.n_blocks * periods
        if nodes >= MOST_NODES:
            raise InputError(
                f"{nodes:,} blocks x periods are more than the limit of {MOST_NODES:,}"
            )
        self._graphs = (
            _in_nodes(precedence.predecessors, periods, -1),
            _in_nodes(precedence.successors, periods, 1),
        )
        # The arcs of a barred node are never followed, so none leads before the first period.
        self._barred = (
            np.arange(periods) < precedence.release[:, None] if precedence.timed else None
        )
        self._forest = pseudoflow.empty_forest(precedence.n_blocks, periods)

    def solve(self, weight: Floats, clock: Clock | None = None, smallest: bool = False) -> Closure:
        """The heaviest closure, on request the smallest of those that tie.

        A node of weight minus infinity is never in it.
        """
        forest = self._forest
        if self._barred is not None:
            weight = np.where(self._barred.reshape(weight.shape), -np.inf, weight)
        scale = _to_integers(np.ascontiguousarray(weight, float).ravel(), forest.mass)
        pseudoflow.renormalise(forest)
        while (lowest := pseudoflow.advance(forest, *self._graphs, SLICE)) == pseudoflow.NONE:
            if clock and clock.expired:
                return Closure(None, pseudoflow.excess(forest) / scale)
        inside = forest.label >= lowest
        if smallest:
            pseudoflow.mark_smallest(forest, self._graphs[0], inside)
        return Closure(inside.reshape(weight.shape), pseudoflow.excess(forest) / scale)


def ultimate_pit(precedence: Precedence, values: Floats, clock: Clock | None = None) -> Closure:
    """The smallest of the most valuable pits. Values given to a few decimals tie exactly."""
    values, factor = np.ascontiguousarray(values, float), 1.0
    for power in 10.0 ** np.arange(1 + MOST_DECIMALS):
        if _whole_at(values[:FIRST_LOOK], power) and _whole_at(values, power):
            values, factor = np.rint(values * power) if power > 1 else values, power
            break
    inside, bound = ClosureSolver(precedence.untimed()).solve(values, clock, smallest=True)
    return Closure(inside, bound / factor)


def _in_nodes(graph: Graph, periods: int, direction: int) -> Graph:
    steps = graph.steps * np.int32(periods)
    return Graph(
        graph.first, graph.last, steps + direction * graph.lags if len(graph.lags) else steps
    )


@kernel
def _whole_at(values: Floats, power: float) -> bool:
    for value in values:  # noqa: SIM110
        if np.rint(value * power) / power != value:
            return False
    return True


@kernel
def _to_integers(weight: Floats, whole: Ints) -> float:
    """Scale by a power of two and round up, so that the closure's weight stays an upper bound."""
    gain = 0.0
    for each in weight:
        gain += max(each, 0.0)
    scale = 2.0 ** min(BITS - math.frexp(gain)[1], 900)
    for node in range(len(weight)):
        # A loss beyond all the gains together bars its node just as well as a greater one.
        whole[node] = np.int64(np.ceil(max(weight[node] * scale, -(2.0 ** (BITS + 1)))))
    return float(scale)
