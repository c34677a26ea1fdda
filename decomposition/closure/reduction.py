"""Leaving out the blocks that no optimal schedule needs."""

import numpy as np

from mineopt.decomposition.closure.solver import ultimate_pit
from mineopt.problem.problem import NEGLIGIBLE, Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock


def reduce_to_reach(problem: Problem) -> tuple[Problem, Ints]:
    """Return the problem without the blocks that can never be mined, and the ids of those kept."""
    if problem.precedence.timed and not problem.second_stage:
        first = problem.precedence.delayed(np.zeros(problem.n_blocks, np.int32), problem.n_periods)
        if 0 < (within := first < problem.n_periods).sum() < problem.n_blocks:
            return problem.within(within), np.flatnonzero(within)
    return problem, np.arange(problem.n_blocks)


def reduce_to_pit(problem: Problem, clock: Clock) -> tuple[Problem, Ints]:
    """Cut the problem down to the ultimate pit if that loses nothing, and list the kept blocks."""
    if _less_never_hurts(problem):
        pit = ultimate_pit(problem.precedence, problem.best_cash, clock).inside
        if pit is not None and 0 < pit.sum() < problem.n_blocks:
            return problem.within(pit), np.flatnonzero(pit)
    return problem, np.arange(problem.n_blocks)


def _less_never_hurts(problem: Problem) -> bool:
    """Tell whether mining less can never break a limit or lose cash outside the pit.

    That needs no minimums, no blending, no negative coefficients, and one falling discount for all
    cash. Nor may it pay to put ore on a pile, or to leave it there.
    """
    minimum = problem.rows.lower > 0
    if piles := problem.overflow:
        if (piles.holding < 0).any() or (piles.stocking < piles.reclaiming).any():
            return False
        minimum[piles.rows(piles.balance_row)] = False
    elif problem.columns is not None:
        return False
    if minimum.any() or not problem.only_grows.all():
        return False
    values = problem.cash[:, : problem.allowed.shape[1]]
    if problem.second_stage or problem.cash.shape != values.shape:
        return False
    there = problem.assignments.destination[:, None] == np.arange(values.shape[1])
    plain = problem.factor[problem.assignments.period, None] * there
    earning = values.any(axis=0)
    alike = np.allclose(problem.discount[:, earning], plain[:, earning], rtol=NEGLIGIBLE, atol=0)
    return alike and bool((np.diff(problem.factor, append=0) <= 0).all())
