"""A network and its side constraints as an array problem, with one period and one assignment."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mineopt.backends.linear import LinearModel
from mineopt.decomposition.structure.network import Network
from mineopt.mine.precedence import Precedence
from mineopt.problem.constraints import Columns, Entries, SideConstraints, Terms
from mineopt.problem.extra_columns import find_units, price_misses
from mineopt.problem.problem import Assignments, Problem
from mineopt.runtime.arrays import Floats, Ints

DENSE = 0.5
"""A row with a coefficient for this share of the blocks is stored as an attribute."""
NO_COST = 1e-30
"""A cost of this share of the largest counts as none."""
ORDINARY_SPREAD = 100
"""An ordinary cost is at most so many times the lower quartile."""


class NetworkProblem(NamedTuple):
    """The array problem, with what leads back to the network's program."""

    problem: Problem
    block_of: Ints
    """Each node's block. Nodes that each need the other are one block."""
    row_unit: Floats
    """What each side constraint has been divided by."""


def network_problem(network: Network, model: LinearModel) -> NetworkProblem:
    program, is_node = network.program, network.is_node
    matrix, rows = _side_constraints(network, model)
    integer = np.zeros(len(is_node), bool) if program.integer is None else program.integer
    every = Columns(program.value, program.lower, program.upper, matrix, integer)
    rows, priced = price_misses(rows, every, ~is_node)
    columns = every.only(~is_node & ~priced & (program.lower != program.upper))
    precedence, block_of = _blocks(network)
    gather = sparse.csr_array((np.ones(len(block_of)), (np.arange(len(block_of)), block_of)))
    blocks, n_blocks = matrix[:, is_node] @ gather, precedence.n_blocks
    typical = np.sqrt(blocks.power(2).sum(axis=1) / np.maximum(np.diff(blocks.indptr), 1))
    row_unit, unit = find_units(columns, typical, math.sqrt(n_blocks))
    per_unit = sparse.diags_array(1 / row_unit)
    blocks = sparse.csr_array(per_unit @ blocks)
    columns = columns._replace(matrix=per_unit @ columns.matrix).in_units(unit)
    rows = rows._replace(
        lower=rows.lower / row_unit,
        upper=rows.upper / row_unit,
        under=rows.under * row_unit,
        over=rows.over * row_unit,
    )
    dense = np.diff(blocks.indptr) >= DENSE * n_blocks
    single = sparse.csc_array(sparse.diags_array(1.0 * ~dense) @ blocks).tocoo()  # sorted by block
    block, row = single.col.astype(np.int64), single.row.astype(np.int64)
    problem = Problem(
        precedence=precedence,
        assignments=Assignments(*np.zeros((3, 1), dtype=np.int64)),
        allowed=np.ones((n_blocks, 1), dtype=bool),
        cash=(program.value[is_node] @ gather).reshape(-1, 1),
        discount=np.ones((1, 1)),
        factor=np.ones(1),
        attributes=np.ascontiguousarray(blocks[dense].toarray().T),
        rows=rows,
        terms=Terms.of(0, np.flatnonzero(dense), np.arange(dense.sum())),
        entries=Entries(block, np.zeros_like(block), row, single.data),
        columns=columns if len(columns.value) else None,
        constant=program.offset,
        given_value_unit=ordinary_cost(program.value[is_node]),
    )
    return NetworkProblem(problem, block_of, row_unit)


def _blocks(network: Network) -> tuple[Precedence, Ints]:
    count, number = int(network.is_node.sum()), np.cumsum(network.is_node) - 1
    tail, head = number[network.tail], number[network.head]
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), (count, count))
    part = connected_components(graph, connection="strong")[1]
    block_of = pd.factorize(part)[0]  # in the model's own order, which keeps neighbours near
    tail, head = block_of[tail], block_of[head]
    apart = tail != head
    return Precedence.from_arcs(int(block_of.max()) + 1, tail[apart], head[apart]), block_of


def ordinary_cost(value: Floats) -> float:
    """Return the size of a term of the objective, even if most terms are prohibitive costs."""
    sizes = np.abs(value[value != 0])
    if not len(sizes):
        return 0.0
    low, median = np.quantile(sizes[sizes > NO_COST * sizes.max()], [0.25, 0.5], method="lower")
    return float(min(median, ORDINARY_SPREAD * low, value.max() if value.max() > 0 else median))


def _side_constraints(
    network: Network, model: LinearModel
) -> tuple[sparse.csr_array, SideConstraints]:
    """Return the side constraints, all hard, with a row for each node's tighter bounds."""
    program, chosen = network.program, network.side_constraints
    tight = np.flatnonzero(network.is_node & (program.upper - program.lower < 1))
    bounds = sparse.eye_array(len(program.value), format="csr")[tight]
    original = len(model.program.row_lower)
    labels = [model.label(row) if row < original else ("", 0) for row in chosen.tolist()]
    lower = np.append(program.row_lower[chosen], program.lower[tight])
    upper = np.append(program.row_upper[chosen], program.upper[tight])
    rows = SideConstraints.hard(lower, upper, labels + [("", 0)] * len(tight))
    return sparse.vstack([program.matrix[chosen], bounds], format="csr"), rows
