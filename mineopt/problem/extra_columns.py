"""Turning a linear model's other variables into prices and well-scaled extra columns."""

import numpy as np

from mineopt.problem.constraints import Columns, SideConstraints
from mineopt.runtime.arrays import Bools, Floats

SCALING_PASSES = 20
"""The longest chain of rows and columns along which a unit is handed on."""


def price_misses(
    rows: SideConstraints, columns: Columns, among: Bools
) -> tuple[SideConstraints, Bools]:
    """Turn each column that only buys room in one row into that row's price, and mark them."""
    by_column = columns.matrix.tocsc()
    priced = among & (np.diff(by_column.indptr) == 1) & (columns.value <= 0) & ~columns.integer
    priced &= (columns.lower == 0) & np.isposinf(columns.upper)
    at = by_column.indptr[:-1][priced]
    row, coefficient = by_column.indices[at], by_column.data[at]
    price = np.abs(columns.value[priced] / coefficient)
    under, over = rows.under.copy(), rows.over.copy()
    np.minimum.at(under, row[coefficient > 0], price[coefficient > 0])
    np.minimum.at(over, row[coefficient < 0], price[coefficient < 0])
    return rows._replace(under=under, over=over), priced


def find_units(columns: Columns, row_unit: Floats, reach: float) -> tuple[Floats, Floats]:
    """Return a unit for each row and column, such that the master sees coefficients near 1.

    The master divides a row by `reach` times its unit. Rows with blocks come with a `row_unit`
    above 0, and an integer keeps the unit 1. The rest follow from what they meet, and a column that
    no such chain reaches takes the span of its bounds.
    """
    entries, span = columns.matrix.tocoo(), columns.upper - columns.lower
    row, column, size = entries.row, entries.col, np.abs(entries.data)
    column_unit = columns.integer.astype(float)
    for sweep in range(2 * SCALING_PASSES):
        if sweep == SCALING_PASSES:
            column_unit = np.where((column_unit == 0) & np.isfinite(span), span, column_unit)
        largest, known = np.zeros(len(column_unit)), row_unit[row] > 0
        np.maximum.at(largest, column[known], size[known] / row_unit[row[known]])
        np.divide(reach, largest, out=column_unit, where=(column_unit == 0) & (largest > 0))
        largest = np.zeros(len(row_unit))
        np.maximum.at(largest, row, size * column_unit[column] / reach)
        row_unit = np.where(row_unit > 0, row_unit, largest)
    return np.where(row_unit > 0, row_unit, 1.0), np.where(column_unit > 0, column_unit, 1.0)
