"""An order of the blocks that digs a narrow pit where the LP mines a fraction of a wide one.

All the blocks of that wide pit tie in the LP, so TopoSort skims its top and reaches no ore. Here
each period is filled with whole cones instead, as in the floating cone method. The next cone is
always the one, of those that fit, whose blocks gain most on average by being mined now rather than
in the next period, at the LP's shadow prices.
"""

import numpy as np

from mineopt.decomposition.benders.haste import gain_of_haste
from mineopt.heuristics.rounding.ordering import weighted_order
from mineopt.heuristics.search.lp_solution import SHARE_TOLERANCE, LpSolution
from mineopt.mine.graphs import Graph
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.jit import hot_kernel

LEAST_CHOICE = 1.15
"""Cones are sought where the LP has started on this many times the blocks that a period needs."""
BASES = (100, 1500)
"""The fewest and the most blocks of one period whose cones are tried."""
CELLS = 5e7
"""Between those, as many as keep blocks x cones below this."""
EARLY_PERIODS = 4


class ConeOrders:
    """For any LP solution of one problem, with the gains counted at these shadow prices."""

    def __init__(self, problem: Problem, duals: Floats) -> None:
        self._problem, self._gain = problem, gain_of_haste(problem, duals)

    def draw(
        self, lp: LpSolution, rng: np.random.Generator, clock: Clock, spread: float = 0.0
    ) -> Ints:
        """Each block after its predecessors. Once time is up, the rest keep the LP's own order.

        With a `spread`, each cone's gain is varied so much on a log scale. The pit of some early
        period is then chosen first, and those before it within it.
        """
        n, never = self._problem.n_blocks, self._problem.n_periods
        period, turn = np.full(n, never), np.full(n, n)
        first = int(rng.integers(min(EARLY_PERIODS, never))) if spread else 0
        for t in (first, *range(first), *range(first + 1, never)):
            mined_by = lp.mined_by[:, t]
            if (room := int(mined_by.sum()) - int(np.count_nonzero(period <= t))) <= 0:
                continue
            free = (mined_by > SHARE_TOLERANCE) & (period == (first if t < first else never))
            blocks = lp.order[free[lp.order]]
            if len(blocks) >= LEAST_CHOICE * room and not clock.expired:
                turn[blocks] = self._turns(blocks, self._gain[blocks, t], room, spread, rng)
            period[blocks[np.argsort(turn[blocks], kind="stable")[:room]]] = t
        rank = np.argsort(lp.order).astype(float)
        return weighted_order(lp.problem.precedence, period, turn, rank)

    def _turns(
        self, blocks: Ints, gain: Floats, room: int, spread: float, rng: np.random.Generator
    ) -> Ints:
        """For each of these blocks, which are in order, the number of the cone that takes it."""
        problem = self._problem
        count = int(np.clip(CELLS / len(blocks), *BASES))
        bases = rng.permutation(np.flatnonzero(gain > np.median(gain)))[:count]
        inside = np.zeros((len(blocks), len(bases)), np.bool_)
        inside[bases, np.arange(len(bases))] = True
        row = np.full(problem.n_blocks, -1)
        row[blocks] = np.arange(len(blocks))
        _fill_cones(problem.precedence.predecessors, blocks, row, inside)
        turn = np.full(len(blocks), problem.n_blocks)
        size, total = np.zeros((2, len(bases)))
        _take_cones(inside, gain, rng.lognormal(0, spread, len(bases)), room, size, total, turn)
        return turn


@hot_kernel
def _fill_cones(predecessors: Graph, blocks: Ints, row: Ints, inside: Bools) -> None:
    """From the bottom up, a block's predecessors join every cone that holds it."""
    for own in range(len(blocks) - 1, -1, -1):
        block = blocks[own]
        for arc in range(predecessors.first[block], predecessors.last[block]):
            above = row[block + predecessors.steps[arc]]
            if above >= 0:
                for cone in range(inside.shape[1]):
                    inside[above, cone] |= inside[own, cone]


@hot_kernel
def _take_cones(
    inside: Bools, gain: Floats, bias: Floats, room: int, size: Floats, total: Floats, turn: Ints
) -> None:
    """`size` and `total` follow what is left of each cone."""
    n_blocks, n_cones = inside.shape
    for block in range(n_blocks):
        for cone in range(n_cones):
            size[cone] += inside[block, cone]
            total[cone] += inside[block, cone] * gain[block]
    for number in range(min(n_cones, room)):
        best, most = -1, 0.0
        for cone in range(n_cones):
            if 0 < size[cone] <= room:
                mean = bias[cone] * total[cone] / size[cone]
                if best < 0 or mean > most:
                    best, most = cone, mean
        if best < 0:
            return
        for block in range(n_blocks):
            if inside[block, best] and turn[block] > number:
                turn[block] = number
                room -= 1
                for cone in range(n_cones):
                    size[cone] -= inside[block, cone]
                    total[cone] -= inside[block, cone] * gain[block]
