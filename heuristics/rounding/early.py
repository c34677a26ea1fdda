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


class EarlyRounding:
    """To be told of each of BZ's iterates. `search_from` takes a solution and a bound."""

    def __init__(
        self, problem: Problem, clock: Clock, search_from: Callable[[Fractional, float], Search]
    ) -> None:
        self._clock, self._search_from = clock, search_from
        large = problem.n_blocks * problem.n_periods >= LEAST_NODES
        self._due = FIRST_DUE if large else math.inf
        self._best: Ints | None = None
        self._value = -math.inf

    def __call__(self, state: Iterate) -> None:
        if state.number <= self._due or not state.solution or self._clock.expired:
            return
        self._due *= STRIDE
        search = self._search_from(state.solution, state.bound)
        for schedule in search.roundings(quick=True):
            search.submit(schedule, "rounding")
        if search.value > self._value:
            self._best, self._value = search.incumbent, search.value

    def hand_to(self, search: Search) -> None:
        """So that the search ends no worse than what has been saved."""
        if self._best is not None:
            search.submit(self._best, "rounding")
