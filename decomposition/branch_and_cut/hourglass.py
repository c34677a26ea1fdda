"""Hourglass cuts, from a capacity and one block, the pivot, at which its two cones meet.

Let x say whether the pivot is mined by period t, and let the capacity U hold over periods up to t.
The load times x is at most U x, and each block's load times x is bounded from below: by its load
under the pivot; by its load less its weight times (its own x less the pivot's) above it; and by its
load less its weight times (1 - x) elsewhere.
"""

import numpy as np

from mineopt.decomposition.branch_and_cut.capacities import Capacity, most_room
from mineopt.decomposition.branch_and_cut.cuts import CUT_PRICE, Cut
from mineopt.decomposition.bz.master import Fractional
from mineopt.mine.cones import Cones, collect
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import Cost, spend

PIVOTS = 48
"""How many blocks of each period are tried in a round."""
LEAST_VIOLATION = 2e-3
"""The least violation for which a cut is made, as a share of a period's capacity."""
FRACTION = 1e-6
"""A level within this of 0 or 1 counts as whole."""


def separate(
    problem: Problem,
    capacities: list[Capacity],
    solution: Fractional,
    rng: np.random.Generator,
    clock: Clock,
) -> list[Cut]:
    """Return the cuts that the solution breaks, those that promise most first."""
    partition, found, room = solution.partition, [], most_room(problem)
    by = solution.level[partition.classes]
    shares = np.diff(by, axis=1, prepend=0)
    for period in range(problem.n_periods):
        level = by[partition.group, problem.first_assignment[period + 1] - 1]
        binding = [each for each in capacities if each.period == period]
        split = np.flatnonzero((level > FRACTION) & (level < 1 - FRACTION))
        if not binding or not len(split) or clock.expired:
            continue
        loads = [_loads(problem, each, shares, partition.group) for each in binding]
        load, weight = (np.column_stack(part) for part in zip(*loads, strict=True))
        pivots = rng.permutation(split)[:PIVOTS]
        left = _left_sides(problem, level, pivots, load, weight)
        spend(Cost.CELL * len(pivots) * len(split))
        for c, each in enumerate(binding):
            upper = room[each.rows]
            overrun = (solution.activity[each.rows] - problem.rows.upper[each.rows]).clip(0).sum()
            violation = left[:, c] - upper.sum() * level[pivots] - overrun
            best = int(violation.argmax())
            if violation[best] > LEAST_VIOLATION * np.abs(upper).mean():
                worth = violation[best] * np.maximum(solution.duals[each.rows], 0).max()
                cut = _cut(problem, each, int(pivots[best]), level, load[:, c], weight[:, c])
                found.append((worth, cut))
    return [cut for _, cut in sorted(found, key=lambda pair: -pair[0])]


def _loads(
    problem: Problem, capacity: Capacity, shares: Floats, group: Ints
) -> tuple[Floats, Floats]:
    """Return what each block puts into the capacity, and its weight: the most that it could."""
    load, weight = np.zeros((2, problem.n_blocks))
    for attribute in np.setdiff1d(capacity.attribute_of, -1):
        feeding, amount = capacity.attribute_of == attribute, problem.attributes[:, attribute]
        load += shares[:, feeding].sum(axis=1)[group] * amount
        may = problem.allowed[:, np.unique(problem.assignments.destination[feeding])].any(axis=1)
        np.maximum(weight, amount * may, out=weight)
    return load, weight


def split_cones(problem: Problem, level: Floats) -> tuple[Cones, Cones]:
    """Return finders of the cones upward and downward, among the partly mined blocks."""
    split = ((level > FRACTION) & (level < 1 - FRACTION)).astype(np.int32)
    graphs = problem.precedence
    return Cones.along(graphs.predecessors, split), Cones.along(graphs.successors, split)


def _left_sides(
    problem: Problem, level: Floats, pivots: Ints, load: Floats, weight: Floats
) -> Floats:
    left = np.zeros((len(pivots), load.shape[1]))
    started, top = np.flatnonzero(level > FRACTION), np.ones(len(level))
    _sum_hourglasses(
        *split_cones(problem, level), (level, load, weight), started, pivots, top, left
    )
    return left


@hot_kernel
def _sum_hourglasses(
    up: Cones,
    down: Cones,
    point: tuple[Floats, Floats, Floats],
    started: Ints,
    pivots: Ints,
    top: Floats,
    left: Floats,
) -> None:
    """Sum each block's load, less its weight times (`top` less the pivot's level)."""
    level, load, weight = point
    for w in range(len(pivots)):
        at_pivot = level[pivots[w]]
        for i in range(collect(up, pivots[w], len(level))):
            top[up.members[i]] = level[up.members[i]]
        for i in range(collect(down, pivots[w], len(level))):
            top[down.members[i]] = at_pivot
        for block in started:
            for c in range(load.shape[1]):
                left[w, c] += max(load[block, c] - weight[block, c] * (top[block] - at_pivot), 0.0)
            top[block] = 1.0


def _cut(
    problem: Problem, capacity: Capacity, pivot: int, level: Floats, load: Floats, weight: Floats
) -> Cut:
    n, graphs = problem.n_blocks, problem.precedence
    above, below = np.zeros((2, n), dtype=bool)
    for inside, graph in ((above, graphs.predecessors), (below, graphs.successors)):
        inside[Cones.everywhere(graph).of(pivot, n)] = True
    counted = ~below & (load > weight * (np.where(above, level, 1) - level[pivot]))
    by_then = -weight * (counted & above)
    by_then[pivot] = weight[counted].sum() - most_room(problem)[capacity.rows].sum()

    in_time = problem.assignments.period <= capacity.period
    column_of = np.full(problem.n_assignments, -1)
    attributes, column_of[in_time] = np.unique(capacity.attribute_of[in_time], return_inverse=True)
    fed = problem.attributes[:, attributes] * (attributes >= 0) * (counted | below)[:, None]
    return Cut(
        fed + by_then[:, None],
        column_of,
        float(weight[counted & ~above].sum()),
        CUT_PRICE * problem.value_unit / float(problem.row_unit[capacity.rows].mean()),
        capacity.rows,
    )
