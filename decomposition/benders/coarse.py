"""Coarse to fine for a two-stage problem: a reblocked mine gives the first prices and periods."""

import math
from dataclasses import replace

from mineopt.backends import Backend
from mineopt.decomposition.benders.separation import BendersBZ
from mineopt.decomposition.bz.coarse import coarse_problem, coarse_run
from mineopt.decomposition.bz.feasibility import phase_one
from mineopt.decomposition.bz.master import Fractional
from mineopt.problem.problem import Problem
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.run import Run

GAP = 0.01
"""The gap to which a coarse mine is solved. Its routing is a sample, so it need be no closer."""


def coarse_solution(problem: Problem, backend: Backend, run: Run) -> Fractional | None:
    """Give each block its cube's shares, with every row's price; None if there is no solution.

    It may break the slopes of the blocks, and has no value. So it is only fit to be rounded.
    """
    if not (cubes := coarse_problem(problem, run)):
        return None
    if not (solution := rough_solution(cubes.problem, backend, coarse_run(run), GAP)):
        return None
    partition = replace(solution.partition, group=solution.partition.group[cubes.part])
    return solution._replace(partition=partition)


def rough_solution(problem: Problem, backend: Backend, run: Run, gap: float) -> Fractional | None:
    """Roughly solve a stand-in for the real problem, for its prices and without a value."""
    two_stage, prices = TwoStage(problem), None
    start = phase_one(two_stage.first_stage, backend, run)
    if start.partition is None:
        return None
    bz, least = BendersBZ(two_stage, backend, run, start), math.inf
    for state in bz:
        run.progress.report("bound", f"BZ iteration {state.number}")
        if state.bound < least:  # its cuts are still in the pool
            least, prices = state.bound, bz.mean_prices(state.duals)
        if problem.within_gap(bz.estimate, state.bound, gap):
            break
    if prices is None or state.solution is None:
        return None
    return state.solution._replace(value=-math.inf, duals=prices)
