"""A schedule while the LP is still being solved, so that a long run has one to save."""

import math
from collections.abc import Callable

from mineopt.decomposition.bz.algorithm import Iterate
from mineopt.decomposition.bz.master import Fractional
from mineopt.heuristics.search.incumbent import Search
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock

LEAST_NODES = 150_000
"""With fewer blocks x periods than this, the LP is soon done."""
FIRST_DUE, STRIDE = 3, 4
"""The iterations before the first rounding, and the factor from one to the next."""


NEAR = 0.1
"""An iterate within this gap is rounded at once, if it is the first."""


class EarlyRounding:
    """To be told of each of BZ's iterates. `search_from` takes a solution and a bound."""

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        search_from: Callable[[Fractional, float], Search],
        schedules: Callable[[Search], list[Ints]] | None,
    ) -> None:
        self._clock, self._search_from, self._schedules = clock, search_from, schedules
        large = problem.n_blocks * problem.n_periods >= LEAST_NODES
        self._due = FIRST_DUE if large else math.inf
        self._best: Ints | None = None
        self.value = -math.inf

    def __call__(self, state: Iterate) -> None:
        if not (self._schedules and state.solution) or self._clock.expired:
            return
        near = self._due == FIRST_DUE and state.bound - state.value <= NEAR * abs(state.bound)
        if state.number <= self._due and not near:
            return
        self._due *= STRIDE
        search = self._search_from(state.solution, state.bound)
        for schedule in self._schedules(search):
            search.submit(schedule, "rounding")
        if search.value > self.value:
            self._best, self.value = search.incumbent, search.value

    def hand_to(self, search: Search) -> None:
        """So that the search ends no worse than what has been saved."""
        if self._best is not None:
            search.submit(self._best, "rounding")
