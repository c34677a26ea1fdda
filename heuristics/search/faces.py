"""Working faces as arcs, which every operator of the search then keeps.

Each block of a cut waits for its neighbours that are in an earlier panel, or nearer to the entry
within its own. What is mined is then one piece, behind a compact front. Other schedules keep the
rule too, so these arcs give no bound.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.heuristics.kernels.panels import panel_numbers
from mineopt.mine.geometry.pieces import components
from mineopt.mine.minability import cuts_of, widest_squares
from mineopt.mine.mine import Mine
from mineopt.problem.problem import Problem
from mineopt.problem.routed_groups import at_periods
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.work import Cost, spend

PANELS, THIN_PANELS = 100, 200
"""About the most for each period. Smaller ones fill it better, but are slower to put in order."""
PASSES = 20
"""Finding the panels takes about the work of sorting the blocks so many times."""


class Panelling(NamedTuple):
    """A division of a problem's nodes into panels. Any order that keeps its arcs keeps faces."""

    panel: Ints
    """Each node's panel. A node of no cut is one by itself."""
    arcs: Ints = np.empty((2, 0), np.int64)
    """Pairs of a block and one that it waits for, over 2 x arcs."""
    runs: Ints = np.empty((0, 3), np.int64)
    """Triples of panels. If the first two are mined in different periods, the second is narrow
    unless its period goes on to the third."""


class Faces(NamedTuple):
    """The arcs of the faces, over the nodes of a problem."""

    panellings: tuple[Panelling, ...]
    """The first has the arcs that the search keeps. Under a width, a second has thinner panels."""
    cut: Ints
    order: Ints
    """The blocks of the cuts, cut by cut, in an order that keeps those arcs."""
    cut_off: Bools
    """Marks the blocks to which no way leads from their entry."""

    @classmethod
    def of(cls, mine: Mine, kept: Ints, problem: Problem) -> "Faces | None":
        """Find them for a problem whose first nodes are the `kept` blocks of the mine."""
        if not (cuts := cuts_of(mine)):
            return None
        never, helpers = problem.n_periods, (0, problem.n_blocks - len(kept))
        barred = (
            problem.precedence.delayed(np.where(problem.allowed.any(axis=1), 0, never), never)
            >= never
        )
        passable, number = np.zeros(mine.n_blocks, dtype=bool), np.zeros(mine.n_blocks, np.int64)
        passable[kept], number[kept] = ~barred[: len(kept)], np.arange(len(kept))
        steps, squares = cuts.distances(passable), widest_squares(mine)
        each = np.count_nonzero(np.isfinite(steps)) / never
        panel = panel_numbers(cuts, steps, squares, math.ceil(each / PANELS), overlaps=False)
        place = np.where(panel < 0, np.inf, panel * len(panel) + cuts.distances(passable, panel))
        needs = (place[cuts.neighbour] < place[cuts.block]) & (panel[cuts.block] >= 0)
        arcs = np.array([cuts.block[needs], cuts.neighbour[needs]])
        alike = number[arcs[:, panel[arcs[0]] == panel[arcs[1]]]]
        panellings = [Panelling(components(problem.n_blocks, *alike), number[arcs])]
        cut, inside = (
            np.pad(cuts.cut[kept], helpers, constant_values=-1),
            np.flatnonzero(panel[kept] >= 0),
        )
        if squares.shape[0]:
            thin = panel_numbers(cuts, steps, squares, math.ceil(each / THIN_PANELS), overlaps=True)
            usable = squares[squares @ (thin < 0) == 0][:, kept]
            panellings.append(
                _in_chains(np.pad(thin[kept], helpers, constant_values=-1), cut, usable)
            )
        spend(PASSES * Cost.SORTED * len(kept) * len(panellings))
        order = inside[np.argsort(place[kept][inside], kind="stable")]
        cut_off = (cut >= 0) & np.pad(panel[kept] < 0, helpers)
        return cls(tuple(panellings), cut, order, cut_off)

    def restrict(self, problem: Problem, panelling: Panelling | None = None) -> Problem:
        """Give a problem the arcs of a panelling, by default the first."""
        block, nearer = (panelling or self.panellings[0]).arcs
        release = problem.n_periods * self.cut_off
        return replace(
            problem, precedence=problem.precedence.with_arcs(block, nearer, 0 * block, release)
        )

    def kept_by(self, problem: Problem, schedule: Schedule) -> Schedule:
        """Deal each cut's periods out anew along its face, where a schedule breaks the arcs."""
        period, (block, nearer) = problem.periods_of(schedule), self.panellings[0].arcs
        broken = self.cut[block[period[block] < period[nearer]]]
        blocks, dealt = self.order[np.isin(self.cut[self.order], broken)], period.copy()
        along = np.cumsum(np.diff(self.cut[blocks], prepend=-1) != 0)
        dealt[blocks] = period[blocks][np.lexsort([period[blocks], along])]
        dealt = problem.precedence.delayed(dealt, problem.n_periods)
        spend(Cost.SORTED * len(period))
        if np.array_equal(dealt, period):
            return schedule
        moved = at_periods(problem, schedule, dealt)
        return moved.reassigned(np.where(dealt == period, schedule.assignment, moved.assignment))


def _in_chains(panel: Ints, cut: Ints, squares: sparse.csr_array) -> Panelling:
    """Chain the thin panels of each cut, and find how far a period must go on from each."""
    alone = np.where(panel < 0, -1 - np.arange(len(panel)), panel)
    names, first, panel = np.unique(alone, return_index=True, return_inverse=True)
    later = 1 + np.flatnonzero((names[:-1] >= 0) & (cut[first[1:]] == cut[first[:-1]]))
    square, block = squares.nonzero()
    low, high = (
        extreme.reduceat(panel[squares.indices], squares.indptr[:-1])[square]
        if len(square)
        else square
        for extreme in (np.minimum, np.maximum)
    )
    end, start = np.arange(len(names)), panel.copy()
    while len(block):
        # Where a period begins at `start`, each block needs a square that begins no sooner.
        soonest = np.full(len(panel), len(names))
        np.minimum.at(soonest, block[low >= start[block]], high[low >= start[block]])
        np.maximum.at(end, start[block], np.where(soonest < len(names), soonest, 0)[block])
        going = (soonest[block] > panel[block]) & (cut[first[start[block] - 1]] == cut[block])
        going &= start[block] > 0
        block, low, high, start = block[going], low[going], high[going], start - 1
    runs = np.column_stack([later - 1, later, end[later]])
    return Panelling(panel, first[np.array([later, later - 1])], runs[end[later] > later])
