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
from mineopt.runtime.work import Cost, spend

SLICE = 2_000_000
"""The number of node visits between two checks of the clock."""
MOST_DECIMALS = 6
"""Values with up to so many decimals are turned into whole numbers, so that ties are exact."""
BITS = 59
"""The positive weights are scaled to sum to at most 2**BITS."""
MOST_NODES = pseudoflow.ASLEEP
"""The most nodes, since a label must stay below that of a sleeping tree."""
LEAST_PRESOLVED = 20_000
"""With fewer blocks x periods than this, a presolve saves nothing."""
FIRST_LOOK = 1000
"""The values that are tried first, which rule out most powers of ten at once."""


class Closure(NamedTuple):
    """The nodes that are `inside`, or None if time ran out. The `bound` holds either way."""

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
        self._settled = np.zeros(nodes, np.int8)
        self._visit = Cost.VISIT + Cost.VISITED_ARC * precedence.n_arcs / max(
            precedence.n_blocks, 1
        )
        lagged = len(precedence.predecessors.lags) > 0
        self._visit *= 1 + lagged / 2
        presolves = periods > 1 and nodes >= LEAST_PRESOLVED and not lagged
        self._one_period = ClosureSolver(precedence.untimed()) if presolves else None

    def solve(self, weight: Floats, clock: Clock | None = None, smallest: bool = False) -> Closure:
        """Return the heaviest closure, on request the smallest of those that tie.

        A node of weight minus infinity is never in it.
        """
        forest = self._forest
        if self._barred is not None:
            weight = np.where(self._barred.reshape(weight.shape), -np.inf, weight)
        scale = _to_integers(np.ascontiguousarray(weight, float).ravel(), forest.mass)
        self._settled[:] = 0
        if self._one_period and not smallest:
            self._presolve(self._one_period, clock)
        inside, bound = self._run(clock)
        if inside is None:
            return Closure(None, bound / scale)
        if smallest:
            pseudoflow.mark_smallest(forest, self._graphs[0], inside)
        return Closure(inside.reshape(weight.shape), bound / scale)

    def _run(self, clock: Clock | None) -> tuple[Bools | None, int]:
        """Solve for the whole-number weights in the forest, on the nodes that are not settled."""
        forest = self._forest
        known = pseudoflow.renormalise(forest, self._settled)
        spend(Cost.CALL + Cost.NODE * len(self._settled))
        while True:
            lowest, unused = pseudoflow.advance(forest, *self._graphs, SLICE)
            spend(self._visit * (SLICE - unused))
            if lowest != pseudoflow.NONE:
                return forest.label >= lowest, known + pseudoflow.excess(forest)
            if clock and clock.expired:
                return None, known + pseudoflow.excess(forest)

    def _presolve(self, alone: "ClosureSolver", clock: Clock | None) -> None:
        """Settle most nodes by closures of one period each, which are far cheaper.

        Going forward, let each period take its best pit that holds the one before. Cutting any
        schedule back to those pits loses nothing, as what is cut off would else have been taken.
        Going backward within them, let each take its best pit inside the one after. Adding those
        to a schedule loses nothing either. Only the nodes between the two remain.
        """
        periods = self._forest.periods
        weight = self._forest.mass.reshape(-1, periods)
        settled, known = np.zeros(weight.shape[::-1], np.int8), alone._settled
        for forward in (True, False):
            known[:] = 0
            for period in range(periods)[:: 1 if forward else -1]:
                if not forward:
                    np.minimum(known, settled[period], out=known)
                alone._forest.mass[:] = weight[:, period]
                if (clock and clock.expired) or (inside := alone._run(clock)[0]) is None:
                    return
                if forward:
                    known[:] = inside
                    settled[period] = known - 1
                else:
                    known[:] = inside.view(np.int8) - 1
                    settled[period] += inside
        self._settled[:] = settled.T.ravel()


def ultimate_pit(precedence: Precedence, values: Floats, clock: Clock | None = None) -> Closure:
    """Return the smallest of the most valuable pits. Values given to a few decimals tie exactly."""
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
