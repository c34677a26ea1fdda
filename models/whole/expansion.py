"""Writing the totals and the decisions of a model over totals out over the block variables."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from mineopt.backends import Program
from mineopt.mine.mine import Mine
from mineopt.models.compiler.matrix import compile_with_mixing
from mineopt.models.compiler.sums import CANCELLED
from mineopt.models.components.held import hold
from mineopt.models.components.lazy import LazyDecision
from mineopt.models.components.totals import Flow
from mineopt.models.encodings.over_totals import NeedsWholeModel
from mineopt.models.encodings.schedules import decision_variables
from mineopt.models.whole.patterns import Patterns
from mineopt.models.whole.variables import NONE, BlockVariables
from mineopt.runtime.arrays import Floats, Ints


class Expansion:
    """Turns rows of the `small` model over totals into rows over the whole model's `columns`.

    Raises
    ------
    NeedsWholeModel
        If the rules change the domain of a block variable.
    """

    def __init__(self, model: Any, mine: Mine, encoding: str) -> None:
        self._model, self._mine = model, mine
        self.blocks = BlockVariables(mine, encoding)
        edited = self._edited_variables()
        self.small = compile_with_mixing(model, mine.origin)
        variables = self.small.variables
        self.is_extra = np.array([not self._is_over_blocks(v) for v in variables], dtype=bool)
        self.patterns = Patterns(self.blocks, int(self.is_extra.sum()))
        parts = self.patterns.sent, self.patterns.mined_at, self.patterns.mined_by
        self._first = np.cumsum([0, *(part.shape[0] for part in parts)])
        width, own = self.patterns.n_columns, self.blocks.n_columns
        extras = sparse.eye_array(width - own, width, k=own)
        self._quantities = sparse.vstack([*parts, extras], format="csr")
        self._extra = self._first[-1] + np.cumsum(self.is_extra) - 1
        self._amounts: dict[Hashable, Floats] = {}
        self.columns, self.fixed = self._with_edits(edited)

    def lengths(self, rows: sparse.csr_array) -> Ints:
        """Estimate how many coefficients some rows will have."""
        total = self._model.total_variable
        is_total = [each.parent_component() is total for each in self.small.variables]
        lengths: Ints = (rows != 0) @ np.where(is_total, 2 * self._mine.n_blocks, 1)
        return lengths

    def _is_over_blocks(self, variable: Any) -> bool:
        component = variable.parent_component()
        ours = isinstance(component, LazyDecision) and component.model() is self._model
        return ours or component is self._model.total_variable

    def _edited_variables(self) -> list[Any]:
        """Return the columns that rules have fixed or bounded. Other decisions are held by rows."""
        declared, edited = {each.name for each in self.blocks.components}, []
        for variable in decision_variables(self._model):
            component = variable.parent_component()
            is_column = component.local_name in declared
            # Of a split block's shares, the whole model makes the last of each period binary.
            unsure = is_column and self._mine.splits and self.blocks.is_by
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
        small, own = self.small.linear.program, self.blocks.n_columns
        assert small.integer is not None
        lower = np.append(np.zeros(own), small.lower[self.is_extra])
        upper = np.append(np.ones(own), small.upper[self.is_extra])
        kinds = [each.integer for each in self.blocks.components]
        fixed = np.full(len(lower), np.nan)
        for variable in edited:
            (column,) = self._quantities[self._of_a_decision(variable)].sum(axis=0).nonzero()[0]
            fixed[column] = variable.value if variable.fixed else np.nan
            ends = (variable.value,) * 2 if variable.fixed else variable.bounds
            lower[column], upper[column] = ends
        value = self.written_out(sparse.csr_array(small.value[None])).toarray()[0]
        none = np.empty(0)
        columns = Program(
            np.where(np.isnan(fixed), value, 0),
            sparse.csr_array((0, len(value))),
            none,
            none,
            lower,
            upper,
            np.concatenate([*kinds, small.integer[self.is_extra]]),
            small.offset + float(value @ np.nan_to_num(fixed)),
            None
            if small.products is None
            else (own + np.cumsum(self.is_extra) - 1)[small.products],
        )
        return columns, fixed

    def written_out(self, rows: sparse.csr_array) -> sparse.csr_array:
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
        variable = self.small.variables[column]
        if self.is_extra[column]:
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
            at = self.blocks.choices_in(flow)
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
        choice = self.blocks.choices_in(flow)[block]
        first = np.searchsorted(self.blocks.block, block) if how == "by" else choice
        return np.arange(first, choice + 1)
