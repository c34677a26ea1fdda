"""Large neighbourhood search (LNS): small MIPs around the incumbent.

A crossover chooses among good schedules wherever they differ. The other neighbourhood frees the
blocks on the border between two periods.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mineopt.heuristics.operators.exact import Choices, solve_exactly
from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ModelTooLargeError
from mineopt.runtime.warnings import warn

PARENTS = 4
"""The most schedules in a crossover, besides the incumbent, unless it is given a number."""
MOST_VARIABLES, BORDER_VARIABLES = 4000, 1200
"""The size of a crossover's MIP and of a border's, which HiGHS solves in seconds."""
MOST_CELLS = 1e6
"""The most variables x side constraints in one MIP."""
FINENESS, COARSEST = 0.01, 1e-4
"""Each MIP is solved to this share of the incumbent's gap, and at least to this relative gap."""
OVERBOOKING = 1.5
"""A border may take this many times its share of the time, as most end early."""
MIP_SECONDS = (1.0, 20.0)
"""The least and the most time for one MIP."""


class LargeNeighbourhoodSearch:
    """Improves a search's incumbent. Only one thread may use it at a time."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        self._parents: list[tuple[float, Ints]] = []
        self._most = min(MOST_VARIABLES, int(MOST_CELLS / max(self._problem.n_rows, 1)))
        self._period = 0

    def remember(self, value: float, schedule: Ints) -> None:
        self._parents.append((value, schedule))

    def crossover(self, clock: Clock, most: int = PARENTS) -> None:
        """Cross the incumbent with the best remembered schedules, as many as the MIP bears.

        The better half of them is remembered for the next crossover.
        """
        ranked = sorted(self._parents, key=lambda parent: -parent[0])[:most]
        self._parents = ranked[: most // 2]
        for count in range(len(ranked), 0, -1):
            parents = [self._search.incumbent, *(schedule for _, schedule in ranked[:count])]
            if (choices := differences(self._problem, parents)).n_variables <= self._most:
                self._solve(choices, clock.at_most(MIP_SECONDS[1]), "crossover")
                return

    def sweep_borders(self, clock: Clock) -> None:
        """Solve each period's border in turn, until time is up or a round gains next to nothing."""
        search, periods = self._search, self._problem.n_periods
        size = min(BORDER_VARIABLES, self._most)
        while size and not (clock.expired or search.closed):
            before = search.value
            seconds = float(np.clip(OVERBOOKING * clock.remaining / periods, *MIP_SECONDS))
            for _ in range(periods):
                if clock.expired:
                    return
                choices = border(self._problem, search.incumbent, self._period, size, search.rng)
                self._solve(choices, clock.at_most(seconds), f"period {self._period + 1}")
                self._period = (self._period + 1) % periods
            if search.value - before <= FINENESS * (search.bound - before):
                return

    def _solve(self, choices: Choices, clock: Clock, detail: str) -> None:
        search = self._search
        if not 0 < choices.n_variables <= 2 * self._most or clock.expired or search.closed:
            return
        search.run.progress.report("LNS", detail)
        gap = min(FINENESS * (search.bound - search.value) / (abs(search.bound) or 1), COARSEST)
        run = replace(search.run, clock=clock, gap=gap)
        try:
            found = solve_exactly(self._problem, search.backend, run, search.incumbent, choices)
        except ModelTooLargeError as error:
            warn("skipped the large neighbourhood search: %s", error)
            self._most = 0
            return
        if found.schedule is not None:
            search.submit(found.schedule, "LNS")


def differences(problem: Problem, schedules: Sequence[Ints]) -> Choices:
    """Let groups of touching blocks choose among the schedules that treat each group alike."""
    n, assignments = problem.n_blocks, problem.n_assignments + 1
    kind = np.zeros(n, np.int64)
    for schedule in schedules:
        kind = np.unique(kind * assignments + schedule, return_inverse=True)[1]
    disputed = np.ptp(schedules, axis=0) > 0
    block, above = problem.precedence.arcs(np.flatnonzero(disputed))
    alike = kind[block] == kind[above]
    touching = sparse.coo_array((np.ones(alike.sum(), bool), (block[alike], above[alike])), (n, n))
    piece = connected_components(touching, directed=False)[1]
    group = np.unique(np.where(disputed, assignments + piece, schedules[0]), return_inverse=True)[1]
    may = np.zeros((group.max() + 1, assignments), dtype=bool)
    for schedule in schedules:
        may[group, schedule] = True
    return Choices(group, may)


def border(
    problem: Problem, schedule: Ints, period: int, most: int, rng: np.random.Generator
) -> Choices:
    """Let the blocks of a period and the next take either, with about `most` variables.

    Where that is too few for all of them, those nearest to one place on the border are taken.
    """
    n, assignments = problem.n_blocks, problem.assignments
    when = np.append(assignments.period, problem.n_periods)
    offered = np.isin(when, (period, period + 1))
    free = np.flatnonzero(offered[schedule])
    offered[:-1] &= assignments.process_period == assignments.period
    block, above = problem.precedence.arcs(free)
    inner = when[schedule[above]] >= period
    block, above = block[inner], above[inner]
    crossing = block[when[schedule[block]] != when[schedule[above]]]
    if len(free) > (count := most // max(int(offered.sum()) - 1, 1)):
        touching = sparse.coo_array((np.ones(len(block)), (block, above)), (n, n)).tocsr()
        place = rng.choice(crossing if len(crossing) else free)
        free = breadth_first_order(touching, place, directed=False)[0][:count]
    group = schedule.astype(np.int64)
    group[free] = len(when) + free
    group = np.unique(group, return_inverse=True)[1]
    may = np.zeros((group.max() + 1, len(when)), dtype=bool)
    may[group[free]] = offered
    may[group[free], :-1] &= problem.open_assignments(free)
    may[group, schedule] = True
    return Choices(group, may)
