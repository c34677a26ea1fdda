"""Solving an LP by way of its dual, from a point near its optimum.

Measured from that point, the dual's slack basis stands for the point itself. So any backend's dual
simplex starts there, with no basis passed, and crosses the kinks of priced rows in one step.
"""

import numpy as np
from scipy import sparse

from mineopt.backends.contract import TOLERANCE, Backend, Outcome, Program, Status
from mineopt.core.errors import BackendError
from mineopt.core.types import Floats


def solve_near(
    backend: Backend, program: Program, prices: Floats, point: Floats, time_limit: float
) -> Outcome | None:
    """None if the dual has no optimum, or the backend refuses it.

    `prices` are 2 x rows: of a unit under each row's lower limit, and over its upper. An infinite
    one makes that side hard. The objective returned is less the price of what is missed.
    """
    n = len(point)
    sides = sparse.vstack([program.matrix, sparse.eye_array(n)], format="csr")
    level = sides @ point
    room = np.concatenate(
        [
            level - np.append(program.row_lower, program.lower),
            np.append(program.row_upper, program.upper) - level,
        ]
    )
    limits = np.flatnonzero(np.isfinite(room))
    is_upper, row = np.divmod(limits, len(level))
    sign, room = 2.0 * is_upper - 1, room[limits]
    room[np.abs(room) < 1e-3 * TOLERANCE] = 0
    dual = Program(
        value=-room,
        matrix=sparse.csr_array(sides[row].T * sign),
        row_lower=program.value,
        row_upper=program.value,
        lower=np.zeros(len(row)),
        upper=np.hstack([prices, np.full((2, n), np.inf)]).ravel()[limits],
    )
    try:
        found = backend.solve(dual, time_limit, presolve=False)
    except BackendError:
        return None
    if found.x is None or found.duals is None or found.objective is None:
        return found if found.status is Status.TIME_LIMIT else None
    objective = float(program.value @ point) + program.offset - found.objective
    duals = np.bincount(row, sign * found.x, len(level))[:-n].astype(float)
    return Outcome(Status.OPTIMAL, point - found.duals, objective, objective, duals)
