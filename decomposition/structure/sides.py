"""A network and its side rows as an array problem, with one period and one option."""

import math

import numpy as np
from scipy import sparse

from mineopt.backends.linear import LinearModel
from mineopt.core.precedence import Precedence
from mineopt.core.problem import Columns, Entries, Options, Problem, Rows, Terms
from mineopt.core.types import Bools, Floats
from mineopt.decomposition.structure.network import Network

SCALING_PASSES = 20


def network_problem(network: Network, model: LinearModel) -> Problem:
    """Where the objective has a constant, the last extra column holds it."""
    program, is_node = network.program, network.is_node
    matrix, rows = _side_rows(network, model)
    rows, priced = _price_misses(network, matrix, rows)
    is_column = ~is_node & ~priced & (program.lower != program.upper)
    row_unit, column_unit = _units(matrix, is_node, is_column, program.upper - program.lower)
    matrix = sparse.csr_array(sparse.diags_array(1 / row_unit) @ matrix)
    rows = rows._replace(
        lower=rows.lower / row_unit,
        upper=rows.upper / row_unit,
        under=rows.under * row_unit,
        over=rows.over * row_unit,
    )

    unit, constant = column_unit[is_column], np.ones(int(program.offset != 0))
    columns = Columns(
        value=np.append(program.value[is_column] * unit, program.offset * constant),
        lower=np.append(program.lower[is_column] / unit, constant),
        upper=np.append(program.upper[is_column] / unit, constant),
        matrix=sparse.csr_array(matrix[:, is_column] @ sparse.diags_array(unit)),
    )
    columns.matrix.resize((len(row_unit), len(columns.value)))

    n_nodes, number = int(is_node.sum()), np.cumsum(is_node) - 1
    own = matrix[:, is_node].tocsc().tocoo()  # sorted by node
    node, row = own.col.astype(np.int64), own.row.astype(np.int64)
    return Problem(
        precedence=Precedence.from_arcs(n_nodes, number[network.tail], number[network.head]),
        options=Options(*np.zeros((3, 1), dtype=np.int64)),
        allowed=np.ones((n_nodes, 1), dtype=bool),
        cash=program.value[is_node].reshape(-1, 1),
        discount=np.ones((1, 1)),
        attributes=np.empty((n_nodes, 0)),
        rows=rows,
        terms=Terms(*np.empty((3, 0), dtype=np.int64)),
        entries=Entries(node, np.zeros_like(node), row, own.data),
        columns=columns if len(columns.value) else None,
        given_value_unit=ordinary_cost(program.value[is_node]),
    )


def ordinary_cost(value: Floats) -> float:
    """The size of a term of the objective. Most terms may be huge costs that bar a choice."""
    sizes = np.abs(value[value != 0])
    if not len(sizes):
        return 0.0
    low, median = np.quantile(sizes[sizes > 1e-30 * sizes.max()], [0.25, 0.5], method="lower")
    return float(min(median, 100 * low, value.max() if value.max() > 0 else median))


def _side_rows(network: Network, model: LinearModel) -> tuple[sparse.csr_array, Rows]:
    """All hard. A node whose bounds are tighter than 0 and 1 gets a row for them."""
    program, chosen = network.program, network.side_rows
    tight = np.flatnonzero(network.is_node & (program.upper - program.lower < 1))
    bounds = sparse.eye_array(len(program.value), format="csr")[tight]
    original = len(model.program.row_lower)
    labels = [
        model.limits.get(row) or (model.row_name(row) if row < original else "", 0)
        for row in chosen.tolist()
    ] + [("", 0)] * len(tight)
    rows = Rows(
        lower=np.append(program.row_lower[chosen], program.lower[tight]),
        upper=np.append(program.row_upper[chosen], program.upper[tight]),
        under=np.full(len(labels), np.inf),
        over=np.full(len(labels), np.inf),
        limit=tuple(key for key, _ in labels),
        period=np.array([period - 1 for _, period in labels], dtype=np.int64),
    )
    return sparse.vstack([program.matrix[chosen], bounds], format="csr"), rows


def _price_misses(network: Network, matrix: sparse.csr_array, rows: Rows) -> tuple[Rows, Bools]:
    """A column that only buys room in one row becomes that row's price. Returns which do."""
    program, by_column = network.program, matrix.tocsc()
    priced = (np.diff(by_column.indptr) == 1) & ~network.is_node & (program.value <= 0)
    priced &= (program.lower == 0) & np.isposinf(program.upper)
    at = by_column.indptr[:-1][priced]
    row, coefficient = by_column.indices[at], by_column.data[at]
    price = np.abs(program.value[priced] / coefficient)
    under, over = rows.under.copy(), rows.over.copy()
    np.minimum.at(under, row[coefficient > 0], price[coefficient > 0])
    np.minimum.at(over, row[coefficient < 0], price[coefficient < 0])
    return rows._replace(under=under, over=over), priced


def _units(
    matrix: sparse.csr_array, is_node: Bools, is_column: Bools, span: Floats
) -> tuple[Floats, Floats]:
    """A unit for each row and extra column, such that the master sees coefficients near 1.

    Rows with nodes take theirs from those. The rest follow from what they meet, and a column
    that no such chain reaches takes the `span` of its bounds.
    """
    nodes = matrix[:, is_node]
    row_unit = np.sqrt(nodes.power(2).sum(axis=1) / np.maximum(np.diff(nodes.indptr), 1))
    column_unit, reach = np.zeros(len(is_node)), math.sqrt(is_node.sum())
    entries = matrix.tocoo()
    row, column, size = (
        part[is_column[entries.col]] for part in (entries.row, entries.col, np.abs(entries.data))
    )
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
