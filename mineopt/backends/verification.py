"""Checking a solver's answer and bound in the program as it was before scaling."""

import numpy as np

from mineopt.backends.contract import Outcome, Program, Status
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import NumericalError

TOLERANCE = 1e-6
"""The error allowed, as a share of the sum of the terms. Solvers are asked for far less."""
NOISE = 1e-8
"""A reduced cost below this share of its terms counts as 0."""


def verified(program: Program, found: Outcome, unit: Floats, money: float) -> Outcome:
    """Return the outcome with whole integers, and with the objective that the program gives it.

    `unit` is the size of each variable, and `money` that of a term of the objective.

    Raises
    ------
    NumericalError
        If the solution breaks a row or beats the bound, or an LP's duals do not prove the bound.
    """
    if found.x is None:
        return found
    x = np.clip(found.x, program.lower, program.upper)
    x = x if program.integer is None else np.where(program.integer, x.round(), x)
    _check_rows(program, x, unit)
    objective = float(program.value @ x) + program.offset
    slack = TOLERANCE * max(abs(objective), abs(objective - program.offset), money)
    if objective > found.bound + slack:
        raise NumericalError(
            f"its solution is worth {objective:.10g}, above its bound of {found.bound:.10g}"
        )
    if found.status is Status.OPTIMAL and found.duals is not None:
        unproven = _duality_gap(program, x, found.duals, unit, money)
        if not max(unproven, found.bound - objective) <= slack:
            raise NumericalError(f"its duals do not prove that {objective:.10g} is the optimum")
    return Outcome(found.status, x, objective, max(found.bound, objective), found.duals)


def broken_part(program: Program, x: Floats) -> tuple[str, int] | None:
    """Return the first `row`, `bounds` or `integer` that a solution breaks, with its number."""
    activity, room = program.matrix @ x, TOLERANCE * (abs(program.matrix) @ np.abs(x) + 1)
    slack = TOLERANCE * (np.abs(x) + 1)
    kept = {
        "bounds": (x >= program.lower - slack) & (x <= program.upper + slack),
        "integer": (x == x.round()) | (True if program.integer is None else ~program.integer),
        "row": (activity >= program.row_lower - room) & (activity <= program.row_upper + room),
    }
    return next(((kind, int(each.argmin())) for kind, each in kept.items() if not each.all()), None)


def _check_rows(program: Program, x: Floats, unit: Floats) -> None:
    matrix, activity = program.matrix, program.matrix @ x
    miss = np.maximum(program.row_lower - activity, activity - program.row_upper)
    terms = abs(matrix) @ np.abs(x)
    for row in np.flatnonzero(miss > TOLERANCE * terms):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        sizes = np.sort(np.abs(matrix.data[span]) * unit[matrix.indices[span]])
        # The lower median, which neither a big-M nor a coefficient near 0 moves.
        typical = sizes[(len(sizes) - 1) // 2] if len(sizes) else 1.0
        if miss[row] > TOLERANCE * typical:
            raise NumericalError(f"its solution misses a limit by {miss[row]:.3g}", int(row))


def _duality_gap(program: Program, x: Floats, duals: Floats, unit: Floats, money: float) -> float:
    """Return how far the bound that these duals prove lies above the value of `x`."""
    limit = np.where(duals > 0, program.row_upper, program.row_lower)
    duals = np.where(np.isfinite(limit), duals, 0)
    room = np.where(duals != 0, limit - program.matrix @ x, 0)
    reduced = program.value - duals @ program.matrix
    distance = np.where(reduced > 0, program.upper, program.lower) - x
    noise = NOISE * (np.abs(program.value) + np.abs(duals) @ abs(program.matrix) + money / unit)
    distance[np.abs(reduced) <= noise] = 0
    return float(np.abs(duals) @ np.abs(room) + reduced @ distance)
