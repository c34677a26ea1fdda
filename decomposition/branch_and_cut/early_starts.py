"""Early starts: a node cannot be mined before the hard capacities let its whole cone be.

Under phases the LP mixes schedules that are far ahead of the capacity with some that are far
behind. Early starts for the helper nodes rule out the first kind.
"""

from dataclasses import replace

import numpy as np

from mineopt.decomposition.branch_and_cut.capacities import capacities, most_room
from mineopt.mine.cones import Cones
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints

ROOM = 1e-9
"""A cone that exceeds a capacity by this share is taken to fit."""


def with_early_starts(problem: Problem, nodes: Ints) -> Problem:
    """Release these nodes later, in a way that keeps every whole-block schedule."""
    rows, release = problem.rows, problem.precedence.release.copy()
    cones, limits = Cones.everywhere(problem.precedence.predecessors), []
    for limit in capacities(problem, rows.hard_upper):
        by_then = problem.assignments.period <= limit.period
        if (loads := _least_loads(problem, limit.attribute_of[by_then], by_then)).any():
            limits.append((limit.period, most_room(problem)[limit.rows].sum(), loads))
    if not limits:
        return problem
    period, room, table = (np.array(part) for part in zip(*limits, strict=True))
    loads, column = np.unique(table, axis=0, return_inverse=True)
    for node in nodes.tolist():
        needed = loads[:, cones.of(node, problem.n_blocks)].sum(axis=1)[column.ravel()]
        release[node] = max(release[node], period[needed > room * (1 + ROOM)].max(initial=-1) + 1)
    release = problem.precedence.delayed(release, problem.n_periods)
    return replace(problem, precedence=problem.precedence.without(release < 0, release))


def _least_loads(problem: Problem, attribute_of: Ints, chosen: Bools) -> Floats:
    """Return the least that each block puts into a capacity, at any chosen assignment."""
    least = np.full(problem.n_blocks, np.inf)
    pairs = np.column_stack([problem.assignments.destination[chosen], attribute_of])
    for destination, attribute in np.unique(pairs, axis=0).tolist():
        load = problem.attributes[:, attribute] if attribute >= 0 else 0
        least = np.where(problem.allowed[:, destination], np.minimum(least, load), least)
    return np.where(np.isfinite(least), least, 0)
