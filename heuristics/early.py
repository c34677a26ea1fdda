"""A schedule while the LP is still being solved, so that a long run has one to save."""

import math
from collections.abc import Callable

from mineopt.core.clock import Clock
from mineopt.core.problem import Problem
from mineopt.core.types import Ints
from mineopt.decomposition.bz import Iterate
from mineopt.decomposition.master import Fractional
from mineopt.heuristics.search import Search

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
            search.offer(schedule, "rounding")
        if search.value > self._value:
            self._best, self._value = search.best, search.value

    def hand_to(self, search: Search) -> None:
        """So that the search ends no worse than what has been saved."""
        if self._best is not None:
            search.offer(self._best, "rounding")
