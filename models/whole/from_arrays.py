"""A whole model with no Pyomo object for a block.

It is the model over totals with each total written out, and with the patterns in the places where
the formulation declares them. `build` remains the definition, and a test holds the two equal.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyomo.core as pyo
from scipy import sparse

from mineopt.backends.linear import LinearModel
from mineopt.backends.streamed import STRETCH, Rows, StreamedModel, stretches
from mineopt.mine.shares import Shares
from mineopt.models.compiler.fixed import MET
from mineopt.models.compiler.matrix import load_solution
from mineopt.models.encodings.schedules import with_link_shares
from mineopt.models.names import Namer
from mineopt.models.size import model_size
from mineopt.models.whole.expansion import Expansion
from mineopt.models.whole.model import namer_for, tonnages_of
from mineopt.models.whole.noting import Noting
from mineopt.models.whole.patterns import Pattern
from mineopt.models.whole.variables import NONE, Labels, Words
from mineopt.problem.problem import Assignments
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InfeasibleError


class _Stretch(NamedTuple):
    """Some `rows` of a pattern, or with None of the model over totals."""

    pattern: Pattern | None
    rows: Ints
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


class ArrayModel:
    """Writes out a model over totals that was built with a `Noting` encoding."""

    def __init__(self, model: Any, noted: Noting, encoding: str) -> None:
        self._model, self._mine, self._noted = model, noted.mine, noted
        self._expansion = Expansion(model, noted.mine, encoding)
        self._blocks, self._small = self._expansion.blocks, self._expansion.small
        self._size = model_size(noted.mine, encoding)[1]

    def linear(self) -> LinearModel:
        parts, small = list(self._stretches()), self._small.linear
        limits, first = dict[int, tuple[str, int]](), 0
        source: list[Ints] = [np.empty(0, np.int64)]
        for pattern, rows, *_ in parts:
            source.append(np.full(len(rows), NONE) if pattern else rows)
            if pattern and pattern.limits:
                limits.update(enumerate(pattern.limits(rows), first))
            elif not pattern:
                own = enumerate(rows.tolist(), first)
                limits.update((at, small.limits[row]) for at, row in own if row in small.limits)
            first += len(rows)
        row_of = np.concatenate(source)
        program = replace(
            self._expansion.columns,
            matrix=sparse.vstack(
                [self._expansion.columns.matrix, *(s.matrix for s in parts)], "csr"
            ),
            row_lower=np.concatenate([[], *(each.lower for each in parts)]),
            row_upper=np.concatenate([[], *(each.upper for each in parts)]),
        )

        def row_name(row: int) -> str:
            return small.row_name(row_of[row]) if row_of[row] != NONE else ""

        return LinearModel(small.origin, program, False, row_name, "column {}".format, limits)

    def streamed(self) -> StreamedModel:
        namer, (_, variables, constraints, products) = namer_for(self._model), self._small
        columns = [_names(namer, each.name, each.labels) for each in self._blocks.components]
        extras = [namer.name(variables[at]) for at in np.flatnonzero(self._expansion.is_extra)]
        names = pa.array([namer.name(row) for row in constraints], pa.string())

        product_names = [namer.name(row) for row in products]

        def rows() -> Iterator[Rows]:
            for pattern, own, matrix, lower, upper in self._stretches():
                own_names = (
                    _names(namer, pattern.name, pattern.labels(own)) if pattern else names.take(own)
                )
                yield Rows(matrix, lower, upper, own_names)

        return StreamedModel(
            self._expansion.columns,
            False,
            pa.concat_arrays([*columns, pa.array(extras, pa.string())]),
            rows,
            self._size,
            tonnages_of(self._small, names),
            namer.legend(),
            product_names,
        )

    def levels(self, shares: Shares) -> Floats:
        return self._blocks.levels(shares, self._expansion.patterns.n_columns)

    def schedule(self, x: Floats) -> Shares:
        extras = np.flatnonzero(self._expansion.is_extra)
        load_solution([self._small.variables[at] for at in extras], x[len(x) - len(extras) :])
        return with_link_shares(self._blocks.schedule(x), self._model, self._mine)

    def fractions(self, x: Floats) -> tuple[Assignments, Floats]:
        return self._blocks.fractions(x)

    def _stretches(self) -> Iterator[_Stretch]:
        """Give the rows in Pyomo's order: the model's own constraints, then those of its blocks."""
        constraints, done = self._small.constraints, 0
        owners = [_outermost(row, self._model) for row in constraints]
        in_a_block = [each.ctype is not pyo.Constraint for each in owners]
        placed = []
        for part, earlier in self._noted.parts:
            known = set(map(id, earlier))
            before = [block for block, o in zip(in_a_block, owners, strict=True) if id(o) in known]
            for pattern in getattr(self._expansion.patterns, part)():
                nested = "." in pattern.name
                place = in_a_block.count(False) + sum(before) if nested else before.count(False)
                placed.append((nested, place, pattern))
        for _, place, pattern in sorted(placed, key=lambda each: each[:2]):
            yield from map(self._settled, self._over_totals(done, place))
            yield from map(self._settled, _in_stretches(pattern))
            done = place
        yield from map(self._settled, self._over_totals(done, len(constraints)))

    def _over_totals(self, first: int, stop: int) -> Iterator[_Stretch]:
        program = self._small.linear.program.with_rows(np.arange(first, stop))
        for rows in stretches(self._expansion.lengths(program.matrix)):
            part = program.with_rows(rows)
            matrix = self._expansion.written_out(part.matrix)
            yield _Stretch(None, first + rows, matrix, part.row_lower, part.row_upper)

    def _settled(self, stretch: _Stretch) -> _Stretch:
        """Move the fixed variables into the limits, and drop the rows that are then empty."""
        pattern, rows, matrix, lower, upper = stretch
        room = 0.0
        matrix.sort_indices()
        if (fixed := ~np.isnan(self._expansion.fixed[matrix.indices])).any():
            level = np.nan_to_num(self._expansion.fixed)
            used, room = matrix @ level, MET * (abs(matrix) @ np.abs(level))
            matrix.data[fixed], lower, upper = 0, lower - used, upper - used
        matrix.eliminate_zeros()
        if (filled := np.diff(matrix.indptr) > 0).all():
            return _Stretch(pattern, rows, matrix, lower, upper)
        if len(broken := rows[~filled & ((lower > room) | (upper < -room))]):
            name = self._name_of(pattern, broken[:1])
            raise InfeasibleError(
                f"{self._mine.origin}: infeasible: nothing can meet {name}", [name]
            )
        return _Stretch(pattern, rows[filled], matrix[filled], lower[filled], upper[filled])

    def _name_of(self, pattern: Pattern | None, row: Ints) -> str:
        if not pattern:
            limit = self._small.linear.limits.get(int(row[0]))
            return limit[0] if limit else str(self._small.constraints[row[0]].name)
        if pattern.limits:
            return pattern.limits(row)[0][0]
        return str(_names(Namer(), pattern.name, pattern.labels(row))[0])


def _outermost(row: Any, model: Any) -> Any:
    """Return the model's own component that holds a row."""
    component = row.parent_component()
    while component.parent_block() is not model:
        component = component.parent_block().parent_component()
    return component


def _in_stretches(pattern: Pattern) -> Iterator[_Stretch]:
    sample = pattern.body(np.arange(0, pattern.size, pattern.size // 997 + 1))
    step = 1 + STRETCH * sample.shape[0] // (sample.nnz + sample.shape[0] + 1)
    for first in range(0, pattern.size, step):
        rows = np.arange(first, min(first + step, pattern.size))
        limits = np.full(len(rows), pattern.lower), np.full(len(rows), pattern.upper)
        yield _Stretch(pattern, rows, sparse.csr_array(pattern.body(rows)), *limits)


def _names(namer: Namer, stem: str, labels: Labels) -> Any:
    texts = [
        pa.array([namer.label(word) for word in each.words], pa.string()).take(each.number)
        if isinstance(each, Words)
        else pc.cast(pa.array(each), pa.string())
        for each in labels
    ]
    separated = [part for text in texts for part in (",", text)][1:]
    return pc.binary_join_element_wise(f"{stem}(", *separated, ")", "")
