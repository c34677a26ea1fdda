"""An order of the blocks that digs a narrow pit where the LP mines a fraction of a wide one.

All the blocks of that wide pit tie in the LP, so TopoSort skims its top and reaches no ore. Here
each period is filled with whole cones instead, as in the floating cone method. The next cone is
always the one, of those that fit, whose blocks gain most on average by being mined now rather than
in the next period, at the LP's shadow prices.
"""

from typing import NamedTuple

import numpy as np

from mineopt.decomposition.benders.advancing import gain_of_advancing
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.search.lp_solution import SHARE_TOLERANCE, LpSolution
from mineopt.mine.graphs import Graph
from mineopt.mine.precedence import Precedence
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import Cost, spend

LEAST_CHOICE = 1.15
"""Cones are sought where the LP has started on this many times the blocks that a period needs."""
TRACES = 0.1
"""A block is left out if the LP mines less of it than this share of what it usually does."""
BASES = (100, 1500)
"""The fewest and the most blocks of one period whose cones are tried."""
CELLS = 2e7
"""The most blocks x cones, which sets the number of cones within the range of `BASES`."""
CLOSER_LOOKS, LEADERS = 2, 100
"""How often the worse half of the cones is replaced, by those around the best one in so many."""
EARLY_PERIODS = 4


class _Cones(NamedTuple):
    """Cones, with `inside` over blocks x cones, and the `size` and `total` gain left in each."""

    inside: Bools
    size: Floats
    total: Floats


class ConeOrders:
    """Orders for any LP solution of one problem, with the gains counted at some shadow prices."""

    def __init__(self, problem: Problem, duals: Floats) -> None:
        self._problem, self._gain = problem, gain_of_advancing(problem, duals)

    def draw(
        self, lp: LpSolution, rng: np.random.Generator, clock: Clock, spread: float = 0.0
    ) -> Ints:
        """Draw an order with each block after its predecessors. After the time, the LP's is kept.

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
            blocks = _without_traces(lp.order[free[lp.order]], mined_by, room)
            if len(blocks) >= LEAST_CHOICE * room and not clock.expired:
                turn[blocks] = self._turns(blocks, self._gain[blocks, t], room, spread, rng)
            period[blocks[np.argsort(turn[blocks], kind="stable")[:room]]] = t
        rank = np.argsort(lp.order).astype(float)
        order = weighted_order(lp.problem.precedence, period, turn, rank)
        spend(Cost.SORTED * n)
        return order

    def reduced_value(self, period: Ints) -> float:
        """Return the value of the blocks in these periods, at the shadow prices."""
        return float(self._gain[period[:, None] <= np.arange(self._problem.n_periods)].sum())

    def _turns(
        self, blocks: Ints, gain: Floats, room: int, spread: float, rng: np.random.Generator
    ) -> Ints:
        """Return the number of the cone that takes each of these blocks, which are in order."""
        count = int(np.clip(CELLS / len(blocks), *BASES))
        row = np.full(self._problem.n_blocks, -1)
        row[blocks] = np.arange(len(blocks))
        bases = rng.permutation(np.flatnonzero(gain > np.median(gain)))[:count]
        cones = self._cones(blocks, row, bases, gain)
        for _ in range(CLOSER_LOOKS if len(bases) == count else 0):
            mean = np.where(cones.size <= room, cones.total / cones.size, -np.inf)
            bases = bases[np.argsort(-mean)]
            near = row[self._around(blocks[bases[: count // LEADERS]])]
            near = rng.permutation(np.setdiff1d(near[near >= 0], bases))[: count // 2]
            bases = np.append(bases[: count - len(near)], near)
            cones = self._cones(blocks, row, bases, gain)
        turn = np.full(len(blocks), self._problem.n_blocks)
        _take_cones(cones, gain, rng.lognormal(0, spread, len(bases)), room, turn)
        return turn

    def _cones(self, blocks: Ints, row: Ints, bases: Ints, gain: Floats) -> _Cones:
        cones = _Cones(np.zeros((len(blocks), len(bases)), np.bool_), *np.zeros((2, len(bases))))
        cones.inside[bases, np.arange(len(bases))] = True
        _fill_cones(self._problem.precedence.predecessors, blocks, row, gain, cones)
        spend(Cost.CALL + Cost.CELL * cones.inside.size / 2)
        return cones

    def _around(self, blocks: Ints) -> Ints:
        """Return the blocks' predecessors and successors, and those successors' predecessors."""
        precedence = self._problem.precedence
        below = Precedence(Graph(*precedence.successors[:3])).arcs(blocks)[1]
        return np.union1d(below, precedence.arcs(np.union1d(blocks, below))[1])


def _without_traces(blocks: Ints, mined_by: Floats, room: int) -> Ints:
    """Drop the blocks of which an unfinished LP mines a trace, as they would take most cones."""
    if not len(blocks):
        return blocks
    level = mined_by[blocks]
    usual = np.quantile(level, 0.5, weights=level, method="inverted_cdf")
    kept = blocks[level >= TRACES * usual]
    return kept if len(kept) >= room else blocks


@hot_kernel
def _fill_cones(predecessors: Graph, blocks: Ints, row: Ints, gain: Floats, cones: _Cones) -> None:
    """Fill the cones from the bottom up: a block's predecessors join each cone that holds it."""
    inside = cones.inside
    for at in range(len(blocks) - 1, -1, -1):
        block = blocks[at]
        for cone in range(inside.shape[1]):
            cones.size[cone] += inside[at, cone]
            cones.total[cone] += inside[at, cone] * gain[at]
        for arc in range(predecessors.first[block], predecessors.last[block]):
            above = row[block + predecessors.steps[arc]]
            if above >= 0:
                for cone in range(inside.shape[1]):
                    inside[above, cone] |= inside[at, cone]


@hot_kernel
def _take_cones(cones: _Cones, gain: Floats, bias: Floats, room: int, turn: Ints) -> None:
    inside, size, total = cones
    n_blocks, n_cones = inside.shape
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
