"""The rows that say that one variable between 0 and 1 is at most another."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mineopt.backends import Program
from mineopt.backends.linear import LinearModel
from mineopt.decomposition.structure.running_sums import SAME, Rewritten, without_noise
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InfeasibleError

CLOSE = 1e-9


class Network(NamedTuple):
    """A model as side constraints and an acyclic graph, in which each `tail` is at most its `head`.

    The model's other rows follow from those and from the bounds. A variable that is fixed and is
    no node stands in no row.
    """

    program: Program
    """The side constraints alone."""
    rows: Ints
    """Each one's number in the model, or -1 for one that has been added."""
    change: sparse.csr_array
    """Gives the model's variables from the network's."""
    is_node: Bools
    tail: Ints
    head: Ints
    linked: Bools
    """For each arc, whether it joins two neighbours in a running sum."""

    @property
    def whole(self) -> Bools:
        """For each variable, whether it must be an integer."""
        integer = self.program.integer
        return np.zeros(len(self.is_node), dtype=bool) if integer is None else integer

    def with_arcs(self, chosen: Bools | Ints) -> "Network":
        tail, head, linked = self.tail[chosen], self.head[chosen], self.linked[chosen]
        return self._replace(tail=tail, head=head, linked=linked)

    def with_side_constraints(self, chosen: Bools) -> "Network":
        return self._replace(program=self.program.with_rows(chosen), rows=self.rows[chosen])

    def with_more(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> "Network":
        """Return the network with further side constraints."""
        program = replace(
            self.program,
            matrix=sparse.vstack([self.program.matrix, matrix], format="csr"),
            row_lower=np.append(self.program.row_lower, lower),
            row_upper=np.append(self.program.row_upper, upper),
        )
        return self._replace(program=program, rows=np.append(self.rows, np.full(len(lower), -1)))

    def merged(self, target: Ints) -> "Network":
        """Give each variable the level of its target, which must be its own target."""
        program, n = self.program, len(target)
        if not (gone := target != np.arange(n)).any():
            return self
        change = sparse.csr_array((np.ones(n), target, np.arange(n + 1)), (n, n))
        lower, upper = program.lower.copy(), program.upper.copy()
        np.maximum.at(lower, target, program.lower)
        np.minimum.at(upper, target, program.upper)
        lower[gone] = upper[gone] = 0
        matrix = without_noise(program.matrix, change)
        program = replace(
            program, value=program.value @ change, matrix=matrix, lower=lower, upper=upper
        )
        tail, head, is_node = target[self.tail], target[self.head], self.is_node & ~gone
        found = Network(program, self.rows, self.change @ change, is_node, tail, head, self.linked)
        return found.with_arcs(tail != head)

    def without_constants(self, fixed: Bools) -> "Network":
        """Move some fixed variables into the limits and the objective's constant."""
        program, level = self.program, np.where(fixed, self.program.lower, 0)
        used, noise = program.matrix @ level, CLOSE * (1 + abs(program.matrix) @ np.abs(level))
        matrix = program.matrix.copy()
        matrix.data[fixed[matrix.indices]] = 0
        matrix.eliminate_zeros()
        program = replace(
            program,
            value=np.where(fixed, 0, program.value),
            offset=program.offset + float(program.value @ level),
            matrix=matrix,
            row_lower=program.row_lower - used,
            row_upper=program.row_upper - used,
        )
        met = (program.row_lower <= noise) & (program.row_upper >= -noise)
        found = self._replace(program=program, is_node=self.is_node & ~fixed)
        found = found.with_side_constraints((np.diff(matrix.indptr) > 0) | ~met)
        return found.with_arcs(~fixed[self.tail] & ~fixed[self.head])


def with_bounds_from_rows(program: Program, model: LinearModel) -> Program:
    """Turn the rows of one variable into bounds. They keep their numbers, with no limits left."""
    matrix = program.matrix.copy()
    matrix.eliminate_zeros()
    single = _states_no_limit(program, model) & (np.diff(matrix.indptr) == 1)
    at = matrix.indptr[:-1][single]
    column, coefficient = matrix.indices[at], matrix.data[at]
    ends = np.array([program.row_lower[single], program.row_upper[single]]) / coefficient
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, column, np.where(coefficient > 0, *ends))
    np.minimum.at(upper, column, np.where(coefficient > 0, *ends[::-1]))
    if (whole := program.integer) is not None:
        lower[whole], upper[whole] = np.ceil(lower[whole] - CLOSE), np.floor(upper[whole] + CLOSE)
    return replace(
        program,
        matrix=matrix,
        row_lower=np.where(single, -np.inf, program.row_lower),
        row_upper=np.where(single, np.inf, program.row_upper),
        lower=lower,
        upper=upper,
    )


