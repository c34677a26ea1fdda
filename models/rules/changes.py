"""What a user's rules have changed in a model, as the smallest programs that show it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mineopt.backends import Program
from mineopt.models.compiler.matrix import Matrix, compile_model
from mineopt.runtime.arrays import Bools
from mineopt.runtime.errors import InputError

OBJECTIVE, NPV, PENALTY, CASH = 0, 1, 2, slice(3, None)
"""The rows of a side's `figures`. The cash beside the blocks' own is by period and scenario."""


class Snapshot(NamedTuple):
    """A model's matrix, with its `npv`, its `penalty` and its other cash as linear forms."""

    matrix: Matrix
    forms: tuple[Any, ...]

    @classmethod
    def of(cls, model: Any, origin: str) -> "Snapshot":
        matrix = compile_model(model, origin)
        cash = (model.other_cash[at] + model.edited_cash[at] for at in model.other_cash)
        forms = [
            generate_standard_repn(e, quadratic=False) for e in (model.npv, model.penalty, *cash)
        ]
        if not all(form.is_linear() for form in forms):
            raise InputError(f"{origin}: is not a linear model: its npv or penalty is not linear")
        return cls(matrix, tuple(forms))


class Side(NamedTuple):
    """The model before or after the rules, over the variables of both."""

    program: Program
    constraints: list[Any]
    figures: sparse.csr_array
    """The objective and the snapshot's forms, each over the variables and then a constant."""

    def only(self, rows: Bools) -> "Side":
        program = self.program
        kept = program.with_rows(rows)
        return Side(kept, list(compress(self.constraints, rows)), self.figures)


class Changes:
    """The two sides of a change, which keep the rows that differ and those tied to them.

    `is_given` tells the variables that follow from a schedule. The others are free. `rule` has
    the evaluator's names for each of our rows, by its id, and None for a row that only defines a
    figure. The evaluator cannot judge part of a rule, so all its rows are kept if one has changed.
    """

    def __init__(
        self,
        first: Snapshot,
        second: Snapshot,
        is_given: Callable[[Any], bool],
        rule: Mapping[int, Collection[str] | None],
    ) -> None:
        every = [each.matrix.variables for each in (first, second)]
        every += [form.linear_vars for each in (first, second) for form in each.forms]
        self.variables = list({id(v): v for listed in every for v in listed}.values())
        self.column = {id(variable): column for column, variable in enumerate(self.variables)}
        before, after = _side(first, self.column), _side(second, self.column)
        self.given = np.array([is_given(variable) for variable in self.variables], dtype=bool)
        gone, new = _differing_rows(before, after)
        self.gone = list(compress(before.constraints, gone))
        """Our rows that have been changed or removed."""
        old, now = before.program, after.program
        widened = (now.lower < old.lower) | (now.upper > old.upper) | (old.integer > now.integer)  # type: ignore[operator]
        widened &= ~self.given & _mentioned(before, ~gone)
        self.loosened = bool(gone.any() or widened.any())
        """Whether the rules may allow something that our model does not."""
        added = (after.figures - before.figures)[[OBJECTIVE]].tocoo()
        ends = np.append([now.lower, now.upper], [[1], [1]], axis=1)[:, added.col[added.data != 0]]
        most = (ends * added.data[added.data != 0]).max(axis=0).sum()
        self.only_cost = bool(not self.loosened and most <= 0)
        """Whether the rules only restrict or penalise, so that our model's bounds still hold."""

        def rules_of(rows: Bools) -> set[str]:
            return {n for row in compress(before.constraints, rows) for n in rule[id(row)] or ()}

        self.edited = rules_of(gone)
        """The evaluator's rules of which some constraint has been changed or removed."""
        limiting = np.array([rule[id(row)] is not None for row in before.constraints], bool)
        seeds = widened | _mentioned(before, gone & limiting)
        tied = _tied(old.matrix[limiting], self.given, seeds)[1]
        self.judged = self.edited | rules_of(
            np.isin(np.arange(len(gone)), np.flatnonzero(limiting)[tied])
        )
        """The rules that the model judges: the edited, and those that share a free variable."""
        for side, rows in ((before, gone), (after, new)):
            names = (rule.get(id(row)) or () for row in side.constraints)
            rows |= np.array([not self.judged.isdisjoint(listed) for listed in names], bool)
        changed = (before.figures != after.figures).indices
        differs = np.bincount(changed, minlength=len(self.given) + 1)[:-1] > 0
        differs |= (
            (old.lower != now.lower) | (old.upper != now.upper) | (old.integer != now.integer)
        )
        self.differs = differs | _mentioned(before, gone) | _mentioned(after, new)
        """The variables that take part in a change."""
        both = sparse.vstack([old.matrix, now.matrix], format="csr")
        self.free, tied = _tied(both, self.given, self.differs)
        """The free variables whose best levels the rules may change."""
        gone, new = gone | tied[: len(gone)], new | tied[len(gone) :]
        self.before, self.after = before.only(gone), after.only(new)
        self.needed = self.given & (differs | _mentioned(before, gone) | _mentioned(after, new))
        """The given variables on which the change depends."""


def _tied(matrix: sparse.csr_array, given: Bools, seeds: Bools) -> tuple[Bools, Bools]:
    """Return the free variables, and the rows, that a chain of free variables ties to the seeds."""
    ties = sparse.csr_array(matrix[:, ~given] != 0).astype(np.int32)
    graph = sparse.block_array([[None, ties.T], [ties, None]])
    part = connected_components(graph, directed=False)[1]
    reached = np.isin(part, part[: ties.shape[1]][seeds[~given]])
    variables = np.zeros(len(given), dtype=bool)
    variables[~given], rows = np.split(reached, [ties.shape[1]])
    return variables, rows


def _side(snapshot: Snapshot, number: Mapping[int, int]) -> Side:
    """Lay a snapshot out over the variables of both sides. One that it lacks is held at 0."""
    (linear, variables, constraints, _), size = snapshot.matrix, len(number)
    source, column = linear.program, np.array([number[id(v)] for v in variables], np.int64)
    value, bounds, integer = np.zeros(size), np.zeros((2, size)), np.zeros(size, bool)
    value[column], integer[column] = source.value, source.integer
    bounds[:, column] = source.lower, source.upper
    places = [
        [*column, size],
        *([*(number[id(v)] for v in f.linear_vars), size] for f in snapshot.forms),
    ]
    weights = [
        [*source.value, source.offset],
        *([*f.linear_coefs, f.constant] for f in snapshot.forms),
    ]
    ends = np.cumsum([0, *map(len, places)])
    figures = sparse.csr_array(
        (np.concatenate(weights, dtype=float), np.concatenate(places), ends),
        (len(places), size + 1),
    )
    entries = source.matrix.data, column[source.matrix.indices], source.matrix.indptr
    matrix = sparse.csr_array(entries, (len(constraints), size))
    program = Program(
        value, matrix, source.row_lower, source.row_upper, bounds[0], bounds[1], integer
    )
    return Side(program, constraints, figures)


def _differing_rows(before: Side, after: Side) -> tuple[Bools, Bools]:
    """Return the rows of each that the other does not have as they are."""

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
