"""A network and its side constraints as an array problem, with one period and one assignment."""

import math

import numpy as np
from scipy import sparse

from mineopt.backends.linear import LinearModel
from mineopt.decomposition.structure.network import Network
from mineopt.mine.precedence import Precedence
from mineopt.problem.constraints import Columns, Entries, SideConstraints, Terms
from mineopt.problem.extra_columns import find_units, price_misses
from mineopt.problem.problem import Assignments, Problem
from mineopt.runtime.arrays import Floats

NO_COST = 1e-30
"""A cost of this share of the largest counts as none."""
ORDINARY_SPREAD = 100
"""An ordinary cost is at most so many times the lower quartile."""


def network_problem(network: Network, model: LinearModel) -> Problem:
    program, is_node = network.program, network.is_node
    matrix, rows = _side_constraints(network, model)
    every = Columns.continuous(program.value, program.lower, program.upper, matrix)
    rows, priced = price_misses(rows, every, ~is_node)
    columns = every.only(~is_node & ~priced & (program.lower != program.upper))
    nodes = matrix[:, is_node]
    typical = np.sqrt(nodes.power(2).sum(axis=1) / np.maximum(np.diff(nodes.indptr), 1))
    row_unit, unit = find_units(columns, typical, math.sqrt(is_node.sum()))
    per_unit = sparse.diags_array(1 / row_unit)
    matrix = sparse.csr_array(per_unit @ matrix)
    columns = columns._replace(matrix=per_unit @ columns.matrix).in_units(unit)
    rows = rows._replace(
        lower=rows.lower / row_unit,
        upper=rows.upper / row_unit,
        under=rows.under * row_unit,
        over=rows.over * row_unit,
    )

    n_nodes, number = int(is_node.sum()), np.cumsum(is_node) - 1
    own = matrix[:, is_node].tocsc().tocoo()  # sorted by node
    node, row = own.col.astype(np.int64), own.row.astype(np.int64)
    return Problem(
        precedence=Precedence.from_arcs(n_nodes, number[network.tail], number[network.head]),
        assignments=Assignments(*np.zeros((3, 1), dtype=np.int64)),
        allowed=np.ones((n_nodes, 1), dtype=bool),
        cash=program.value[is_node].reshape(-1, 1),
        discount=np.ones((1, 1)),
        factor=np.ones(1),
        attributes=np.empty((n_nodes, 0)),
        rows=rows,
        terms=Terms.of([], [], []),
        entries=Entries(node, np.zeros_like(node), row, own.data),
        columns=columns if len(columns.value) else None,
        constant=program.offset,
        given_value_unit=ordinary_cost(program.value[is_node]),
    )


def ordinary_cost(value: Floats) -> float:
    """The size of a term of the objective. Most terms may be huge costs that bar a choice."""
    sizes = np.abs(value[value != 0])
    if not len(sizes):
        return 0.0
    low, median = np.quantile(sizes[sizes > NO_COST * sizes.max()], [0.25, 0.5], method="lower")
    return float(min(median, ORDINARY_SPREAD * low, value.max() if value.max() > 0 else median))


def _side_constraints(
    network: Network, model: LinearModel
) -> tuple[sparse.csr_array, SideConstraints]:
    """All hard. A node whose bounds are tighter than 0 and 1 gets a row for them."""
    program, chosen = network.program, network.side_constraints
    tight = np.flatnonzero(network.is_node & (program.upper - program.lower < 1))
    bounds = sparse.eye_array(len(program.value), format="csr")[tight]
    original = len(model.program.row_lower)
    labels = [
        model.limits.get(row) or (model.row_name(row) if row < original else "", 0)
        for row in chosen.tolist()
    ] + [("", 0)] * len(tight)
    rows = SideConstraints(
        lower=np.append(program.row_lower[chosen], program.lower[tight]),
        upper=np.append(program.row_upper[chosen], program.upper[tight]),
        under=np.full(len(labels), np.inf),
        over=np.full(len(labels), np.inf),
        limit=tuple(key for key, _ in labels),
        period=np.array([period - 1 for _, period in labels], dtype=np.int64),
    )
    return sparse.vstack([program.matrix[chosen], bounds], format="csr"), rows
