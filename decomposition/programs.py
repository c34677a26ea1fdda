"""The LP of a problem in which each class of a partition has one variable."""

import math

import numpy as np
from scipy import sparse

from mineopt.backends import Program
from mineopt.core.problem import Problem
from mineopt.core.types import Floats, Ints
from mineopt.decomposition.aggregation import aggregate
from mineopt.decomposition.partition import Partition


class ClassProgram:
    """Builds scaled programs over some of the side rows, and reads their solutions.

    The variables are the classes, then the extra columns, then the deviations of the soft rows.
    The rows are the chosen side rows, then the arcs between classes.
    """

    def __init__(
        self, problem: Problem, partition: Partition, arcs: tuple[Ints, Ints] | None = None
    ) -> None:
        self._rows = problem.rows
        self._classes = partition.size
        self._tail, self._head = partition.arcs(problem) if arcs is None else arcs
        self._value, self._matrix = aggregate(problem, partition)
        self._lower, self._upper = np.zeros(partition.size), np.ones(partition.size)
        self._upper[0] = 0
        if (columns := problem.columns) is not None:
            self._value = np.concatenate([self._value, columns.value])
            self._matrix = sparse.hstack([self._matrix, columns.matrix], format="csr")
            self._lower = np.concatenate([self._lower, columns.lower])
            self._upper = np.concatenate([self._upper, columns.upper])
        # Halfway, on a log scale, between one block and the whole mine.
        self.row_scale = problem.row_unit * math.sqrt(problem.n_blocks)
        self.value_scale = problem.value_unit * math.sqrt(problem.n_blocks)

    def program(self, chosen: Ints, leeway: Floats | None = None) -> Program:
        """With the `chosen` side rows, their limits widened by `leeway`."""
        rows, scale = self._rows, self.row_scale[chosen]
        widen = 0 if leeway is None else leeway[chosen]
        lower, upper = (rows.lower[chosen] - widen) / scale, (rows.upper[chosen] + widen) / scale
        under = np.flatnonzero(rows.soft_lower[chosen])
        over = np.flatnonzero(rows.soft_upper[chosen])
        soft = np.concatenate([under, over])
        price = np.concatenate([rows.under[chosen][under], rows.over[chosen][over]]) * scale[soft]
        signs = np.repeat([1.0, -1.0], [len(under), len(over)])
        deviations = sparse.csr_array(
            (signs, (soft, np.arange(len(soft)))), (len(chosen), len(soft))
        )
        side = sparse.hstack([sparse.diags_array(1 / scale) @ self._matrix[chosen], deviations])

        n_arcs = len(self._tail)
        ends = np.column_stack([self._tail, self._head]).ravel()
        arcs = sparse.csr_array(
            (np.tile([1.0, -1.0], n_arcs), ends, 2 * np.arange(n_arcs + 1)), (n_arcs, side.shape[1])
        )
        return Program(
            value=np.concatenate([self._value, -price]) / self.value_scale,
            matrix=sparse.vstack([side, arcs], format="csr"),
            row_lower=np.concatenate([lower, np.full(n_arcs, -np.inf)]),
            row_upper=np.concatenate([upper, np.zeros(n_arcs)]),
            lower=np.concatenate([self._lower, np.zeros(len(soft))]),
            upper=np.concatenate([self._upper, np.full(len(soft), np.inf)]),
        )

    def point(self, level: Floats) -> Floats:
        """The solution with these class values, for the program on all rows and no extra column."""
        rows = self._rows
        under, over = np.array(rows.misses(self.activity(level))) / self.row_scale
        return np.concatenate([level, under[rows.soft_lower], over[rows.soft_upper]])

    def levels(self, x: Floats) -> Floats:
        """The classes' values in a solution, rid of the solver's small breaches of the arcs."""
        level = np.clip(x[: self._classes], 0, self._upper[: self._classes])
        while (low := level[self._head] < level[self._tail]).any():
            np.maximum.at(level, self._head[low], level[self._tail[low]])
        return level

    def activity(self, x: Floats) -> Floats:
        """What a solution puts into every side row, chosen or not."""
        activity: Floats = self._matrix @ x[: len(self._value)]
        return activity

    def cash(self, x: Floats) -> float:
        """A solution's value before penalties."""
        return float(self._value @ x[: len(self._value)])
