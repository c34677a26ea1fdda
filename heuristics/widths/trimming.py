"""The last resort: leaving in the ground whatever is narrow."""

import numpy as np

from mineopt.heuristics.widths.benches import Benches, Cover
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints


def without_narrow_blocks(benches: Benches, problem: Problem, schedule: Ints) -> Ints:
    """Leave narrow blocks in the ground, with those that need them, until none is left."""
    schedule, never = schedule.copy(), problem.n_periods
    taken = schedule if schedule.ndim == 1 else schedule[:, 0]
    period = np.append(problem.assignments.period, never)[taken].astype(np.int32)
    while (narrow := Cover.of(benches, period, never, 0).deficit.max(axis=0)).any():
        period[problem.precedence.untimed().delayed(narrow, 1) > 0] = never
    taken[period == never] = problem.n_assignments
    return schedule
