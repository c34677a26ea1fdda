"""Cutting a binary's big-M down to what its row can use.

A solver counts 1e-9 as 0, so under an M of 1e15 a binary that is off still lets a million through.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends.contract import Program
from mineopt.runtime.arrays import Floats

EXCESS = 1e3
"""A big-M is left alone unless it is this many times what is needed."""
PASSES = 5
"""The number of passes of bound propagation."""
ROOM = 1e-6
"""The share by which an implied bound is widened."""


def without_big_ms(program: Program) -> Program:
    """Return a MIP with smaller big-Ms, the same solutions and a relaxation that is no weaker."""
    size = np.abs(program.matrix.data)
    if not program.is_mip or not size.any() or size.max() < EXCESS * size[size > 0].min():
        return program
    lower, upper = _implied_bounds(program)
    entries = program.matrix.tocoo()
    sign = np.where(np.isfinite(program.row_upper), 1.0, -1.0)
    one_sided = np.isinf(program.row_upper) != np.isinf(program.row_lower)
    limit = np.where(one_sided, np.where(sign > 0, program.row_upper, -program.row_lower), 0)
    row, column, coefficient = entries.row, entries.col, entries.data * sign[entries.row]

    assert program.integer is not None
    switch = (program.integer & (program.lower == 0) & (program.upper == 1))[column]
    most = _terms(coefficient, upper[column], lower[column])
    most[switch] = np.maximum(coefficient[switch], 0)
    excess = (np.bincount(row, most, len(limit)) - limit)[row]
    # With such a binary on, the row holds whatever the other variables are.
    large = switch & one_sided[row] & (excess > 0) & (-coefficient > EXCESS * excess)
    if not large.any():
        return program
    coefficient[large] = -2 * excess[large]
    matrix = sparse.csr_array((coefficient * sign[row], (row, column)), program.matrix.shape)
    # The row may be what implied a bound, which has to stay.
    return replace(program, matrix=matrix, lower=lower, upper=upper)


def _implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """Return the bounds that the rows put on the continuous variables, with room for rounding."""
    entries, n_rows = program.matrix.tocoo(), len(program.row_lower)
    row = np.append(entries.row, entries.row + n_rows)
    column, coefficient = np.tile(entries.col, 2), np.append(entries.data, -entries.data)
    limit = np.append(program.row_upper, -program.row_lower)[row]
    assert program.integer is not None
    wanted = ~program.integer[column] & np.isfinite(limit) & (coefficient != 0)
    lower, upper = program.lower.copy(), program.upper.copy()
    # The room never shrinks with the bounds, or a variable that must be 0 would end at 1e-30.
    size = np.abs(np.where(np.isfinite(limit), limit, 0))
    for _ in range(PASSES if wanted.any() else 0):
        least = _terms(coefficient, lower[column], upper[column])
        endless = np.isinf(least)
        least[endless] = 0
        known = wanted & (np.bincount(row, endless, 2 * n_rows)[row] == endless)
        room = limit - np.bincount(row, least, 2 * n_rows)[row] + least
        size = np.maximum(size, np.bincount(row, np.abs(least), 2 * n_rows)[row])
        room += ROOM * size
        rises, falls = known & (coefficient > 0), known & (coefficient < 0)
        np.minimum.at(upper, column[rises], room[rises] / coefficient[rises])
        np.maximum.at(lower, column[falls], room[falls] / coefficient[falls])
    return lower, upper


def _terms(coefficient: Floats, if_positive: Floats, if_negative: Floats) -> Floats:
    level = np.select([coefficient > 0, coefficient < 0], [if_positive, if_negative], 0)
    terms: Floats = coefficient * level
    return terms
