"""Side constraints that are far from their limits, which the annealing's moves need not follow.

Of a blend's limits, one for each element, side and scenario, four in five are such.
"""

import math

import numpy as np

from mineopt.heuristics.search.layout import Layout, lay_out
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.state import State

LEAST_TERMS = 20
"""The fewest terms an assignment must have for dormant rows to save any work."""
REACH = 0.3
"""A row wakes within so many typical blocks of a limit, times the root of the mine's blocks."""
LEAST_RUN = 8
"""The fewest consecutive rows that may be dormant, as fewer would only cut a band in two."""


class DormantRows:
    """The rows with no dual, each of which is dormant until it is first found near a limit."""

    def __init__(self, lp: LpSolution) -> None:
        self._problem, self._awake = lp.problem, lp.duals != 0
        self._awake[lp.problem.entries.row] = True
        self._layout: Layout | None = None

    @classmethod
    def of(cls, lp: LpSolution) -> "DormantRows | None":
        """Find the dormant rows, unless there is little to gain or something else reads them."""
        problem = lp.problem
        few = len(problem.terms.row) < LEAST_TERMS * problem.n_assignments
        return None if few or lp.whole or problem.overflow or problem.second_stage else cls(lp)

    def layout(self, state: State) -> Layout:
        """Bring the state's activities up to date, and lay out the rows that are then awake."""
        from scipy import ndimage

        problem, rows = self._problem, self._problem.rows
        state.activity[:] = activity = problem.activity(state.assignment)
        reach = REACH * math.sqrt(problem.n_blocks) * problem.row_unit
        near = (activity < rows.lower + reach) | (activity > rows.upper - reach)
        if self._layout is None or (near & ~self._awake).any():
            self._awake = ~ndimage.binary_opening(~(self._awake | near), np.ones(LEAST_RUN))
            self._layout = lay_out(problem, ~self._awake)
        return self._layout
