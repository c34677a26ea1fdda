"""A first partition from nested pits.

Left to itself, BZ spends about one iteration on each period before its duals mean anything. A
closure on the blocks alone costs a fraction of one on blocks x periods, and with each nested pit
free to go in any period the first master is already near the optimum.
"""

import numpy as np

from mineopt.decomposition.bz.partition import Partition
from mineopt.decomposition.closure.solver import ClosureSolver
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.clock import Clock

MOST_CLASSES = 400
MOST_PITS = 24
LEAST_NODES = 20_000
"""With fewer blocks x periods than this, iterations are too cheap to be worth saving."""
LEAP = 0.01
"""Two charges that differ by this share have a leap between their pits."""


def split_by_nested_pits(problem: Problem, partition: Partition, clock: Clock) -> Partition:
    """Split the partition by each nested pit, mined whole in each period."""
    count = min(MOST_PITS, MOST_CLASSES // problem.n_periods)
    if problem.n_periods < 3 or count < 2 or problem.n_blocks * problem.n_periods < LEAST_NODES:
        return partition
    for pit in nested_pits(problem, count, clock):
        periods = (np.where(pit, t, problem.n_periods) for t in range(problem.n_periods))
        partition = partition.refine(*map(problem.earliest_schedule, periods))
    return partition


def split_by_own_pits(
    problem: Problem, partition: Partition, schedule: Ints, best: Ints
) -> Partition:
    """Split the partition by the pits of a schedule's periods, at the `best` assignments."""
    periods, unmined = problem.n_periods, problem.n_assignments
    period = np.append(problem.assignments.period, periods)[schedule]
    ends = np.flatnonzero(np.bincount(period, minlength=periods)[:periods])
    ends = ends[:: 1 + len(ends) * periods // (2 * MOST_CLASSES)]
    pits = [(periods - 1, start) for start in range(periods)] + [(end, 0) for end in ends]
    for end, start in pits:
        when = np.where(period <= end, start, periods)
        if problem.precedence.timed:
            when = problem.precedence.delayed(when, periods)
        taken = np.take_along_axis(best, when.clip(max=periods - 1)[:, None], 1)[:, 0]
        partition = partition.refine(np.where(when < periods, taken, unmined))
    return partition


def nested_pits(problem: Problem, count: int, clock: Clock) -> list[Bools]:
    """Find about `count` pits with even steps in size, by a rising charge on each block."""
    cash, solver = problem.best_cash, ClosureSolver(problem.precedence.untimed())
    if (top := float(cash.max())) <= 0:
        return []
    pits = {top: np.zeros(len(cash), dtype=bool)}
    charge = 0.0
    for _ in range(2 * count):
        if (pit := solver.solve(cash - charge, clock).inside) is None:
            return []
        pits[charge] = pit
        tried = np.array(sorted(pits))
        steps = -np.diff([pits[each].sum() for each in tried])
        if np.count_nonzero(steps) >= count:
            break
        # A pit may grow in one leap, which no halving of the charge would split.
        at = int((steps * (np.diff(tried) > LEAP * tried[1:])).argmax())
        mean_gain = float(cash[cash > 0].mean())
        charge = (tried[at] + tried[at + 1]) / 2 if charge else min(top / 2, mean_gain)
    return list({int(pit.sum()): pit for pit in pits.values() if pit.any()}.values())
