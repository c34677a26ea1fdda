"""Large neighbourhood search (LNS): small MIPs around the incumbent.

A crossover chooses among good schedules wherever they differ. The other neighbourhood frees the
blocks on the border between two periods.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from mineopt.heuristics.operators.exact import Choices, solve_exactly
from mineopt.heuristics.portfolio.operator import Call, Operator
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.mine.geometry.pieces import components
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.errors import BackendError
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost, spend

MOST_VARIABLES, BORDER_VARIABLES = 4000, 1200
"""The size of a crossover's MIP and of a border's, which HiGHS solves in seconds."""
MOST_CELLS = 1e6
"""The most variables x side constraints in one MIP."""
FINENESS, COARSEST = 0.01, 1e-4
"""Each MIP is solved to this share of the incumbent's gap, and at least to this relative gap."""
BRIEF = 4
"""How many of a population's runs take the work of one short run."""


class Neighbourhood(Operator):
    """A MIP on the `master` problem. It knows no width and no routing, so annealing mends those."""

    alone = True

    @abstractmethod
    def choices(self, own: Search, problem: Problem, call: Call, most: int) -> Choices:
        """Return a neighbourhood of the incumbent, with about `most` variables or fewer."""

    def ready(self, search: Search, call: Call) -> bool:
        return search.solved and search.feasible and bool(search.one_stage)

    def work(self, search: Search, call: Call) -> float:
        return max(1.0, call.spent / max(call.number, 1))

    def run(self, own: Search, call: Call) -> bool:
        problem, start = own.around(own.incumbent), own.incumbent
        assert problem
        most = min(MOST_VARIABLES, int(MOST_CELLS / max(problem.n_rows, 1)))
        choices = self.choices(own, problem, call, most)
        if not 0 < choices.n_variables <= 2 * most:
            return True
        gap = min(FINENESS * (own.bound - own.value) / (abs(own.bound) or 1), COARSEST)
        run = replace(own.run, clock=own.run.clock.for_work(2 * max(1, call.short)), gap=gap)
        try:
            found = solve_exactly(problem, own.backend, run, start, choices).schedule
        except BackendError as error:
            warn("skipped the large neighbourhood search: %s", error)
            return False
        if found is not None and (found.assignment != start.assignment).any():
            found = own.routed(found.under(start.link_shares))
            if own.benches or own.problem.second_stage:
                found = own.anneal(found, min(PARAMETERS.cool_temperatures), call.short, True)
            own.offer(found, *own.lineage[1:])
        return True


class Crossover(Neighbourhood):
    name, summary = "crossover", "Takes the best of several schedules where they differ, by a MIP"
    _crossed = 0

    def ready(self, search: Search, call: Call) -> bool:
        return super().ready(search, call) and len(search.trials) > self._crossed + 2

    def choices(self, own: Search, problem: Problem, call: Call, most: int) -> Choices:
        self._crossed = len(own.trials)
        return crossed(own, problem, own.pool, most)


class Population(Neighbourhood):
    """Where the LP is a poor guide, runs end far apart, and each gets some large pieces right."""

    name, summary, prior = "population", "Crosses short, hot runs from many roundings by cones", 4
    _bred: Sequence[tuple[float, Schedule]] = ()

    def supports(self, search: Search) -> bool:
        return not search.benches

    def ready(self, search: Search, call: Call) -> bool:
        wide = search.bound - search.value > PARAMETERS.worthwhile * abs(search.bound)
        fits = call.short / BRIEF >= PARAMETERS.work_a_block * search.problem.n_blocks
        return wide and fits and super().ready(search, call)

    def choices(self, own: Search, problem: Problem, call: Call, most: int) -> Choices:
        own.follow_the_lp()
        for spread in takewhile(lambda _: not own.over, PARAMETERS.cone_spreads):
            heat = own.rng.uniform(1 / 3, 1) * max(PARAMETERS.temperatures)
            found = own.anneal(own.rounded(own.lp, [spread]), heat, call.short / BRIEF)
            self._bred = sorted([*self._bred, (own.estimate(found), found)], key=lambda p: -p[0])
        self._bred = self._bred[: PARAMETERS.pool]
        return crossed(own, problem, self._bred, most)  # the search's pool would swell the MIP


class Borders(Neighbourhood):
    name, summary = "borders", "Frees the blocks around one place between two periods, in a MIP"

    def supports(self, search: Search) -> bool:
        return not search.benches  # it would leave a narrow block at every turn

    def choices(self, own: Search, problem: Problem, call: Call, most: int) -> Choices:
        period, most = call.number % problem.n_periods, min(most, BORDER_VARIABLES)
        return border(problem, own.incumbent, period, most, own.rng)


def crossed(
    own: Search, problem: Problem, pool: Sequence[tuple[float, Schedule]], most: int
) -> Choices:
    """Offer the incumbent and as many of the pool's best as fit in about `most` variables."""
    parents = [own.incumbent, *(each for _, each in pool)]
    found = differences(problem, parents[: (count := 2)])
    while count < len(parents) and not own.over:
        count = 2 * count - 1
        if (wider := differences(problem, parents[:count])).n_variables > most:
            break
        found = wider
    return found


def differences(problem: Problem, parents: Sequence[Schedule]) -> Choices:
    """Let groups of touching blocks choose among the schedules that treat each group alike."""
    n, assignments = problem.n_blocks, problem.n_assignments + 1
    kind, schedules = np.zeros(n, np.int64), [each.assignment for each in parents]
    for schedule in schedules:
        kind = np.unique(kind * assignments + schedule, return_inverse=True)[1]
    disputed = np.ptp(schedules, axis=0) > 0
    block, above = problem.precedence.arcs(np.flatnonzero(disputed))
    alike = kind[block] == kind[above]
    piece = components(n, block[alike], above[alike])
    group = np.unique(np.where(disputed, assignments + piece, schedules[0]), return_inverse=True)[1]
    may = np.zeros((group.max() + 1, assignments), dtype=bool)
    for schedule in schedules:
        may[group, schedule] = True
    spend(Cost.SORTED * n * len(schedules))
    return Choices(group, may)


def border(
    problem: Problem, schedule: Schedule, period: int, most: int, rng: np.random.Generator
) -> Choices:
    """Let the blocks of a period and the next take either, with about `most` variables.

    Where that is too few for all of them, those nearest to one place on the border are taken.
    """
    n, assignments, taken = problem.n_blocks, problem.assignments, schedule.assignment
    when = np.append(assignments.period, problem.n_periods)
    offered = np.isin(when, (period, period + 1))
    free = np.flatnonzero(offered[taken])
    offered[:-1] &= assignments.process_period == assignments.period
    block, above = problem.precedence.arcs(free)
    inner = when[taken[above]] >= period
    block, above = block[inner], above[inner]
    crossing = block[when[taken[block]] != when[taken[above]]]
    if len(free) > (count := most // max(int(offered.sum()) - 1, 1)):
        touching = sparse.coo_array((np.ones(len(block)), (block, above)), (n, n)).tocsr()
        place = rng.choice(crossing if len(crossing) else free)
        free = breadth_first_order(touching, place, directed=False)[0][:count]
    group = taken.astype(np.int64)
    group[free] = len(when) + free
    group = np.unique(group, return_inverse=True)[1]
    may = np.zeros((group.max() + 1, len(when)), dtype=bool)
    may[group[free]] = offered
    may[group[free], :-1] &= problem.open_assignments(free)
    may[group, taken] = True
    spend(Cost.SORTED * n)
    return Choices(group, may)
