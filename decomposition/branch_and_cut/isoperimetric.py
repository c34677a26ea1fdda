"""Isoperimetric cuts: a small floor needs more rock above each of its blocks than a wide one does.

Where ore lies deep, the LP mines a fraction of a wide pit at first, at that pit's low strip ratio.
But let n blocks of one bench be mined, in any shape and place. Their cones cover at least
(sqrt(n) + sqrt(a))^2 cells of each bench above, where a is the area of one cone's section there.
That is the Brunn-Minkowski inequality. It is concave in n, and the mining capacity bounds n. So its
chord is a valid row: the blocks mined above a bench are at least so many times those mined on it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mineopt.decomposition.branch_and_cut.capacities import MiningCapacity, mining_capacities
from mineopt.decomposition.branch_and_cut.cuts import CUT_CELLS, CUT_PRICE, Cut
from mineopt.decomposition.bz.master import Fractional
from mineopt.problem.problem import Problem
from mineopt.problem.slope_pattern import cone_ceilings, cone_sections, slope_pattern
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.work import Cost, spend

PERIODS = 3
"""The periods that get cuts. Later, the pit is about as large as the one the LP shares out."""
LEAST_VIOLATION = 0.1
"""Cuts are added only if one is broken by this much, or they cost more time than they gain."""
STARTED = 1e-6
"""A block with a lower level counts as unmined."""
CEILING_SHARES = (0.02, 0.2, 0.5)
"""The ceilings that are tried leave out about these shares of what the LP mines on a bench."""
ROOM = 1e-9
"""The relative margin for rounding errors, always on the side of the weaker cut."""
LEAST_EASING = 0.01
"""A block's worth of overrun eases a cut by at least so many blocks, which bounds its scale."""


class Violated(NamedTuple):
    """A cut, and by how much a solution breaks it, as a share of the blocks that it mines."""

    violation: float
    cut: Cut


class _Chord(NamedTuple):
    """`slope` x the blocks on a bench are at most those above it, plus `easing` x the overrun."""

    slope: float
    easing: float
    fits: bool
    """Whether one block's cone fits in the capacity. If not, those above do not count."""


def root_cuts(problem: Problem, solution: Fractional) -> list[Cut]:
    """Return the cuts that the LP's solution breaks, earliest first; none if it is close."""
    found = isoperimetric_cuts(problem, solution.mined_by(problem, PERIODS))
    spend(Cost.SORTED * problem.n_blocks)
    if all(each.violation < LEAST_VIOLATION for each in found):
        return []
    return [each.cut for each in found[: int(CUT_CELLS / problem.n_blocks)]]


def isoperimetric_cuts(problem: Problem, mined_by: Floats) -> list[Violated]:
    """Find at most one cut for each bench and period, for levels over blocks x first periods."""
    if (place := problem.place) is None or not (started := mined_by[:, -1] > STARTED).any():
        return []
    cells = np.ravel_multi_index(tuple(place), place.max(axis=1) + 1)
    pattern = slope_pattern(problem.precedence, place)
    if not len(pattern) or len(np.unique(cells)) < len(cells):
        return []
    geometry = _Geometry(problem, place, pattern, int(place[2, started].min()))
    return [
        found
        for period, level in enumerate(mined_by.T)
        for capacity in mining_capacities(problem, period)
        for found in geometry.cuts(capacity, level)
    ]


def least_covered(section: Bools, count: Ints) -> Floats:
    """Return the fewest cells that `count` copies of a section, each in another place, can cover.

    As unit squares, the covered cells hold the sum of two figures: the squares at those places,
    and the area that the section's centres enclose. And each copy adds a cell at least.
    """
    area = np.sum(section[1:, 1:] & section[:-1, 1:] & section[1:, :-1] & section[:-1, :-1])
    by_area = np.ceil((np.sqrt(count) + math.sqrt(area)) ** 2 * (1 - ROOM))
    covered: Floats = section.any() * np.maximum(by_area, count + section.sum() - 1)
    return covered


class _Geometry:
    def __init__(self, problem: Problem, place: Ints, pattern: Ints, lowest: int) -> None:
        self._problem, self._bench, self._lowest = problem, place[2], lowest
        self._ceiling = cone_ceilings(problem.precedence, place, pattern, lowest)
        self._count = np.arange(1, np.bincount(self._bench).max() + 1)
        sections = cone_sections(pattern, int((self._ceiling - self._bench).max()))
        self._covered = [least_covered(each, self._count).astype(np.int64) for each in sections]
        """The fewest cells covered, for each rise from 1 and each count of blocks from 1."""

    def cuts(self, capacity: MiningCapacity, level: Floats) -> Iterator[Violated]:
        bench, load = self._bench, capacity.load
        on_bench = np.bincount(bench, level)
        lightest = [np.append(0, np.sort(load[bench == z]).cumsum()) for z in range(len(on_bench))]
        overrun = max(float(load @ level) - capacity.room, 0.0)
        for z in range(self._lowest, len(on_bench)):
            blocks, best, most = np.flatnonzero(bench == z), None, 0.0
            for top in self._ceilings_to_try(blocks, level[blocks], z):
                floor = blocks[self._ceiling[blocks] >= top]
                chord = self._chord(len(floor), lightest[z : top + 1], capacity.room)
                excess = chord.slope * level[floor].sum() - chord.easing * overrun
                excess -= chord.fits * on_bench[z + 1 : top + 1].sum()
                if excess > most:
                    best, most = (floor, (bench > z) & (bench <= top), chord), excess
            if best:
                yield Violated(most / on_bench.sum(), self._cut(capacity, *best))

    def _ceilings_to_try(self, blocks: Ints, level: Floats, bench: int) -> list[int]:
        if level.sum() <= STARTED:
            return []
        tops = np.quantile(
            self._ceiling[blocks], CEILING_SHARES, weights=level.clip(0), method="inverted_cdf"
        )
        return [int(top) for top in np.unique(tops) if top > bench]

    def _chord(self, floor: int, lightest: list[Floats], room: float) -> _Chord:
        """Return the chord for so many blocks on a bench, given each count's least load by bench.

        Every count is checked, so the row holds whether or not rounding has kept them concave.
        """
        count = self._count[:floor]
        cells = [count, *(area[:floor] for area in self._covered[: len(lightest) - 1])]
        load = np.sum([least[area] for least, area in zip(lightest, cells, strict=True)], axis=0)
        above, overrun = np.sum(cells[1:], axis=0), load * (1 - ROOM) - room
        fits = overrun <= 0
        slope = float((above / count)[fits].min() if fits.any() else above[0]) * (1 - ROOM)
        excess = slope * count - fits.any() * above
        return _Chord(slope, float((excess[~fits] / overrun[~fits]).max(initial=0)), fits.any())

    def _cut(self, capacity: MiningCapacity, floor: Ints, above: Bools, chord: _Chord) -> Cut:
        problem, scale, eased_by = self._problem, 1.0, capacity.rows[:0]
        if chord.easing and problem.rows.soft_upper[capacity.rows].any():
            scale = 1 / max(chord.easing, LEAST_EASING / float(capacity.load.mean() or 1))
            eased_by = capacity.rows
        amounts = -scale * chord.fits * above
        amounts[floor] = scale * chord.slope
        column_of = np.where(problem.assignments.period <= capacity.period, 0, -1)
        price = CUT_PRICE * problem.value_unit / scale
        return Cut(amounts[:, None], column_of, 0.0, price, eased_by)
