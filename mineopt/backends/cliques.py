"""Keeping CPLEX's presolve from taking a narrow limit in an exported file for a clique.

CPLEX 22.2 reads a row over binaries that admits just one of them as "at most one of these". It
overlooks the row's negative terms, and proves a wrong optimum. With the sum in a variable of its
own, it does not. Our own calls to CPLEX turn that reduction off instead.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from mineopt.backends.streamed import Rows, StreamedModel
from mineopt.runtime.arrays import Bools, Floats


def with_sums_apart(model: StreamedModel) -> StreamedModel:
    """Give the sum of each clique-like maximum of tonnes a variable of its own.

    That variable must never be negative. Without that bound, CPLEX would undo the change.
    """
    integer, capped = model.columns.integer, pa.array(list(model.tonnages), pa.string())
    if integer is None or not model.tonnages:
        return model
    most = np.array(list(model.tonnages.values()))
    wider = model.with_columns(pa.array([f"{name}#sum" for name in model.tonnages]), 0, 0, most)

    def rows() -> Iterator[Rows]:
        for matrix, lower, upper, names in model.rows():
            number = pc.index_in(names, capped).fill_null(-1).to_numpy()
            narrow = [
                row
                for row in np.flatnonzero(number >= 0)
                if _looks_like_a_clique(matrix[[row]], upper[row], integer)
            ]
            if narrow:
                at = -np.ones(len(narrow)), (narrow, number[narrow])
                sums = sparse.csr_array(at, (len(lower), len(model.tonnages)))
                matrix = sparse.hstack([matrix, sums], format="csr")
                lower, upper = lower.copy(), upper.copy()
                lower[narrow] = upper[narrow] = (
                    upper[narrow] - most[number[narrow]]
                )  # less fixed tonnes
            yield Rows(matrix, lower, upper, names)

    return wider._replace(rows=rows)


def _looks_like_a_clique(row: sparse.csr_array, upper: float, integer: Bools) -> bool:
    coefficients: Floats = row.data
    if not integer[row.indices].all() or coefficients.min(initial=0) >= 0:
        return False
    return bool(coefficients.max() <= upper < 2 * coefficients.max())
