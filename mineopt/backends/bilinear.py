"""Scaling a program with bilinear rows, in which a share multiplies a bounded load."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends.contract import Backend, Outcome, Program
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock


def solve_bilinear(
    backend: Backend, program: Program, time_limit: float | Clock, gap: float, start: Floats | None
) -> Outcome:
    """Solve with each load measured in its bound, so that the products stay what they are."""
    assert program.products is not None
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    product, _, load = program.products.T
    unit, bounded = np.ones(len(reach)), np.isfinite(reach)
    unit[product] = unit[load] = np.where(bounded & (reach > 0), reach, 1)[load]
    size = (abs(program.matrix) @ sparse.diags_array(unit * bounded)).max(axis=1).toarray()
    rows = sparse.diags_array(1 / (size := np.where(size > 0, size, 1))) @ program.matrix
    # A variable with no bound, as a deviation is, takes the unit of the rows that it is in.
    largest = abs(rows).max(axis=0).toarray()
    np.divide(
        1, largest, out=unit, where=~bounded & (largest > 0) & ~np.asarray(program.integer, bool)
    )
    money = float(np.abs(program.value * unit)[bounded].max(initial=0)) or 1.0
    scaled = replace(
        program,
        value=program.value * unit / money,
        matrix=sparse.csr_array(rows @ sparse.diags_array(unit)),
        row_lower=program.row_lower / size,
        row_upper=program.row_upper / size,
        lower=program.lower / unit,
        upper=program.upper / unit,
        offset=program.offset / money,
    )
    found = backend.solve(scaled, time_limit, gap, None if start is None else start / unit)
    if found.x is None or found.objective is None:
        return replace(found, bound=found.bound * money)
    return Outcome(found.status, found.x * unit, found.objective * money, found.bound * money)