def find_network(rewritten: Rewritten, model: LinearModel, only_integers: bool) -> Network:
    """Find the network. In a MIP, a continuous variable is a node only if it has an arc."""
    program = with_bounds_from_rows(rewritten.program, model)
    n, lower, upper = len(program.value), program.lower, program.upper
    row, tail, head = _orderings(program, _states_no_limit(program, model))
    whole = np.ones(n, dtype=bool) if program.integer is None else program.integer
    unit = _reach(tail, head, lower >= 0) & _reach(head, tail, upper <= 1)
    unit &= whole | (not only_integers)
    row, tail, head = (part[unit[tail] & unit[head]] for part in (row, tail, head))
    is_node = (lower == 0) & (upper == 1) & whole
    is_node[tail] = is_node[head] = True
    side = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    side[row] = False
    rows = np.flatnonzero(side)
    linked = np.isin(tail * np.int64(n) + head, [n, 1] @ rewritten.links)
    numbers = np.where(rows < len(model.program.row_lower), rows, -1)
    found = Network(program.with_rows(rows), numbers, rewritten.change, is_node, tail, head, linked)
    found = with_bounds_along_arcs(without_cycles(found), model.origin)
    return found.without_constants((found.program.lower == found.program.upper) & ~found.is_node)


def with_bounds_along_arcs(network: Network, origin: str) -> Network:
    """Fix at 1 what a node at 1 needs, and at 0 what needs a node at 0.

    Raises
    ------
    InfeasibleError
        If the bounds then contradict each other.
    """
    program, _, _, is_node, tail, head, _ = network
    ones = _reach(tail, head, is_node & (program.lower >= 1))
    zeros = _reach(head, tail, is_node & (program.upper <= 0))
    lower = np.where(is_node, np.maximum(program.lower, ones), program.lower)
    upper = np.where(is_node, np.minimum(program.upper, ~zeros), program.upper)
    if (lower > upper + CLOSE * np.maximum(np.abs(upper), 1)).any():
        raise InfeasibleError(
            f"{origin}: infeasible: the variables' bounds contradict each other or the "
            "precedence rows"
        )
    return network._replace(program=replace(program, lower=lower, upper=np.maximum(lower, upper)))


def _states_no_limit(program: Program, model: LinearModel) -> Bools:
    """A mine's limit stays a side constraint, or a conflict could not name it."""
    plain = np.ones(len(program.row_lower), dtype=bool)
    plain[list(model.limits)] = False
    return plain


def without_cycles(network: Network) -> Network:
    """Merge the nodes that each need the other. They are whole if one of them is."""
    n, tail, head = len(network.is_node), network.tail, network.head
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), (n, n))
    part = connected_components(graph, connection="strong")[1]
    target = np.unique(part, return_index=True)[1][part]
    if network.program.integer is not None:
        integer = np.bincount(part, network.program.integer)[part] > 0
        network = network._replace(program=replace(network.program, integer=integer))
    return network.merged(target)


def _orderings(program: Program, among: Bools) -> tuple[Ints, Ints, Ints]:
    """Find each row that says just `tail <= head` between 0 and 1. An equality counts twice."""
    matrix = program.matrix
    row = np.flatnonzero(among & (np.diff(matrix.indptr) == 2))
    at = matrix.indptr[row]
    opposite = np.abs(matrix.data[at] + matrix.data[at + 1]) <= SAME * np.abs(matrix.data[at])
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
