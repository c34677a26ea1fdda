"""Schedules while the LP is still being solved, so that a long run has a good one to save."""

import math
from collections.abc import Callable
from functools import partial

from mineopt.decomposition.bz.algorithm import Iterate
from mineopt.decomposition.bz.master import Fractional
from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

LEAST_NODES = 150_000
"""With fewer blocks x periods than this, the LP is soon done."""
FIRST_DUE, STRIDE = 3, 4
"""The iterations before the first rounding, and the factor from one to the next."""
NEAR = 0.1
"""The first iterate within this gap is rounded too; or else a coarse one, which comes before it."""
GOOD = 0.05
"""A schedule within this gap is not annealed, as the time is better spent on the LP."""
TEMPERATURES, COOLING = (0.1, 0.04), 15
"""The temperatures in typical block values. Such short runs cannot recover from higher ones."""
SHARE, LEAST_SECONDS = 0.2, 1.0
"""A run's length, as a share of the time so far."""
MENDING = 2.0
"""A run may take so many times as long while it still breaks a hard limit."""


class EarlySchedules:
    """A listener to BZ's iterates. `search_from` makes a search of a solution and a bound.

    It rounds some of them, and under a time limit anneals a poor rounding for a moment.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        search_from: Callable[[Fractional, float], Search],
        schedules: Callable[[Search], list[Ints]] | None,
    ) -> None:
        self._run, self._search_from, self._watch = run, search_from, Clock()
        self._schedules = schedules if problem.n_blocks * problem.n_periods >= LEAST_NODES else None
        self._due, self._was_near = FIRST_DUE, False
        self._best: Ints | None = None
        self.value = -math.inf
        self.seconds = 0.0
        """How long the schedules have kept the LP waiting."""

    def __call__(self, state: Iterate) -> None:
        if not (self._schedules and state.solution) or self._run.clock.expired:
            return
        close = state.number == 0 or state.bound - state.value <= NEAR * abs(state.bound)
        near = close and not self._was_near
        if not near and state.number <= self._due:
            return
        self._was_near |= near
        if self._due == FIRST_DUE or state.number > self._due:
            self._due *= STRIDE
        watch, search = Clock(), self._search_from(state.solution, state.bound)
        starts = self._schedules(search)
        self._take(search, starts, "rounding")
        good = search.problem.within_gap(self.value, state.bound, max(GOOD, self._run.gap))
        if self._run.clock.limited and not (good or search.benches):
            self._take(search, self._annealed(search, starts), "annealing")
        self.seconds += watch.elapsed - watch.compiling

    def _take(self, search: Search, schedules: list[Ints], stage: str) -> None:
        for schedule in schedules:
            search.submit(schedule, stage)
        if search.value > self.value:
            self._best, self.value = search.incumbent, search.value

    def _annealed(self, search: Search, starts: list[Ints]) -> list[Ints]:
        run, start = self._run, max(starts, key=search.lp.estimate)
        seconds = max(SHARE * (self._watch.elapsed - self._watch.compiling), LEAST_SECONDS)
        clock = run.clock.share(SHARE).at_most(MENDING * seconds)
        brief = partial(AnnealingRun, tries=math.inf, cooling=COOLING, seconds=seconds)
        runs = [brief(t, seed=int(search.rng.integers(2**63))) for t in TEMPERATURES[: run.threads]]
        run.progress.report("annealing", "first schedule")
        found = run.map(lambda sent: search.anneal(start, sent, clock, polish=False), runs)
        return [max(found, key=search.lp.estimate)]

    def hand_to(self, search: Search) -> None:
        """Give a search the best early schedule, so that it ends no worse than what was saved."""
        if self._best is not None:
            search.submit(self._best, "rounding")
