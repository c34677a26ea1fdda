"""Keeping CPLEX's presolve from taking a narrow limit in an exported file for a clique.

CPLEX 22.2 reads a row over binaries that admits just one of them as "at most one of these". It
overlooks the row's negative terms, and proves a wrong optimum. With the sum in a variable of its
own, it does not. Our own calls to CPLEX turn that reduction off instead.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends.contract import Program
from mineopt.runtime.arrays import Ints


def with_sums_apart(program: Program, rows: Iterable[int]) -> tuple[Program, Ints]:
    """Give each clique-like row's sum a variable of its own, and return those rows too.

    The sums of `rows` must never be negative. Without that bound, CPLEX would undo the change.
    """
    if program.integer is None:
        return program, np.empty(0, np.int64)
    narrow = np.array([row for row in rows if _looks_like_a_clique(program, row)], np.int64)
    count = len(narrow)
    at = -np.ones(count), (narrow, np.arange(count))
    sums = sparse.csr_array(at, (len(program.row_lower), count))
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[narrow] = row_upper[narrow] = 0
    apart = program.with_columns(sums, 0, 0, program.row_upper[narrow])
    return replace(apart, row_lower=row_lower, row_upper=row_upper) if count else program, narrow


def _looks_like_a_clique(program: Program, row: int) -> bool:
    assert program.integer is not None
    span = slice(*program.matrix.indptr[row : row + 2])
    coefficients = program.matrix.data[span]
    if not program.integer[program.matrix.indices[span]].all() or coefficients.min(initial=0) >= 0:
        return False
    return bool(coefficients.max() <= program.row_upper[row] < 2 * coefficients.max())
