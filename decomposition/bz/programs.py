"""The LP of a problem in which each class of a partition has one variable."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends import Program
from mineopt.decomposition.bz.partition import Partition
from mineopt.problem.constraints import Terms
from mineopt.problem.problem import Problem, totals_by
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import Cost, spend

CANCELLED = 1e-13
"""What is left of an amount that is added and taken off again, as a share of its row's largest."""


class ClassProgram:
    """Builds scaled programs over some of the side constraints, and reads their solutions.

    The variables are the classes, then the extra columns, then the deviations of the soft rows.
    The rows are the chosen side constraints, then the arcs between classes.
    """

    def __init__(
        self, problem: Problem, partition: Partition, arcs: tuple[Ints, Ints] | None = None
    ) -> None:
        self._rows, self._constant = problem.rows, problem.constant
        self._classes = partition.size
        self._tail, self._head = partition.arcs(problem) if arcs is None else arcs
        self._value, self._matrix = aggregate(problem, partition)
        cells = problem.attributes.size + problem.precedence.n_arcs + self._matrix.nnz
        spend(Cost.CELL * (cells + partition.classes.size))
        self._lower, self._upper = np.zeros(partition.size), np.ones(partition.size)
        self._upper[0] = 0
        if (columns := problem.columns) is not None:
            self._value = np.concatenate([self._value, columns.value])
            self._matrix = sparse.hstack([self._matrix, columns.matrix], format="csr")
            self._lower = np.concatenate([self._lower, columns.lower])
            self._upper = np.concatenate([self._upper, columns.upper])
        self.n_variables = len(self._value)
        """The number of variables before the deviations."""
        # Halfway, on a log scale, between one block and the whole mine.
        self.row_scale = problem.row_unit * math.sqrt(problem.n_blocks)
        self.value_scale = problem.value_unit * math.sqrt(problem.n_blocks)

    def program(self, chosen: Ints, slack: Floats | None = None) -> Program:
        """Return the LP with the `chosen` side constraints, their limits widened by `slack`."""
        hard, prices = self.priced(chosen, slack)
        is_over, soft = np.nonzero(np.isfinite(prices))
        deviations = sparse.csr_array(
            (1.0 - 2 * is_over, (soft, np.arange(len(soft)))), (len(hard.row_lower), len(soft))
        )
        return hard.with_columns(deviations, -prices[is_over, soft], 0, np.inf)

    def priced(self, chosen: Ints, slack: Floats | None = None) -> tuple[Program, Floats]:
        """Return that LP without deviations, and each row's price under and over its limits."""
        rows, scale, n_arcs = self._rows, self.row_scale[chosen], len(self._tail)
        widen = 0 if slack is None else slack[chosen]
        ends = np.column_stack([self._tail, self._head]).ravel()
        arcs = sparse.csr_array(
            (np.tile([1.0, -1.0], n_arcs), ends, 2 * np.arange(n_arcs + 1)),
            (n_arcs, len(self._value)),
        )
        side = sparse.diags_array(1 / scale) @ self._matrix[chosen]
        program = Program(
            value=self._value / self.value_scale,
            matrix=sparse.vstack([side, arcs], format="csr"),
            row_lower=np.append((rows.lower[chosen] - widen) / scale, np.full(n_arcs, -np.inf)),
            row_upper=np.append((rows.upper[chosen] + widen) / scale, np.zeros(n_arcs)),
            lower=self._lower,
            upper=self._upper,
        )
        prices = np.where([rows.soft_lower, rows.soft_upper], [rows.under, rows.over], np.inf)
        prices = prices[:, chosen] * scale / self.value_scale
        return program, np.pad(prices, ((0, 0), (0, n_arcs)), constant_values=np.inf)

    def without_implied_bounds(self, program: Program) -> Program:
        """Drop the bounds of classes that their arcs imply."""
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self._head], upper[self._tail] = -np.inf, np.inf
        return replace(program, lower=lower, upper=upper)

    def point(self, level: Floats) -> Floats:
        """Return the solution at these levels, for the LP on all rows with no extra column."""
        rows = self._rows
        under, over = np.array(rows.misses(self.activity(level))) / self.row_scale
        return np.concatenate([level, under[rows.soft_lower], over[rows.soft_upper]])

    def levels(self, x: Floats) -> Floats:
        """Return the classes' levels in a solution, rid of small violations of the arcs."""
        level = np.clip(x[: self._classes], 0, self._upper[: self._classes])
        while (low := level[self._head] < level[self._tail]).any():
            np.maximum.at(level, self._head[low], level[self._tail[low]])
        return level

    def activity(self, x: Floats) -> Floats:
        """Return what a solution puts into every side constraint, chosen or not."""
        activity: Floats = self._matrix @ x
        return activity

    def cash(self, x: Floats) -> float:
        """Return a solution's value before penalties."""
        return self._constant + float(self._value @ x)


def aggregate(problem: Problem, partition: Partition) -> tuple[Floats, sparse.csr_array]:
    """Return each class's value, and the side constraints as rows x classes.

    The share of an assignment is its "by" variable less the one before it, so an assignment's
    coefficient goes to its own class and comes off the class before.
    """
    groups = len(partition.classes)
    cash, attributes = (
        totals_by(partition.group, groups, table) for table in (problem.cash, problem.attributes)
    )
    value = np.zeros(partition.size)
    dense = np.zeros((partition.size, problem.terms.row.max(initial=-1) + 1))
    chain = (problem.discount, problem.first_term, problem.terms)
    _sum_chains(partition.classes, cash, attributes, chain, value, dense)
    # Rounding errors would only make the master denser.
    dense[np.abs(dense) < CANCELLED * np.abs(dense).max(axis=0)] = 0
    matrix = sparse.csr_array(dense.T)
    matrix.resize((problem.n_rows, partition.size))

    block, assignment, row, coefficient = problem.entries
    if len(block):
        current = partition.classes[partition.group[block], assignment]
        before = np.where(
            assignment > 0, partition.classes[partition.group[block], assignment - 1], 0
        )
        for sign, column in ((1, current), (-1, before)):
            matrix += sparse.csr_array((sign * coefficient, (row, column)), shape=matrix.shape)
    return value, matrix


@hot_kernel
def _sum_chains(
    classes: Ints,
    cash: Floats,
    attributes: Floats,
    chain: tuple[Floats, Ints, Terms],
    value: Floats,
    dense: Floats,
) -> None:
    discount, first_term, terms = chain
    for group in range(len(classes)):
        before = 0
        for assignment in range(classes.shape[1]):
            current = classes[group, assignment]
            if current == before:
                continue
            worth = 0.0
            for stream in range(cash.shape[1]):
                worth += cash[group, stream] * discount[assignment, stream]
            value[current] += worth
            value[before] -= worth
            for term in range(first_term[assignment], first_term[assignment + 1]):
                amount = terms.weight[term] * attributes[group, np.uint64(terms.attribute[term])]
                dense[current, np.uint64(terms.row[term])] += amount
                dense[before, np.uint64(terms.row[term])] -= amount
            before = current
