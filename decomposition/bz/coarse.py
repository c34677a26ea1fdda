"""Coarse to fine: the LP of a reblocked mine gives BZ its first duals.

Any duals give a valid bound on the fine mine, so nothing rests on how alike the two are. The
coarse mine's own values are never reported.
"""

import math
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.bz.algorithm import BZ, Iterate, OnIterate
from mineopt.decomposition.bz.feasibility import feasible_start
from mineopt.decomposition.bz.master import Fractional
from mineopt.problem.problem import Problem
from mineopt.problem.reblocking import Reblocked, reblocked
from mineopt.runtime.arrays import Floats
from mineopt.runtime.progress import Progress
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost, spend

LEAST_NODES = 400_000
"""With fewer blocks x periods than this, closures cost less than the coarse mine's masters."""
CUBES = 5000
"""The number of cubes, whose duals give a bound within half a percent. More add little."""
GAP = 2e-3
SHARE = 0.4
"""The largest share of the LP's time that the coarse LP may take."""


def coarse_problem(problem: Problem, run: Run) -> Reblocked | None:
    """Reblock a mine, unless it is small, or reblocking would not resemble it or make it easier."""
    small = problem.n_blocks * problem.n_periods < LEAST_NODES
    if small or len(np.unique(problem.entries.row)) > CUBES or run.clock.expired:
        return None
    spend(Cost.REBLOCKED * problem.n_blocks)
    return reblocked(problem, CUBES)


def coarse_run(run: Run, stage: str = "coarse LP") -> Run:
    """Return a run for the coarse LP, which shows its steps but none of its figures."""
    shown = Progress(run.clock, lambda update: run.progress.report(stage, update.detail))
    return replace(run.share(SHARE), progress=shown, gap=GAP)


def coarse_duals(
    problem: Problem, backend: Backend, run: Run, on_iterate: OnIterate | None = None
) -> Floats | None:
    """Return the coarse LP's duals, or None if there is no such LP or no solution in time."""
    if not (cubes := coarse_problem(problem, run)):
        return None
    coarse, run = cubes.problem, coarse_run(run)
    start = feasible_start(coarse, backend, run)
    if start.partition is None:
        return None
    for state in BZ(coarse, backend, run, start.partition, start.slack, start.near):
        run.progress.report("bound", f"BZ iteration {state.number}")
        if coarse.within_gap(state.value, state.bound, run.gap):
            break
    if on_iterate and state.solution:
        on_iterate(Iterate(0, math.inf, state.duals, of_blocks(cubes, state.solution)))
    return state.duals if state.duals.any() else None


def of_blocks(cubes: Reblocked, solution: Fractional) -> Fractional:
    """Give each block its cube's shares. That may break the slopes, so it has no value."""
    partition = replace(solution.partition, group=solution.partition.group[cubes.part])
    return solution._replace(value=-math.inf, partition=partition)
