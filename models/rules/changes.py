"""What a user's rules have changed in a model, as the smallest programs that show it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mineopt.backends import Program
from mineopt.models.compiler.matrix import Matrix, compile_model
from mineopt.runtime.arrays import Bools, Floats


class Snapshot(NamedTuple):
    """A model's matrix, with its `npv` and `penalty` as Pyomo's linear forms."""

    matrix: Matrix
    forms: tuple[Any, Any]

    @classmethod
    def of(cls, model: Any, origin: str) -> "Snapshot":
        matrix = compile_model(model, origin)
        npv, penalty = (
            generate_standard_repn(0 if own is None else own, quadratic=False)
            for own in map(model.component, ("npv", "penalty"))
        )
        return cls(matrix, (npv, penalty))


class Side(NamedTuple):
    """The model before or after the rules, over the variables of both."""

    program: Program
    constraints: list[Any]
    figures: Floats
    """The objective, the NPV and the penalty, each over the variables and then a constant."""

    def only(self, rows: Bools) -> "Side":
        program = self.program
        kept = replace(
            program,
            matrix=program.matrix[rows],
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
        )
        return Side(kept, list(compress(self.constraints, rows)), self.figures)


class Changes:
    """`before` and `after` keep the rows that differ, and those that free variables tie to them.

    `is_given` tells the variables that follow from a schedule. The others are free. `rule` has
    the evaluator's name for each of our rows, by its id. The evaluator cannot judge a part of a
    rule, so all its rows are kept if one has changed.
    """

    def __init__(
        self,
        first: Snapshot,
        second: Snapshot,
        is_given: Callable[[Any], bool],
        rule: Mapping[int, str],
    ) -> None:
        every = [each.matrix.variables for each in (first, second)]
        every += [form.linear_vars for each in (first, second) for form in each.forms]
        self.variables = list({id(v): v for own in every for v in own}.values())
        number = {id(variable): column for column, variable in enumerate(self.variables)}
        before, after = _side(first, number), _side(second, number)
        self.given = np.array([is_given(variable) for variable in self.variables], dtype=bool)

        gone, new = _differing_rows(before, after)
        self.edited = {rule[id(row)] for row in compress(before.constraints, gone)} - {""}
        """The evaluator's rules of which some constraint has been changed or removed."""
        for side, rows in ((before, gone), (after, new)):
            rows |= np.array([rule.get(id(row)) in self.edited for row in side.constraints], bool)
        differs = (before.figures != after.figures).any(axis=0)[:-1]
        differs |= before.program.lower != after.program.lower
        differs |= before.program.upper != after.program.upper
        differs |= _mentioned(before, gone) | _mentioned(after, new)
        both = sparse.vstack([before.program.matrix, after.program.matrix], format="csr")
        ties = sparse.csr_array(both[:, ~self.given] != 0).astype(np.int32)
        graph = sparse.block_array([[None, ties.T], [ties, None]])
        part = connected_components(graph, directed=False)[1]
        reached = np.isin(part, part[: ties.shape[1]][differs[~self.given]])
        self.free = np.zeros(len(self.variables), dtype=bool)
        """The free variables whose best levels the rules may change."""
        self.free[~self.given], tied = np.split(reached, [ties.shape[1]])
        gone, new = gone | tied[: len(gone)], new | tied[len(gone) :]
        self.before, self.after = before.only(gone), after.only(new)
        self.needed = self.given & (differs | _mentioned(before, gone) | _mentioned(after, new))
        """The given variables on which the change depends."""


def _side(snapshot: Snapshot, number: Mapping[int, int]) -> Side:
    """A variable that this side lacks is held at 0, where it adds nothing."""
    (linear, variables, constraints), size = snapshot.matrix, len(number)
    own, column = linear.program, np.array([number[id(v)] for v in variables], np.int64)
    figures, bounds, integer = np.zeros((3, size + 1)), np.zeros((2, size)), np.zeros(size, bool)
    figures[0, column], figures[0, -1] = own.value, own.offset
    for figure, form in zip(figures[1:], snapshot.forms, strict=True):
        figure[[number[id(v)] for v in form.linear_vars]] = form.linear_coefs
        figure[-1] = form.constant
    bounds[:, column], integer[column] = (own.lower, own.upper), own.integer
    entries = own.matrix.data, column[own.matrix.indices], own.matrix.indptr
    matrix = sparse.csr_array(entries, (len(constraints), size))
    program = Program(
        figures[0, :-1], matrix, own.row_lower, own.row_upper, bounds[0], bounds[1], integer
    )
    return Side(program, constraints, figures)


def _differing_rows(before: Side, after: Side) -> tuple[Bools, Bools]:
    """The rows of each that the other does not have as they are."""

    def keys(side: Side) -> Iterator[tuple[int, float, float]]:
        limits = side.program.row_lower.tolist(), side.program.row_upper.tolist()
        return zip(map(id, side.constraints), *limits, strict=True)

    place = {key: row for row, key in enumerate(keys(before))}
    old = np.array([place.get(key, -1) for key in keys(after)], np.int64)
    kept = np.flatnonzero(old >= 0)
    difference = after.program.matrix[kept] != before.program.matrix[old[kept]]
    kept = kept[np.diff(difference.indptr) == 0]
    gone, new = np.ones(len(before.constraints), bool), np.ones(len(old), bool)
    gone[old[kept]] = new[kept] = False
    return gone, new


def _mentioned(side: Side, rows: Bools) -> Bools:
    matrix = side.program.matrix
    return np.bincount(matrix[rows].indices, minlength=matrix.shape[1]) > 0
