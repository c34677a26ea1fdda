"""An order of the blocks that digs a narrow pit where the LP mines a fraction of a wide one.

All the blocks of that wide pit tie in the LP, so TopoSort skims its top and reaches no ore. Here
each period is filled with whole cones instead, as in the floating cone method. The next cone is
always the one, of those that fit, whose blocks gain most on average by being mined now rather than
in the next period, at the LP's shadow prices.
"""

from typing import NamedTuple

import numpy as np

from mineopt.decomposition.benders.advancing import gain_of_advancing
from mineopt.heuristics.rounding.ordering import weighted_order
from mineopt.heuristics.search.lp_solution import SHARE_TOLERANCE, LpSolution
from mineopt.mine.graphs import Graph
from mineopt.mine.precedence import Precedence
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.jit import hot_kernel

LEAST_CHOICE = 1.15
"""Cones are sought where the LP has started on this many times the blocks that a period needs."""
TRACES = 0.1
"""A block is left out if the LP mines less of it than this share of what it usually does."""
BASES = (100, 1500)
"""The fewest and the most blocks of one period whose cones are tried."""
CELLS = 2e7
"""Between those, as many as keep blocks x cones below this."""
CLOSER_LOOKS, LEADERS = 2, 100
"""So often, the worse half makes way for cones around the best one in so many."""
EARLY_PERIODS = 4


class _Cones(NamedTuple):
    """`inside` is over blocks x cones. `size` and `total` gain are of what is left of each."""

    inside: Bools
    size: Floats
    total: Floats


class ConeOrders:
    """For any LP solution of one problem, with the gains counted at these shadow prices."""

    def __init__(self, problem: Problem, duals: Floats) -> None:
        self._problem, self._gain = problem, gain_of_advancing(problem, duals)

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
            blocks = _without_traces(lp.order[free[lp.order]], mined_by, room)
            if len(blocks) >= LEAST_CHOICE * room and not clock.expired:
                turn[blocks] = self._turns(blocks, self._gain[blocks, t], room, spread, rng)
            period[blocks[np.argsort(turn[blocks], kind="stable")[:room]]] = t
        rank = np.argsort(lp.order).astype(float)
        return weighted_order(lp.problem.precedence, period, turn, rank)

    def reduced_value(self, period: Ints) -> float:
        """Of the blocks in these periods, at the shadow prices."""
        return float(self._gain[period[:, None] <= np.arange(self._problem.n_periods)].sum())

    def _turns(
        self, blocks: Ints, gain: Floats, room: int, spread: float, rng: np.random.Generator
    ) -> Ints:
        """For each of these blocks, which are in order, the number of the cone that takes it."""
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
        return cones

    def _around(self, blocks: Ints) -> Ints:
        """Their predecessors and successors, and the predecessors of those successors."""
        precedence = self._problem.precedence
        below = Precedence(Graph(*precedence.successors[:3])).arcs(blocks)[1]
        return np.union1d(below, precedence.arcs(np.union1d(blocks, below))[1])


def _without_traces(blocks: Ints, mined_by: Floats, room: int) -> Ints:
    """An unfinished LP mines a trace of a vast pit, which would take most of the cones tried."""
    if not len(blocks):
        return blocks
    level = mined_by[blocks]
    usual = np.quantile(level, 0.5, weights=level, method="inverted_cdf")
    kept = blocks[level >= TRACES * usual]
    return kept if len(kept) >= room else blocks


@hot_kernel
def _fill_cones(predecessors: Graph, blocks: Ints, row: Ints, gain: Floats, cones: _Cones) -> None:
    """From the bottom up, a block's predecessors join every cone that holds it."""
    inside = cones.inside
    for own in range(len(blocks) - 1, -1, -1):
        block = blocks[own]
        for cone in range(inside.shape[1]):
            cones.size[cone] += inside[own, cone]
            cones.total[cone] += inside[own, cone] * gain[own]
        for arc in range(predecessors.first[block], predecessors.last[block]):
            above = row[block + predecessors.steps[arc]]
            if above >= 0:
                for cone in range(inside.shape[1]):
                    inside[above, cone] |= inside[own, cone]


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
