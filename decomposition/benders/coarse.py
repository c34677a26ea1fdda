"""Coarse to fine for a two-stage problem: a reblocked mine gives the first prices and periods."""

import math

from mineopt.backends import Backend
from mineopt.decomposition.benders.separation import BendersBZ
from mineopt.decomposition.bz.coarse import coarse_problem, coarse_run, of_blocks
from mineopt.decomposition.bz.feasibility import phase_one
from mineopt.decomposition.bz.master import Fractional
from mineopt.problem.problem import Problem
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.run import Run

GAP = 0.01
"""The gap to which a coarse mine is solved. Its routing is a sample, so it need be no closer."""


def coarse_solution(problem: Problem, backend: Backend, run: Run) -> Fractional | None:
    """Return the coarse LP's solution over the blocks, with every row's price, if it has one."""
    if not (cubes := coarse_problem(problem, run)):
        return None
    solution = rough_solution(cubes.problem, backend, coarse_run(run), GAP)
    return solution and of_blocks(cubes, solution)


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
