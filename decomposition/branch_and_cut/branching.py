"""Choosing the branching variable: whether some block is mined by some period."""

import numpy as np

from mineopt.decomposition.branch_and_cut.hourglass import FRACTION, split_cones
from mineopt.decomposition.bz.master import Fractional
from mineopt.mine.cones import Cones
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints

PERIODS, BLOCKS = 3, 24
"""How many periods are looked at, and how many blocks in each."""
BLOCK_WEIGHT = (0.1, 30)
"""The range of a block's weight in typical values, since even a worthless one takes room."""


def choose_branching_variable(
    problem: Problem, solution: Fractional, rng: np.random.Generator
) -> tuple[int, int] | None:
    """Choose the block and period that move most value either way; None if all are whole.

    Mining a block takes the rest of the cone above it, and leaving it gives up the cone below.
    """
    partition = solution.partition
    by = solution.level[partition.classes[:, problem.first_assignment[1:] - 1]]
    factor = problem.factor
    worth = np.clip(np.abs(problem.best_cash), *np.multiply(BLOCK_WEIGHT, problem.value_unit))
    spread = factor * (np.bincount(partition.group, worth, len(by)) @ (by * (1 - by)))
    best, most = None, 0.0
    for period in np.argsort(-spread)[:PERIODS]:
        level = by[partition.group, period]
        up, down = split_cones(problem, level)
        for block in rng.permutation(np.flatnonzero(up.period))[:BLOCKS]:
            above, below = (cones.of(block, len(level)) for cones in (up, down))
            moved = (worth[above] @ (1 - level[above])) * (worth[below] @ level[below])
            if (moved := moved * factor[period] ** 2) > most:
                best, most = (int(block), int(period)), moved
    return best


def either_side(
    problem: Problem, solution: Fractional, block: int, period: int
) -> tuple[Ints, Ints]:
    """Return two schedules for a period: the cone above the block, and all but the cone below.

    A master that has their classes can take either branch at once.
    """
    n, graphs = problem.n_blocks, problem.precedence
    above, below = (
        Cones.everywhere(graph).of(block, n) for graph in (graphs.predecessors, graphs.successors)
    )
    partition, never = solution.partition, problem.n_periods
    cone, rest = np.full(n, never), np.full(n, period)
    cone[above], rest[below] = period, never
    if graphs.timed:  # the cone must start at once to reach the block in time
        cone[above] = 0
    rest[partition.classes[partition.group, -1] == 0] = never  # may have no destination
    return problem.earliest_schedule(cone), problem.earliest_schedule(rest)


def choose_integer(problem: Problem, solution: Fractional) -> int | None:
    """Return the integer column whose rounding moves most money; None if all are whole."""
    if not (columns := problem.columns):
        return None
    level = solution.columns[: len(columns.value)]
    off = np.abs(level - level.round()) * columns.integer
    paid = np.abs(solution.duals[: problem.n_rows]) @ abs(columns.matrix)
    stake = (np.abs(columns.value) + paid + problem.value_unit) * off * (off > FRACTION)
    return int(stake.argmax()) if stake.any() else None
