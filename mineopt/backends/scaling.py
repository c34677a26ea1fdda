"""Scaling a program: solvers' tolerances are absolute, and a mine's figures are in millions."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends.big_m import without_big_ms
from mineopt.backends.contract import (
    INFINITE,
    SMALLEST,
    TOLERANCE,
    Backend,
    Outcome,
    Program,
    Status,
)
from mineopt.backends.tiers import FAINT, solve_in_tiers
from mineopt.backends.verification import verified
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock, as_clock
from mineopt.runtime.errors import NumericalError

WIDEST = 1e7
"""The largest size that a scaled coefficient may have."""
PASSES = 8
"""The passes of geometric scaling over the variables that no integer gives a size."""


def solve_scaled(
    backend: Backend,
    program: Program,
    time_limit: float | Clock,
    gap: float,
    start: Floats | None = None,
) -> Outcome:
    """Solve with rows, variables and objective brought near 1, and check the answer unscaled.

    Raises
    ------
    NumericalError
        If the coefficients lie too far apart for an answer that passes the check.
    """
    clock, tight = as_clock(time_limit), without_big_ms(program)
    row, unit = _sizes(tight)
    scaled = _scaled(tight, row, unit)
    _refuse_lost_coefficients(scaled)
    best, fault = None, None
    for money in _sizes_of_money(scaled.value):
        in_units = replace(scaled, value=scaled.value / money, offset=scaled.offset / money)
        point = None if start is None else start / unit
        found = solve_in_tiers(backend, in_units, clock, gap, point)
        x = None if found.x is None else found.x * unit
        duals = None if found.duals is None else found.duals * money / row
        unscaled = Outcome(found.status, x, None, found.bound * money, duals)
        try:
            _refuse_lost_limits(scaled, found)
            outcome = verified(program, unscaled, unit, money)
        except NumericalError as error:
            fault = fault or error
            continue
        if best is None or (outcome.x is not None and outcome.bound < best.bound):
            best = outcome
        if _is_settled(best, gap) or clock.expired:
            break
    # A MIP's loose bound shows as a gap, but an LP's would pass for its optimum.
    if fault and (best is None or not (program.is_mip or _is_settled(best, gap))):
        raise fault
    assert best
    if clock.expired and not _is_settled(best, gap):
        return replace(best, status=Status.TIME_LIMIT)
    return best


def _is_settled(outcome: Outcome, gap: float) -> bool:
    """Tell whether another scale of the objective has nothing to add."""
    if outcome.status is not Status.OPTIMAL or outcome.objective is None:
        return True
    size = max(abs(outcome.objective), abs(outcome.bound))
    return outcome.bound - outcome.objective <= (gap + 100 * TOLERANCE) * size


def _sizes_of_money(value: Floats) -> Iterator[float]:
    """Give the median cost, then the median of those too faint beside it, and so on."""
    costs = np.abs(value[value != 0])
    if not len(costs):
        yield 1.0
    while len(costs):
        yield (money := float(_power_of_two(np.log2(np.quantile(costs, 0.5, method="lower")))))
        costs = costs[costs < FAINT * money]


def _sizes(program: Program) -> tuple[Floats, Floats]:
    """Return the size of each row and of each variable, in powers of two, which cost no digits.

    Integers and shares have the size 1. A row takes its size from them, and then gives one to its
    other variables, and so on outward. So a loan in dollars is measured as the row that holds it.
    """
    entries = program.matrix.tocoo()
    real = entries.data != 0
    row, column, size = entries.row[real], entries.col[real], np.log2(np.abs(entries.data[real]))
    n_rows, n_columns = program.matrix.shape
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    anchored = (reach == 1) if program.integer is None else (reach == 1) | program.integer
    most = np.log2(np.where(reach > 0, reach, np.inf))
    unit = np.where(anchored, 0.0, np.nan)

    while (known := np.isfinite(unit[column])).any():
        level = _mean(row[known], (size + unit[column])[known], n_rows)
        if not (new := ~known & np.isfinite(level[row])).any():
            break
        least = np.full(n_columns, np.nan)
        np.fmin.at(least, column[new], (level[row] - size)[new])
        unit = np.where(np.isnan(unit), np.minimum(least, most), unit)
    if (apart := np.isnan(unit)).any():
        rest = apart[column]
        unit[apart] = _balanced(program, row[rest], column[rest], size[rest], apart)
        unit[apart] = np.minimum(unit, most)[apart]

    size += unit[column]
    largest = np.full(n_rows, np.nan)
    np.fmax.at(largest, row, size)
    level = np.maximum(_mean(row, size, n_rows), largest - math.log2(WIDEST))
    return _power_of_two(np.nan_to_num(level)), _power_of_two(unit)


def _balanced(program: Program, row: Ints, column: Ints, size: Floats, apart: Bools) -> Floats:
    """Return the logarithms of sizes for the variables that no row links to an integer.

    They are scaled geometrically. Each connected part then gets one factor, which brings its least
    limit to 1 unless that is mere noise.
    """
    from scipy.sparse.csgraph import connected_components

    n_rows, n_columns = program.matrix.shape
    unit: Floats = np.zeros(n_columns)
    for _ in range(PASSES):
        level = _mean(row, size + unit[column], n_rows)
        unit = np.nan_to_num(_mean(column, level[row] - size, n_columns))
    links = sparse.coo_array((np.ones(len(row)), (row, n_rows + column)), (n_rows + n_columns,) * 2)
    part = connected_components(links, directed=False)[1]
    shift = np.zeros(part.max() + 1)
    # A variable's bound is often a mere large number, so the rows' limits have the last word.
    for lower, upper, logs, where in (
        (program.lower, program.upper, unit, part[n_rows:]),
        (program.row_lower, program.row_upper, level, part[:n_rows]),
    ):
        limits = np.abs([lower, upper])
        scaled = np.log2(np.where(limits > 0, limits, np.inf).min(axis=0)) - logs
        order = np.flatnonzero(np.isfinite(scaled))
        order = order[np.lexsort([scaled[order], where[order]])]
        parts, first, counts = np.unique(where[order], return_index=True, return_counts=True)
        least, median = scaled[order[first]], scaled[order[first + (counts - 1) // 2]]
        shift[parts] = np.maximum(least, median + math.log2(TOLERANCE))
    unit += shift[part[n_rows:]]
    return unit[apart]


def _scaled(program: Program, row: Floats, unit: Floats) -> Program:
    """Return the scaled program, with each fixed variable's value moved into the constant."""
    fixed = program.lower == program.upper
    return replace(
        program,
        value=np.where(fixed, 0, program.value * unit),
        offset=program.offset + float(program.value[fixed] @ program.lower[fixed]),
        matrix=sparse.csr_array(
            sparse.diags_array(1 / row) @ program.matrix @ sparse.diags_array(unit)
        ),
        row_lower=program.row_lower / row,
        row_upper=program.row_upper / row,
        lower=program.lower / unit,
        upper=program.upper / unit,
    )


