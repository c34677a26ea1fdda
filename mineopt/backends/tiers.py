"""Objectives with costs too far apart for one solve, such as a penalty of 1e20 beside prices.

A steep cost is first cut to `STEEP`. That is a relaxation, so its bound is valid, and its solution
is optimal if it pays no such cost. If it pays one, the objective is scaled down and solved again.
"""

import math
from dataclasses import replace

import numpy as np

from mineopt.backends.contract import TOLERANCE, Backend, Outcome, Program, Status
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock, as_clock

STEEP = 1e6
"""The largest cost, in an objective scaled to near 1, that solvers handle at our tolerances."""
STRIDE = 1e3
"""The least factor from one tier to the next."""
FAINT = 10 * TOLERANCE
"""A solver may overlook a cost below this."""


def solve_in_tiers(
    backend: Backend,
    program: Program,
    time_limit: float | Clock = math.inf,
    gap: float = 0.0,
    start: Floats | None = None,
    presolve: bool = True,
) -> Outcome:
    """Solve a program that is well scaled but for a few steep costs, as `Backend.solve` would."""
    clock, factor, bound = as_clock(time_limit), 1.0, math.inf
    best_level = np.where(program.value > 0, program.upper, program.lower)
    while True:
        value = program.value / factor
        steep = (np.abs(value) > STEEP) & np.isfinite(best_level)
        cut = np.where(steep, np.sign(value) * STEEP, value)
        tier = replace(program, value=cut, offset=program.offset / factor)
        found = backend.solve(tier, clock, gap, start, presolve)
        if found.status is Status.UNBOUNDED and steep.any():
            factor *= STRIDE
            continue
        shift = float((value - cut)[steep] @ best_level[steep])
        bound = min(bound, factor * (found.bound + shift + _overlooked(tier)))
        if found.x is None or (factor == 1 and not steep.any()):
            return replace(found, bound=bound)
        paid = steep & (np.abs(found.x - best_level) > TOLERANCE)
        if paid.any() and not found.status.cut_short:
            factor *= max(np.abs(value[paid]).min() / STEEP, STRIDE)
            start = found.x
            continue
        x = np.where(steep & ~paid, best_level, found.x)
        objective = float(program.value @ x) + program.offset
        duals = None if found.duals is None else factor * found.duals
        return Outcome(found.status, x, objective, max(bound, objective), duals)


def _overlooked(program: Program) -> float:
    """Return the most that the faint costs could add to the solver's bound."""
    faint = (program.value != 0) & (np.abs(program.value) < FAINT)
    span = (program.upper - program.lower)[faint]
    return float(np.abs(program.value[faint]) @ np.minimum(span, STEEP))
