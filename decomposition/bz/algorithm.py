"""The Bienstock-Zuckerberg algorithm, as extended by Brika, Gamache and Dimitrakopoulos (2018).

The master LP, on a partition of the variables, gives a fractional solution and duals. A closure
at those duals gives a valid bound, and a schedule that refines the partition. The two meet at the
optimum of the LP relaxation.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.bz.master import Fractional, Master
from mineopt.decomposition.bz.nested_pits import split_by_nested_pits, split_by_own_pits
from mineopt.decomposition.bz.partition import Partition
from mineopt.decomposition.bz.pricing import Pricer
from mineopt.decomposition.bz.warm_start import WarmStart
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ModelTooLargeError
from mineopt.runtime.run import Run

SMOOTHING = 0.8
"""The weight of the best duals so far in an iteration's second closure."""
SMOOTH_FROM = 50
"""With fewer binding rows than this, a second closure costs more than it saves."""
BOLD_FROM = 3e-4
"""Below this gap, a few binding rows are priced at the master's own duals, despite a guide."""
MOST_CLASSES = 300
"""Classes are merged above this count. Sooner takes more iterations, later slower masters."""
KEPT_SPLITS = 4
"""How many of the latest schedules split the partition again after a coarsening."""
BARE = 2
"""A first partition of no more classes than this is split by nested pits."""
CLASSES_A_ROW = 1.5
"""Classes are merged only above this many for each binding row, as a solution needs about one."""
LEAST_GAIN = 1e-12
"""The relative gain in the master's value that allows another coarsening."""


class Iterate(NamedTuple):
    """The best bound so far with the duals that gave it, and the master's latest solution."""

    number: int
    bound: float
    duals: Floats
    solution: Fractional | None
    pricing_seconds: float = 0.0
    master_seconds: float = 0.0
    """It is 0 until a master has followed this iteration's closure."""
    active_rows: int = 0

    @property
    def value(self) -> float:
        return self.solution.value if self.solution else -math.inf


OnIterate = Callable[[Iterate], bool | None]
"""A function that is called with each iterate, and may return True to end the LP there.

An iterate with the number 0 has a reblocked mine's solution and no bound, so it ends nothing.
Nor does one that still breaks a hard limit.
"""


