"""Changing "at" variables into "by" ones, in which slopes and reserves are precedence rows.

A row that lets at most one of some variables be 1 makes them a chain. Each is then the difference
of two running sums along it. The change is exact for any chains in any order, so a poor guess costs
speed and never validity.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends import Program
from mineopt.runtime.arrays import Bools, Floats, Ints

NONE = -1


def to_running_sums(program: Program) -> tuple[Program, sparse.csr_array] | None:
    """Rewrite a program in running sums, with the matrix that gives back the old variables.

    Its rows come first and in their order. It is None if no chain shows.

    Variable j becomes the sum `holder[j]` less the sum `before[j]`, each under a variable's number.
    """
    plus, minus, lower, upper = _unit_rows(program)
    sizes = np.diff(plus.indptr), np.diff(minus.indptr)
    both = (sizes[0] > 0) & (sizes[1] > 0)
    compares = both & ((upper == 0) & np.isinf(lower) | (lower == 0) & np.isinf(upper))
    capped = plus[(sizes[0] > 1) & (sizes[1] == 0) & (upper == 1)]
    floored = minus[(sizes[1] > 1) & (sizes[0] == 0) & (lower == -1)]
    at_most_one = sparse.vstack([capped, floored], format="csr")
    sides = sparse.vstack([plus[compares], minus[compares]], format="csr")

    holder, before = np.arange(len(program.value)), np.full(len(program.value), NONE)
    summed = np.zeros(len(holder), dtype=bool)
    # The slope rows hold nested sums, so the more of them hold a variable, the earlier it comes.
    uses = np.bincount(sides.indices, minlength=len(holder))
    for chain in _chains(at_most_one, sides, uses):
        chain = chain[np.argsort(-uses[chain], kind="stable")]
        before[chain[1:]], summed[chain] = chain[:-1], True

    # In a row x = y1 + ... + yn, the y's are a chain of their own between the two sums of x.
    equal = both & (lower == 0) & (upper == 0)
    for whole, parts, count in ((plus, minus, sizes[0]), (minus, plus, sizes[1])):
        for row in np.flatnonzero(equal & (count == 1)).tolist():
            x, chain = whole.indices[whole.indptr[row]], _members(parts, row)
            if program.upper[x] <= 1 and not (summed[chain] | (uses[chain] > 0)).any():
                before[chain], holder[chain[-1]] = [before[x], *chain[:-1]], holder[x]
                summed[chain] = summed[x] = True
    return _substitute(program, summed, holder, before) if summed.any() else None


def _unit_rows(program: Program) -> tuple[sparse.csr_array, sparse.csr_array, Floats, Floats]:
    """Return the rows that, once scaled, only add and subtract non-negative variables.

    Returns the variables that each adds, those that it subtracts, and its limits.
    """
    filled = np.flatnonzero(np.diff(program.matrix.indptr))
    matrix = program.matrix[filled]
    scale = np.abs(matrix.data[matrix.indptr[:-1]])
    odd = np.abs(matrix.data) != np.repeat(scale, np.diff(matrix.indptr))
    odd |= program.lower[matrix.indices] < 0
    unit = ~np.logical_or.reduceat(odd, matrix.indptr[:-1]) if len(filled) else odd
    rows, matrix = filled[unit], matrix[unit]
    lower, upper = np.array([program.row_lower[rows], program.row_upper[rows]]) / scale[unit]
    return (matrix > 0).astype(np.int32), (matrix < 0).astype(np.int32), lower, upper


def _chains(candidates: sparse.csr_array, sides: sparse.csr_array, uses: Ints) -> list[Ints]:
    """Choose disjoint chains, first those that hold most of the sums that slope rows compare.

    One that holds none is taken only if its variables are in no such row at all.
    """
    sides = sides[np.diff(sides.indptr) > 1]
    shared = (sides @ candidates.T).tocoo()
    whole = shared.data == np.diff(sides.indptr)[shared.row]
    held = np.bincount(shared.col[whole], minlength=candidates.shape[0])
    size = np.diff(candidates.indptr)
    taken, chains = np.zeros(len(uses), dtype=bool), []
    for row in np.lexsort([size, -held]):
        members = _members(candidates, row)
        if not taken[members].any() and (held[row] or not uses[members].any()):
            taken[members] = True
            chains.append(members)
    return chains


def _members(matrix: sparse.csr_array, row: int) -> Ints:
    members: Ints = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
    return members


def _substitute(
    program: Program, summed: Bools, holder: Ints, before: Ints
) -> tuple[Program, sparse.csr_array]:
    """Substitute the sums, which lie between 0 and 1. The old variables' bounds become rows."""
    n, follows = len(holder), np.flatnonzero(before != NONE)
    at = np.append(np.arange(n), follows), np.append(holder, before[follows])
    change = sparse.csr_array((np.repeat([1.0, -1.0], [n, len(follows)]), at), shape=(n, n))
    unused, integer = holder != np.arange(n), program.integer
    return replace(
        program,
        value=program.value @ change,
        matrix=sparse.vstack([program.matrix @ change, change[summed]], format="csr"),
        row_lower=np.append(program.row_lower, program.lower[summed]),
        row_upper=np.append(
            program.row_upper, np.where(program.upper < 1, program.upper, np.inf)[summed]
        ),
        lower=np.where(summed, 0, program.lower),
        upper=np.where(summed, ~unused, program.upper),
        integer=None if integer is None else np.where(summed, integer[summed].all(), integer),
    ), change
