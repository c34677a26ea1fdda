"""Solving an LP by way of its dual, from a point near its optimum.

Measured from that point, the dual's slack basis stands for the point itself. So any backend's dual
simplex starts there, with no basis passed, and crosses the kinks of priced rows in one step.
"""

import numpy as np
from scipy import sparse

from mineopt.backends.contract import TOLERANCE, Backend, Outcome, Program, Status
from mineopt.backends.tiers import STEEP
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import BackendError

FAR = 1e12
"""A scaled limit that is this far away cannot bind."""


def solve_near(
    backend: Backend, program: Program, prices: Floats, point: Floats, time_limit: float
) -> Outcome | None:
    """Solve an LP near a point. Return None if the dual fails, or if steep costs are paid.

    `prices` are 2 x rows: of a unit under each row's lower limit, and over its upper. An infinite
    one makes that side hard. The objective returned is less the price of what is missed.
    """
    if np.abs(program.value).max(initial=0) > STEEP:
        return None
    n = len(point)
    sides = sparse.vstack([program.matrix, sparse.eye_array(n)], format="csr")
    level = sides @ point
    lower = np.append(program.row_lower, program.lower)
    upper = np.append(program.row_upper, program.upper)
    room = np.append(level - lower, upper - level)
    limits = np.flatnonzero(room < FAR)
    is_upper, row = np.divmod(limits, len(level))
    sign, room = 2.0 * is_upper - 1, room[limits]
    room[np.abs(room) < 1e-3 * TOLERANCE] = 0
    price = np.hstack([prices, np.full((2, n), np.inf)]).ravel()[limits]
    dual = Program(
        value=-room,
        matrix=sparse.csr_array(sides[row].T * sign),
        row_lower=program.value,
        row_upper=program.value,
        lower=np.zeros(len(row)),
        upper=np.where(price > STEEP, np.inf, price),
    )
    try:
        found = backend.solve(dual, time_limit, presolve=False)
    except BackendError:
        return None
    if found.x is None or found.duals is None or found.objective is None:
        return found if found.status.cut_short else None
    if (found.x > np.minimum(price, STEEP) + TOLERANCE)[price > STEEP].any():
        return None
    objective = float(program.value @ point) + program.offset - found.objective
    duals = np.bincount(row, sign * found.x, len(level))[:-n].astype(float)
    return Outcome(Status.OPTIMAL, point - found.duals, objective, objective, duals)