class BZ:
    """The algorithm. Iterating over it gives the state after each closure and each master.

    It ends by itself when time runs out or when a closure no longer splits any class. The master
    must be feasible on `partition`, given the `slack` on each row. It goes on from `near`, the
    state of a relaxation of the problem on that partition, if that is given.

    A `guide` is duals that are thought to be near the optimal ones. The first closure is then at
    those, and each later one only a step from the best so far towards the master's. A `warm` start
    has its partition solved before the first closure.
    """

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        run: Run,
        partition: Partition | None = None,
        slack: Floats | None = None,
        near: Iterate | None = None,
        guide: Floats | None = None,
        warm: WarmStart | None = None,
    ) -> None:
        self._problem = problem
        self._run = run
        self._master = Master(problem, backend, slack)
        self._partition = partition or Partition.nothing_mined(problem)
        self._pricers: list[Pricer] = []
        self._recent: deque[Ints] = deque(maxlen=KEPT_SPLITS)
        self._coarsened_at = -math.inf
        self._near, self._guide, self._warm = near, guide, warm

    @property
    def problem(self) -> Problem:
        return self._problem

    def __iter__(self) -> Iterator[Iterate]:
        duals = np.zeros(self._problem.n_rows) if self._guide is None else self._guide
        state = self._near or Iterate(0, math.inf, duals, None)
        if state.solution:
            state = state._replace(solution=self._solve_again(state.solution))
        elif self._warm:
            duals, both = self._warm.prices(self._problem.rows), self._warm.within(self._partition)
            self._master.activate(duals != 0)
            state = Iterate(
                0, math.inf, duals, self._solve_first(iter([both, self._partition]), None)
            )
        return self._iterate(state)

    def resume(
        self,
        problem: Problem,
        run: Run,
        partition: Partition,
        near: Fractional,
        binding: Bools,
        slack: Floats,
    ) -> Iterator[Iterate]:
        """Iterate on a problem with other side constraints, keeping the closures' trees."""
        self._problem, self._run, self._coarsened_at = problem, run, -math.inf
        self._master = Master(problem, self._master.backend, slack, binding)
        for pricer in self._pricers:
            pricer.problem = problem
        if solution := self._solve_first(iter([partition]), near):
            yield from self._iterate(Iterate(0, math.inf, solution.duals, solution))

    def _iterate(self, state: Iterate) -> Iterator[Iterate]:
        cautious = self._guide is not None
        while True:
            watch = Clock()
            state, schedules = self._price(state, cautious)
            state = state._replace(
                pricing_seconds=watch.elapsed, master_seconds=0.0, active_rows=self._master.n_active
            )
            yield state
            if self._run.clock.expired:
                return
            watch = Clock()
            if advanced := self._advance(state, schedules):
                seconds, cautious = watch.elapsed, self._is_cautious(advanced)
                state = advanced._replace(master_seconds=seconds, active_rows=self._master.n_active)
                yield state
            elif cautious and state.solution and not self._run.clock.expired:
                cautious = False  # only a closure at the master's own duals shows the end
            else:
                return

    def _is_cautious(self, state: Iterate) -> bool:
        """Tell whether to smooth the duals, which is not needed for a few of them near the end."""
        if self._guide is None or state.solution is None:
            return False
        many = int(np.count_nonzero(state.solution.duals)) >= SMOOTH_FROM
        return many or not self._problem.within_gap(state.value, state.bound, BOLD_FROM)

    def _advance(self, state: Iterate, schedules: list[Ints]) -> Iterate | None:
        """Refine the partition and solve the master; None if that can bring nothing more."""
        solution = self._solve_first(self._partitions(state.solution, schedules), state.solution)
        if solution is None:
            return None
        self._recent.extend(schedules)
        return state._replace(solution=solution)

    def _replace_rows(self, problem: Problem, changed: Ints) -> None:
        """Go on with a problem that differs in these side constraints alone."""
        self._problem, self._coarsened_at = problem, -math.inf
        self._master.replace_rows(problem, changed)
        for pricer in self._pricers:
            pricer.problem = problem

    def _solve_again(self, current: Fractional) -> Fractional | None:
        """Solve the master on the same partition, or a smaller one if a free licence refuses."""

        def partitions() -> Iterator[Partition]:
            yield self._partition
            yield self._partition.coarsen(current.level)

        return self._solve_first(partitions(), current)

    def _price(self, state: Iterate, cautious: bool = False) -> tuple[Iterate, list[Ints]]:
        points = [state.solution.duals if state.solution else state.duals]
        smoothed = SMOOTHING * state.duals + (1 - SMOOTHING) * points[0]
        if cautious:
            points = [smoothed]
        elif self._guide is None and np.count_nonzero(points[0]) >= SMOOTH_FROM:
            points.append(smoothed)
        while len(self._pricers) < len(points):
            self._pricers.append(Pricer(self._problem))
        clock = self._run.clock
        priced = self._run.map(
            lambda i: self._pricers[i].price(points[i], clock), range(len(points))
        )
        for point, (bound, _) in zip(points, priced, strict=True):
            if bound < state.bound:
                state = state._replace(bound=bound, duals=point)
        schedules = [schedule for _, schedule in priced if schedule is not None]
        return state._replace(number=state.number + 1), schedules

    def _solve_first(
        self, candidates: Iterator[Partition], near: Fractional | None
    ) -> Fractional | None:
        """Solve the master on the first of these partitions that the licence takes."""
        refusal = None
        for partition in candidates:
            try:
                solution = self._master.solve(partition, self._run.clock, near)
            except ModelTooLargeError as error:
                refusal = error
                continue
            self._partition = partition
            return solution
        if refusal:
            raise refusal
        return None

    def _partitions(self, current: Fractional | None, schedules: list[Ints]) -> Iterator[Partition]:
        """Give the partition to use next, then smaller ones in case a free licence refuses it."""
        refined = self._partition.refine(*schedules)
        if current is None:
            # Across the classes of a solution that meets hard minimums, the pits would make
            # thousands more.
            if self._guide is not None and self._partition.size <= BARE and schedules:
                best = self._pricers[0].best
                yield split_by_own_pits(self._problem, refined, schedules[0], best)
            elif self._partition.size <= BARE:
                seeded = split_by_nested_pits(self._problem, refined, self._run.clock)
                if seeded is not refined:
                    yield seeded
            yield refined
            return
        if refined.size == self._partition.size:
            return
        # Coarsening only after a gain rules out cycling.
        gained = current.value > self._coarsened_at
        crowded = self._partition.size > max(
            MOST_CLASSES, CLASSES_A_ROW * np.count_nonzero(current.duals)
        )
        if not (gained and crowded):
            yield refined
        if gained:
            self._coarsened_at = current.value + LEAST_GAIN * abs(current.value)
            coarse = self._partition.coarsen(current.level)
            yield coarse.refine(*self._recent, *schedules)
            yield coarse.refine(*schedules)
            yield coarse.refine(schedules[0])
