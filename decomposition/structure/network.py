"""The rows that say that one variable between 0 and 1 is at most another."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from mineopt.backends import Program
from mineopt.backends.linear import LinearModel
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InfeasibleError

CLOSE = 1e-9


class Network(NamedTuple):
    """A program in which each `tail` is at most its `head`, and the `side_constraints` hold.

    Its other rows are implied by those and by its bounds. A fixed variable is in no row.
    """

    program: Program
    is_node: Bools
    tail: Ints
    head: Ints
    side_constraints: Ints


def find_network(program: Program, model: LinearModel) -> Network:
    """Find the network, keeping the rows' numbers. In a MIP, only an integer can be a node."""
    matrix = program.matrix.copy()
    matrix.eliminate_zeros()
    program = replace(program, matrix=matrix)
    # A mine's limit stays a row, or a conflict could not name it.
    plain = np.ones(matrix.shape[0], dtype=bool)
    plain[list(model.limits)] = False
    single = plain & (np.diff(matrix.indptr) == 1)
    lower, upper = _bounds_from(program, np.flatnonzero(single))

    row, tail, head = _orderings(program, plain)
    whole = np.ones(len(lower), bool) if program.integer is None else program.integer
    if program.integer is not None:
        lower[whole], upper[whole] = np.ceil(lower[whole] - CLOSE), np.floor(upper[whole] + CLOSE)
    unit = _reach(tail, head, lower >= 0) & _reach(head, tail, upper <= 1) & whole
    row, tail, head = (part[unit[tail] & unit[head]] for part in (row, tail, head))
    lower = np.where(unit, np.maximum(lower, _reach(tail, head, unit & (lower >= 1))), lower)
    upper = np.where(unit, np.minimum(upper, ~_reach(head, tail, unit & (upper <= 0))), upper)
    if (lower > upper + CLOSE * np.maximum(np.abs(upper), 1)).any():
        raise InfeasibleError(
            f"{model.origin}: infeasible: the variables' bounds contradict each other or the "
            "precedence rows"
        )
    upper = np.maximum(lower, upper)

    settled = unit & ((lower == 1) | (upper == 0))
    live = ~settled[tail] & ~settled[head]
    is_node = (lower == 0) & (upper == 1) & whole
    is_node[tail[live]] = is_node[head[live]] = True
    program = _without(replace(program, lower=lower, upper=upper), (lower == upper) & ~is_node)

    side = ~single & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    side[row] = False
    noise = CLOSE * (1 + abs(matrix) @ np.where(lower == upper, np.abs(lower), 0))
    met = (program.row_lower <= noise) & (program.row_upper >= -noise)
    side &= (np.diff(program.matrix.indptr) > 0) | ~met
    return Network(program, is_node, tail[live], head[live], np.flatnonzero(side))


def _bounds_from(program: Program, rows: Ints) -> tuple[Floats, Floats]:
    """Return the variables' bounds, tightened by these rows of one variable each."""
    at = program.matrix.indptr[rows]
    column, coefficient = program.matrix.indices[at], program.matrix.data[at]
    ends = np.array([program.row_lower[rows], program.row_upper[rows]]) / coefficient
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, column, np.where(coefficient > 0, *ends))
    np.minimum.at(upper, column, np.where(coefficient > 0, *ends[::-1]))
    return lower, upper


def _orderings(program: Program, among: Bools) -> tuple[Ints, Ints, Ints]:
    """Find each row that says just `tail <= head` between 0 and 1. An equality counts twice."""
    matrix = program.matrix
    row = np.flatnonzero(among & (np.diff(matrix.indptr) == 2))
    at = matrix.indptr[row]
    opposite = matrix.data[at] == -matrix.data[at + 1]
    row, at = row[opposite], at[opposite]
    second_is_plus = matrix.data[at] < 0
    plus, minus = matrix.indices[at + second_is_plus], matrix.indices[at + ~second_is_plus]
    lower, upper = np.array([program.row_lower[row], program.row_upper[row]]) / abs(matrix.data[at])
    pure = ((lower == 0) | (lower <= -1)) & ((upper == 0) | (upper >= 1))
    up, down = pure & (upper == 0), pure & (lower == 0)
    return (
        np.concatenate([row[up], row[down]]),
        np.concatenate([plus[up], minus[down]]),
        np.concatenate([minus[up], plus[down]]),
    )


def _reach(tail: Ints, head: Ints, seeds: Bools) -> Bools:
    """Return the seeds, and all that arcs lead to from them."""
    if not (seeds[tail] & ~seeds[head]).any():
        return seeds
    source, first = len(seeds), np.flatnonzero(seeds)
    ends = np.append(tail, np.full(len(first), source)), np.append(head, first)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(source + 1, source + 1))
    reached = np.zeros(source + 1, dtype=bool)
    reached[breadth_first_order(graph, source, return_predecessors=False)] = True
    return reached[:-1]


def _without(program: Program, fixed: Bools) -> Program:
    """Move the fixed variables into the limits and the objective's constant."""
    level = np.where(fixed, program.lower, 0)
    used = program.matrix @ level
    matrix = program.matrix.copy()
    matrix.data[fixed[matrix.indices]] = 0
    matrix.eliminate_zeros()
    return replace(
        program,
        value=np.where(fixed, 0, program.value),
        offset=program.offset + float(program.value @ level),
        matrix=matrix,
        row_lower=program.row_lower - used,
        row_upper=program.row_upper - used,
    )
