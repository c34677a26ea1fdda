"""Schedules while the LP is still being solved, so that a long run has a good one to save."""

import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial

from mineopt.decomposition.bz.algorithm import Iterate
from mineopt.decomposition.bz.master import Fractional
from mineopt.heuristics.annealing.annealer import AnnealingRun
from mineopt.heuristics.search.incumbent import Search
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run, in_background

LEAST_NODES = 150_000
"""With fewer blocks x periods than this, the LP is soon done."""
FIRST_DUE, STRIDE = 3, 4
"""The iterations before the first rounding, and the factor from one to the next."""
NEAR = 0.1
"""An iterate within this gap is rounded at once, if it is the first."""
TEMPERATURE = 0.1
"""In typical block values. Such short runs have no time to recover from a higher one."""
BESIDE, BETWEEN = 0.5, 0.25
"""A run's length as a share of the time so far: on a thread of its own, and on the LP's."""
LEAST_SECONDS = 1.0


class EarlySchedules:
    """To be told of each of BZ's iterates. `search_from` takes a solution and a bound.

    It rounds some of them. Under a time limit it then anneals the best schedule in ever longer
    runs, on a thread that BZ leaves idle; or with one thread, once after each rounding. Only the
    annealing leaves the caller's thread.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        search_from: Callable[[Fractional, float], Search],
        schedules: Callable[[Search], list[Ints]] | None,
    ) -> None:
        self._run, self._search_from, self._schedules = run, search_from, schedules
        large = problem.n_blocks * problem.n_periods >= LEAST_NODES
        self._due = FIRST_DUE if large else math.inf
        self._watch, self._clock = Clock(), run.clock.share()
        self._search: Search | None = None
        self._start: Ints | None = None
        self._running: Future[Ints] | None = None
        self._best: Ints | None = None
        self.value = -math.inf

    def __call__(self, state: Iterate) -> None:
        if not (self._schedules and state.solution) or self._clock.expired:
            return
        if self._running and self._running.done():
            running, self._running = self._running, None
            self._take(running.result(), "annealing")
        near = self._due == FIRST_DUE and state.bound - state.value <= NEAR * abs(state.bound)
        if due := near or state.number > self._due:
            self._due *= STRIDE
            self._search = search = self._search_from(state.solution, state.bound)
            starts = self._schedules(search)
            for schedule in starts:
                self._take(schedule, "rounding")
            self._start = max(starts, key=search.lp.estimate)
        self._anneal(due)

    def _take(self, schedule: Ints, stage: str) -> None:
        assert self._search
        if (value := self._search.submit(schedule, stage)) > self.value:
            self._best, self.value = schedule, value

    def _anneal(self, due: bool) -> None:
        search, beside = self._search, self._run.threads > 1
        if not (search and self._clock.limited) or search.benches or self._running:
            return
        if search.problem.within_gap(self.value, search.bound, self._run.gap):
            return
        start = self._best if self._start is None else self._start
        if start is None or not (beside or due):
            return
        seconds = (BESIDE if beside else BETWEEN) * (self._watch.elapsed - self._watch.compiling)
        own = AnnealingRun(TEMPERATURE, math.inf, int(search.rng.integers(2**63)))
        work = partial(search.anneal, start, own, self._clock.at_most(max(seconds, LEAST_SECONDS)))
        self._start = None
        if beside:
            self._running = in_background(work)
        else:
            self._take(work(), "annealing")

    def stop(self) -> None:
        """Give up a run that is under way."""
        self._clock.cancel()
        if self._running:
            wait([self._running])

    def hand_to(self, search: Search) -> None:
        """So that the search ends no worse than what has been saved."""
        if self._best is not None:
            search.submit(self._best, "rounding")
