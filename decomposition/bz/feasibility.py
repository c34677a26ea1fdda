"""Phase one: a fractional solution that meets the hard limits, or a proof that there is none."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.bz.algorithm import BZ, Iterate, OnIterate
from mineopt.decomposition.bz.partition import Partition
from mineopt.decomposition.bz.warm_start import WarmStart
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats
from mineopt.runtime.run import Run

MET = 1e-7
"""A total violation below this, counted in typical blocks, is rounding error."""
ELASTIC_PRICE = 30
"""The price of a miss, in typical values a typical block. Shadow prices are seldom above 3."""
ELASTIC_GAP = 0.01
"""An elastic LP that is solved this closely and still breaks a limit has too low a price."""


class PhaseOne(NamedTuple):
    """A `partition` on which the master is feasible given the `slack`, or else a `proof`.

    The proof is a multiplier for each row, positive for an upper limit and negative for a lower.
    Both are None if a limit cut the search short.
    """

    partition: Partition | None = None
    slack: Floats | None = None
    proof: Floats | None = None
    near: Iterate | None = None
    """The state of the elastic LP, if that met the limits."""
    bound: float = math.inf


def feasible_start(
    problem: Problem,
    backend: Backend,
    run: Run,
    guide: Floats | None = None,
    on_iterate: OnIterate | None = None,
    warm: WarmStart | None = None,
) -> PhaseOne:
    """Meet the hard limits by the elastic LP, in which they have a price, or by `phase_one`.

    The elastic LP keeps the objective, so it heads for the optimum meanwhile and gives bounds.
    """
    rows, columns, bound = problem.rows, problem.columns, math.inf
    bounded = columns is None or np.all(
        np.isfinite(columns.upper - columns.lower) & (columns.lower <= 0) & (columns.upper >= 0)
    )
    idle = rows.violation(np.zeros(problem.n_rows))
    if bounded and problem.overflow is None and idle.any() and not idle[~problem.has_blocks].any():
        for state in BZ(problem.elastic(ELASTIC_PRICE), backend, run, guide=guide, warm=warm):
            bound = state.bound
            run.progress.report("feasibility", f"iteration {state.number}", bound=bound)
            if on_iterate:
                on_iterate(state)
            if (solution := state.solution) is None:
                continue
            if (violation := rows.violation(solution.activity)) @ (1 / problem.row_unit) <= MET:
                return PhaseOne(solution.partition, violation, near=state, bound=bound)
            if problem.within_gap(state.value, bound, ELASTIC_GAP):
                break
    return phase_one(problem, backend, run)._replace(bound=bound)


def phase_one(problem: Problem, backend: Backend, run: Run) -> PhaseOne:
    """Minimise the violation of the hard limits, by BZ."""
    if problem.columns is None and not problem.rows.violation(np.zeros(problem.n_rows)).any():
        return PhaseOne(Partition.nothing_mined(problem))
    state = None
    for state in BZ(_violation_problem(problem), backend, run):
        run.progress.report("feasibility", f"iteration {state.number}")
        if state.bound < -MET:
            return PhaseOne(proof=state.duals)
        if state.value >= -MET:
            break
    # If BZ has converged, the least violation lies at the very edge of `MET`.
    converged = not (run.clock.expired or backend.reached_limit)
    if state and (solution := state.solution) and (state.value >= -MET or converged):
        slack = problem.rows.violation(solution.activity)
        return PhaseOne(solution.partition.coarsen(solution.level), slack)
    return PhaseOne()


def _violation_problem(problem: Problem) -> Problem:
    rows, price = problem.rows, 1 / problem.row_unit
    priced = rows.keeping(rows.hard_lower, rows.hard_upper)._replace(under=price, over=price)
    return replace(problem.worthless(), rows=priced)
