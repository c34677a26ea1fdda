"""Working faces as arcs, which every operator of the search then keeps.

Each block of a cut waits for its neighbours that are in an earlier panel, or nearer to the entry
within its own. What is mined is then one piece, behind a compact front. Other schedules keep the
rule too, so these arcs give no bound.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.panels import panel_numbers
from mineopt.mine.geometry.pieces import components
from mineopt.mine.minability import cuts_of, widest_squares
from mineopt.mine.mine import Mine
from mineopt.problem.problem import Problem
from mineopt.problem.routed_groups import at_periods
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.work import Cost, spend

PANELS = 100
"""About the most panels for each period. Smaller ones fill it better, but are slower to order."""
PASSES = 40
"""Finding the panels takes about the work of sorting the blocks so many times."""


class Faces(NamedTuple):
    """The arcs of the faces, over the nodes of a problem."""

    block: Ints
    nearer: Ints
    panel: Ints
    """A number for each panel. The arms of a ring have their own, as has a node of no cut."""
    cut: Ints
    order: Ints
    """The blocks of the cuts, cut by cut, in an order that keeps the arcs."""
    cut_off: Bools
    """Marks the blocks to which no way leads from their entry."""

    @classmethod
    def of(cls, mine: Mine, kept: Ints, problem: Problem) -> "Faces | None":
        """Find them for a problem whose first nodes are the `kept` blocks of the mine."""
        if not (cuts := cuts_of(mine)):
            return None
        never = problem.n_periods
        barred = problem.precedence.delayed(never * ~problem.allowed.any(axis=1), never) >= never
        passable, number = np.zeros(mine.n_blocks, dtype=bool), np.zeros(mine.n_blocks, np.int64)
        passable[kept], number[kept] = ~barred[: len(kept)], np.arange(len(kept))
        size = math.ceil(np.count_nonzero(passable & (cuts.cut >= 0)) / (PANELS * never))
        panel = panel_numbers(cuts, cuts.distances(passable), widest_squares(mine), size)
        place = np.where(panel < 0, np.inf, panel * len(panel) + cuts.distances(passable, panel))
        needs = (place[cuts.neighbour] < place[cuts.block]) & (panel[cuts.block] >= 0)
        block, nearer = cuts.block[needs], cuts.neighbour[needs]
        alike = panel[block] == panel[nearer]
        block, nearer = number[block], number[nearer]
        spend(PASSES * Cost.SORTED * len(kept))
        helpers, inside = (0, problem.n_blocks - len(kept)), np.flatnonzero(panel[kept] >= 0)
        return cls(
            block,
            nearer,
            components(problem.n_blocks, block[alike], nearer[alike]),
            np.pad(cuts.cut[kept], helpers, constant_values=-1),
            inside[np.argsort(place[kept][inside], kind="stable")],
            np.pad(((cuts.cut >= 0) & (panel < 0))[kept], helpers),
        )

    def restrict(self, problem: Problem) -> Problem:
        release = problem.n_periods * self.cut_off
        arcs = problem.precedence.with_arcs(self.block, self.nearer, 0 * self.block, release)
        return replace(problem, precedence=arcs)

    def kept_by(self, problem: Problem, schedule: Schedule) -> Schedule:
        """Deal each cut's periods out anew along its face, where a schedule breaks the arcs."""
        period = problem.periods_of(schedule)
        broken = self.cut[self.block[period[self.block] < period[self.nearer]]]
        blocks, dealt = self.order[np.isin(self.cut[self.order], broken)], period.copy()
        along = np.cumsum(np.diff(self.cut[blocks], prepend=-1) != 0)
        dealt[blocks] = period[blocks][np.lexsort([period[blocks], along])]
        dealt = problem.precedence.delayed(dealt, problem.n_periods)
        spend(Cost.SORTED * len(period))
        if np.array_equal(dealt, period):
            return schedule
        moved = at_periods(problem, schedule, dealt)
        return moved.reassigned(np.where(dealt == period, schedule.assignment, moved.assignment))
