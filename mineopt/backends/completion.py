"""Completing a solution of which some variables are given."""

import math

import numpy as np

from mineopt.backends import Status
from mineopt.backends.contract import Program
from mineopt.backends.registry import open_backend
from mineopt.backends.scaling import solve_scaled
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError

ROOM = 1e-9
"""The share of its given terms by which a row may be missed, as their sum is not exact."""


def with_best_rest(
    program: Program,
    given: Floats,
    free: Bools,
    share: float = ROOM,
    limit: float | Clock = math.inf,
) -> Floats | None:
    """Return all variables' levels with the `free` ones at their best, or None if none will do."""
    levels = given.copy()
    used, room = program.matrix @ given, share * (abs(program.matrix) @ np.abs(given))
    lower, upper = program.row_lower - used, program.row_upper - used
    matrix = program.matrix[:, free]
    for left in (lower, upper):  # the scaling would take a rounding error for a row's size
        left[np.abs(left) <= room] = 0
    open_ = np.diff(matrix.indptr) > 0
    if (((lower > room) | (upper < -room)) & ~open_).any():
        return None
    if not free.any():
        return levels
    for widened in (0 * room, room):
        rest = Program(
            program.value[free],
            matrix[open_],
            (lower - widened)[open_],
            (upper + widened)[open_],
            program.lower[free],
            program.upper[free],
            None if program.integer is None else program.integer[free],
        )
        with open_backend("highs") as backend:
            outcome = solve_scaled(backend, rest, limit, 0)
        if outcome.status is Status.UNBOUNDED:
            raise InputError("the model is unbounded: a variable can gain without limit")
        if outcome.x is not None:
            levels[free] = outcome.x
            return levels
    return None
