"""A whole model with no Pyomo object for a block.

It is the model over totals with each total written out, and with the patterns in the places where
the formulation declares them. `build` remains the definition, and a test holds the two equal.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyomo.core as pyo
from scipy import sparse

from mineopt.backends import Program
from mineopt.backends.linear import LinearModel
from mineopt.backends.streamed import STRETCH, Rows, StreamedModel, stretches
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.fixed import MET
from mineopt.models.compiler.matrix import compile_model
from mineopt.models.compiler.sums import CANCELLED
from mineopt.models.components.held import hold
from mineopt.models.components.lazy import LazyDecision
from mineopt.models.components.totals import Flow
from mineopt.models.constraints.destinations import best_destinations
from mineopt.models.encodings import over_totals
from mineopt.models.encodings.over_totals import NeedsWholeModel
from mineopt.models.encodings.schedules import decision_variables
from mineopt.models.names import Namer
from mineopt.models.size import model_size
from mineopt.models.whole.model import namer_for, tonnages_of
from mineopt.models.whole.patterns import Pattern, Patterns
from mineopt.models.whole.variables import NONE, BlockVariables, Labels, Words
from mineopt.problem.problem import Assignments
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InfeasibleError


class Noting:
    """The encoding over totals, which notes where a whole model would declare each of its parts."""

    mine: Mine

    def __init__(self) -> None:
        self.parts: list[tuple[str, list[Any]]] = []
        """Each part's name, with the components that come before it."""

    def __getattr__(self, part: str) -> Callable[[Any, Mine], None]:
        return partial(self._declare, part)

    def _declare(self, part: str, model: Any, mine: Mine) -> None:
        self.mine = mine
        self.parts.append((part, list(model.component_map((pyo.Constraint, pyo.Block)).values())))
        getattr(over_totals, part)(model, mine)
        if part.endswith("variables") and mine.follows_prices:
            best_destinations(model, mine)


class _Stretch(NamedTuple):
    """Some `rows` of a pattern, or with None of the model over totals."""

    pattern: Pattern | None
    rows: Ints
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


