"""What `export`, `--method lp` and `--method mip` ask of a whole model, and one from Pyomo."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from mineopt.backends.linear import LinearModel
from mineopt.backends.streamed import Rows, StreamedModel, stretches
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.matrix import Matrix, compile_with_mixing, load_solution
from mineopt.models.constraints.targets import most_tonnes
from mineopt.models.encodings.schedules import chosen_schedule, decision_levels, fractional_shares
from mineopt.models.names import Namer
from mineopt.problem.problem import Assignments
from mineopt.runtime.arrays import Floats


class WholeModel(Protocol):
    """A formulation's model with a variable for each choice of each block."""

    def linear(self) -> LinearModel:
        """Return the model as one matrix, for a backend."""

    def streamed(self) -> StreamedModel:
        """Return the model with its names, a stretch of rows at a time, for a file."""

    def levels(self, shares: Shares) -> Floats:
        """Return the block variables' levels under a schedule, and NaN for all the others."""

    def schedule(self, x: Floats) -> Shares:
        """Return the schedule in a solution of the MIP."""

    def fractions(self, x: Floats) -> tuple[Assignments, Floats]:
        """Return the array problem's assignments, and each block's share of each in a solution."""


class PyomoModel:
    """A whole model that Pyomo holds, as rules need if they edit the rows over single blocks."""

    def __init__(self, model: Any, mine: Mine) -> None:
        self._model, self._mine = model, mine
        self._matrix = compile_with_mixing(model, mine.origin)

    def linear(self) -> LinearModel:
        return self._matrix.linear

    def streamed(self) -> StreamedModel:
        return streamed(self._model, self._matrix)

    def levels(self, shares: Shares) -> Floats:
        known = {id(v): level for v, level in decision_levels(self._model, self._mine, shares)}
        return np.array([known.get(id(variable), np.nan) for variable in self._matrix.variables])

    def schedule(self, x: Floats) -> Shares:
        load_solution(self._matrix.variables, x)
        return chosen_schedule(self._model, self._mine)

    def fractions(self, x: Floats) -> tuple[Assignments, Floats]:
        load_solution(self._matrix.variables, x)
        return fractional_shares(self._model, self._mine)


def namer_for(model: Any) -> Namer:
    namer = Namer()
    namer.reserve(label for label in getattr(model, "destinations", ()) if isinstance(label, str))
    return namer


def tonnages_of(matrix: Matrix, names: Any) -> dict[str, float]:
    """Return the hard maximums of tonnes, by the names of their rows."""
    found = {
        names[row].as_py(): most_tonnes(matrix.constraints[row]) for row in matrix.linear.limits
    }
    return {name: most for name, most in found.items() if most is not None}


def streamed(model: Any, matrix: Matrix) -> StreamedModel:
    """Name any Pyomo model's matrix for a file."""
    program, namer = matrix.linear.program, namer_for(model)
    columns, names = (
        pa.array([namer.name(item) for item in items], pa.string())
        for items in (matrix.variables, matrix.constraints)
    )

    products = [namer.name(row) for row in matrix.products]

    def rows() -> Iterator[Rows]:
        for own in stretches(np.diff(program.matrix.indptr)):
            part = program.with_rows(own)
            yield Rows(part.matrix, part.row_lower, part.row_upper, names.take(own))

    return StreamedModel(
        program.with_rows(np.empty(0, np.int64)),
        matrix.linear.minimises,
        columns,
        rows,
        program.matrix.nnz,
        tonnages_of(matrix, names),
        namer.legend(),
        products,
    )
