"""An LP solution in which the integer columns, such as purchases, are whole."""

import math
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend
from mineopt.backends.tiers import solve_in_tiers
from mineopt.decomposition.bz.algorithm import BZ, Iterate
from mineopt.decomposition.bz.feasibility import ELASTIC_PRICE
from mineopt.decomposition.bz.master import Fractional, Master
from mineopt.decomposition.bz.partition import Partition
from mineopt.decomposition.bz.programs import ClassProgram
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

MIP_GAP = 1e-4
MIP_WORK = 10
"""The work for the master as a MIP. It has a few hundred classes, and mostly needs a second."""
LP_GAP = 1e-3
"""The gap to which BZ goes on with the integers fixed. The solution is only to be rounded."""
ROUNDS = 2
"""How often the integers are chosen, each time on a partition fitted to the last choice."""


def has_integers(problem: Problem) -> bool:
    return bool(problem.columns and problem.columns.integer.any())


def with_integers_at(problem: Problem, levels: Floats) -> Problem:
    """Return the problem with its integer columns fixed, and its hard rows over blocks elastic."""
    assert problem.columns
    extra, levels = problem.columns, levels[: len(problem.columns.value)].round()
    lower, upper = (np.where(extra.integer, levels, bound) for bound in (extra.lower, extra.upper))
    return replace(problem.elastic(ELASTIC_PRICE), columns=extra._replace(lower=lower, upper=upper))


def with_whole_integers(
    problem: Problem, solution: Fractional, backend: Backend, run: Run, refine: bool
) -> Fractional:
    """Choose the integers by BZ's master as a MIP, and if asked to, let BZ go on under them.

    The solution comes back as it is if there are none, or if no choice is found.
    """
    if not has_integers(problem):
        return solution
    assert problem.columns
    integer, before = problem.columns.integer, None
    for _ in range(ROUNDS if refine else 1):
        levels = _chosen_by_the_master(problem, solution.partition, backend, run)
        if levels is None or (before is not None and np.array_equal(levels[integer], before)):
            break
        fixed, before = with_integers_at(problem, levels), levels[integer]
        master = Master(fixed, backend, binding=np.ones(fixed.n_rows, dtype=bool))
        solution = master.solve(solution.partition, Clock()) or solution
        near = Iterate(0, math.inf, solution.duals, solution)
        for state in BZ(fixed, backend, run, solution.partition, near=near) if refine else ():
            solution = state.solution or solution
            if fixed.within_gap(state.value, state.bound, LP_GAP):
                break
    return solution


def _chosen_by_the_master(
    problem: Problem, partition: Partition, backend: Backend, run: Run
) -> Floats | None:
    assert problem.columns
    program = ClassProgram(problem.elastic(ELASTIC_PRICE), partition).program(
        np.arange(problem.n_rows)
    )
    span = slice(partition.size, partition.size + len(problem.columns.value))
    integer = np.zeros(len(program.value), dtype=bool)
    integer[span] = problem.columns.integer
    clock = Clock(max(run.clock.remaining, 1)).for_work(MIP_WORK)
    found = solve_in_tiers(backend, replace(program, integer=integer), clock, MIP_GAP).x
    return None if found is None else np.where(integer, found.round(), found)[span]
