"""The neighbourhoods of the large neighbourhood search: the few choices that a MIP is given."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mineopt.heuristics.matheuristics.exact import Choices
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints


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
    if len(free) > (count := most // max(offered.sum() - 1, 1)):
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