def _refuse_lost_coefficients(scaled: Program) -> None:
    """Refuse a coefficient so small that the solver would drop it, which no check could show."""
    entries = scaled.matrix.tocoo()
    tiny = np.flatnonzero((entries.data != 0) & (np.abs(entries.data) <= SMALLEST))
    reach = np.maximum(np.abs(scaled.lower), np.abs(scaled.upper))[entries.col[tiny]]
    if (lost := np.abs(entries.data[tiny]) * reach > TOLERANCE).any():
        row = int(entries.row[tiny[lost.argmax()]])
        raise NumericalError("it would take a coefficient for 0", row)


def _refuse_lost_limits(scaled: Program, found: Outcome) -> None:
    limits = np.abs(np.hstack([scaled.row_lower, scaled.row_upper, scaled.lower, scaled.upper]))
    if found.status is Status.UNBOUNDED and (limits[np.isfinite(limits)] >= INFINITE).any():
        raise NumericalError("it takes a limit for infinite, and then finds no optimum")


def _mean(group: Ints, numbers: Floats, n_groups: int) -> Floats:
    """Return each group's mean, or NaN for an empty group."""
    counts = np.bincount(group, minlength=n_groups)
    return np.bincount(group, numbers, n_groups) / np.where(counts > 0, counts, np.nan)


def _power_of_two(logarithm: Floats) -> Floats:
    power: Floats = 2.0 ** np.rint(logarithm)
    return power