class ArrayModel:
    """Writes out a model over totals that was built with a `Noting` encoding.

    Raises
    ------
    NeedsWholeModel
        If the rules change the domain of a block variable.
    """

    def __init__(self, model: Any, noted: Noting, encoding: str) -> None:
        self._model, self._mine, self._noted = model, noted.mine, noted
        self._blocks = BlockVariables(noted.mine, encoding)
        self._size = model_size(noted.mine, encoding)[1]
        edited = self._edited_variables()
        self._small = compile_model(model, noted.mine.origin)
        variables = self._small.variables
        self._is_extra = np.array([not self._is_over_blocks(v) for v in variables], dtype=bool)
        self._patterns = Patterns(self._blocks, int(self._is_extra.sum()))
        parts = self._patterns.sent, self._patterns.mined_at, self._patterns.mined_by
        self._first = np.cumsum([0, *(part.shape[0] for part in parts)])
        width, own = self._patterns.n_columns, self._blocks.n_columns
        extras = sparse.eye_array(width - own, width, k=own)
        self._quantities = sparse.vstack([*parts, extras], format="csr")
        self._extra = self._first[-1] + np.cumsum(self._is_extra) - 1
        self._amounts: dict[Hashable, Floats] = {}
        self._columns, self._fixed = self._with_edits(edited)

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
            self._columns,
            matrix=sparse.vstack([self._columns.matrix, *(s.matrix for s in parts)], "csr"),
            row_lower=np.concatenate([[], *(each.lower for each in parts)]),
            row_upper=np.concatenate([[], *(each.upper for each in parts)]),
        )

        def row_name(row: int) -> str:
            return small.row_name(row_of[row]) if row_of[row] != NONE else ""

        return LinearModel(small.origin, program, False, row_name, "column {}".format, limits)

    def streamed(self) -> StreamedModel:
        namer, (_, variables, constraints) = namer_for(self._model), self._small
        columns = [_names(namer, each.name, each.labels) for each in self._blocks.components]
        extras = [namer.name(variables[at]) for at in np.flatnonzero(self._is_extra)]
        names = pa.array([namer.name(row) for row in constraints], pa.string())

        def rows() -> Iterator[Rows]:
            for pattern, own, matrix, lower, upper in self._stretches():
                own_names = (
                    _names(namer, pattern.name, pattern.labels(own)) if pattern else names.take(own)
                )
                yield Rows(matrix, lower, upper, own_names)

        return StreamedModel(
            self._columns,
            False,
            pa.concat_arrays([*columns, pa.array(extras, pa.string())]),
            rows,
            self._size,
            tonnages_of(self._small, names),
            namer.legend(),
        )

    def levels(self, shares: Shares) -> Floats:
        return self._blocks.levels(shares, self._patterns.n_columns)

    def schedule(self, x: Floats) -> Shares:
        return self._blocks.schedule(x)

    def fractions(self, x: Floats) -> tuple[Assignments, Floats]:
        return self._blocks.fractions(x)

    def _is_over_blocks(self, variable: Any) -> bool:
        component = variable.parent_component()
        ours = isinstance(component, LazyDecision) and component.model() is self._model
        return ours or component is self._model.total_variable

    def _edited_variables(self) -> list[Any]:
        """Return the columns that rules have fixed or bounded. Other decisions are held by rows."""
        declared, edited = {each.name for each in self._blocks.components}, []
        for variable in decision_variables(self._model):
            component = variable.parent_component()
            is_column = component.local_name in declared
            # Of a split block's shares, the whole model makes the last of each period binary.
            unsure = is_column and self._mine.splits and self._blocks.is_by
            if unsure or variable.domain is not (
                pyo.Binary if component.whole else pyo.UnitInterval
            ):
                raise NeedsWholeModel(f"the rules may change the domain of {component.local_name}")
            if variable.fixed and variable.value is None:
                variable.set_value(0)
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            if (lower, upper) == (0, 1):
                continue
            if is_column:
                edited.append(variable)
                continue
            sides = (
                (lower, upper) if variable.fixed else (lower or None, upper if upper < 1 else None)
            )
            variable.unfix()
            variable.bounds = 0, 1
            hold(variable, *sides)
        return edited

    def _with_edits(self, edited: list[Any]) -> tuple[Program, Floats]:
        """Return the columns as a program with no rows, and the level of each fixed one, or NaN."""
        small, own = self._small.linear.program, self._blocks.n_columns
        assert small.integer is not None
        lower = np.append(np.zeros(own), small.lower[self._is_extra])
        upper = np.append(np.ones(own), small.upper[self._is_extra])
        kinds = [each.integer for each in self._blocks.components]
        fixed = np.full(len(lower), np.nan)
        for variable in edited:
            (column,) = self._quantities[self._of_a_decision(variable)].sum(axis=0).nonzero()[0]
            fixed[column] = variable.value if variable.fixed else np.nan
            ends = (variable.value,) * 2 if variable.fixed else variable.bounds
            lower[column], upper[column] = ends
        value = self._written_out(sparse.csr_array(small.value[None])).toarray()[0]
        none = np.empty(0)
        columns = Program(
            np.where(np.isnan(fixed), value, 0),
            sparse.csr_array((0, len(value))),
            none,
            none,
            lower,
            upper,
            np.concatenate([*kinds, small.integer[self._is_extra]]),
            small.offset + float(value @ np.nan_to_num(fixed)),
        )
        return columns, fixed

    def _stretches(self) -> Iterator[_Stretch]:
        """Give the rows in Pyomo's order: the model's own constraints, then those of its blocks."""
        constraints, done = self._small.constraints, 0
        owners = [_outermost(row, self._model) for row in constraints]
        in_a_block = [each.ctype is not pyo.Constraint for each in owners]
        placed = []
        for part, earlier in self._noted.parts:
            known = set(map(id, earlier))
            before = [block for block, o in zip(in_a_block, owners, strict=True) if id(o) in known]
            for pattern in getattr(self._patterns, part)():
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
        is_total = [
            v.parent_component() is self._model.total_variable for v in self._small.variables
        ]
        length = (program.matrix != 0) @ np.where(is_total, 2 * self._mine.n_blocks, 1)
        for rows in stretches(length):
            part = program.with_rows(rows)
            matrix = self._written_out(part.matrix)
            yield _Stretch(None, first + rows, matrix, part.row_lower, part.row_upper)

    def _written_out(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Turn rows over the variables of the model over totals into rows over the columns."""
        used = np.unique(rows.indices)
        terms = [self._terms(column) for column in used.tolist()]
        at = np.concatenate([np.empty(0, np.int64), *(at for at, _ in terms)])
        amounts = np.concatenate([[], *(amounts for _, amounts in terms)])
        ends = np.cumsum([0, *(len(at) for at, _ in terms)])
        meaning = sparse.csr_array((amounts, at, ends), (len(used), self._quantities.shape[0]))
        found = rows[:, used] @ meaning @ self._quantities
        size = abs(rows[:, used]) @ abs(meaning) @ abs(self._quantities)
        return sparse.csr_array(found * (abs(found) > CANCELLED * size))

    def _terms(self, column: int) -> tuple[Ints, Floats]:
        """Return the quantities that a variable of the model over totals sums, with weights."""
        variable = self._small.variables[column]
        if self._is_extra[column]:
            return self._extra[column : column + 1], np.ones(1)
        if variable.parent_component() is not self._model.total_variable:
            return (at := self._of_a_decision(variable)), np.ones(len(at))
        attribute, flow = self._model.totals_meaning[variable.index()]
        if attribute.key not in self._amounts:
            self._amounts[attribute.key] = attribute.make()
        amounts, periods = self._amounts[attribute.key], self._mine.n_periods
        if flow.destination is None:
            at = self._first[1] + np.arange(len(amounts)) * periods + flow.period - 1
        else:
            at = self._blocks.choices_in(flow)
        counted = (at != NONE) & (amounts != 0)
        return at[counted], amounts[counted]

    def _of_a_decision(self, variable: Any) -> Ints:
        kind, how = variable.parent_component().local_name.split("_")
        block, *at = variable.index()
        if kind == "mined":
            first = self._first[1 + (how == "by")]
            return np.array([first + block * self._mine.n_periods + at[0] - 1])
        d, t, *last = at
        flow = Flow(t, d, *last) if kind == "stocked" else Flow(t, d, t, *last)
        choice = self._blocks.choices_in(flow)[block]
        first = np.searchsorted(self._blocks.block, block) if how == "by" else choice
        return np.arange(first, choice + 1)

    def _settled(self, stretch: _Stretch) -> _Stretch:
        """Move the fixed variables into the limits, and drop the rows that are then empty."""
        pattern, rows, matrix, lower, upper = stretch
        room = 0.0
        matrix.sort_indices()
        if (fixed := ~np.isnan(self._fixed[matrix.indices])).any():
            level = np.nan_to_num(self._fixed)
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
