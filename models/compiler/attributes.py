"""The block attributes that a model's totals sum, each kept once."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np
from scipy import sparse

from mineopt.models.components.parameters import Attribute
from mineopt.problem.constraints import Terms
from mineopt.problem.problem import Assignments
from mineopt.runtime.arrays import Floats

FEW = 8
"""A mix of attributes is stored as one more, if the same ones are mixed in at most so many ways.

The searches then read one number where they would read several.
"""
ROUNDING = 1e-13
"""The relative error of a short sum in floating point."""
Mix = tuple[tuple[int, float], ...]
"""A weighted sum of attributes, as pairs of a number and a weight."""


class AttributeTable:
    """Numbers the attributes. Two with the same contents are one, as are two equal scenarios."""

    def __init__(self) -> None:
        self.columns: list[Floats] = []
        self._by_key: dict[Hashable, int] = {}
        self._by_contents: dict[bytes, int] = {}

    def number(self, attribute: Attribute) -> int:
        if attribute.key not in self._by_key:
            self._by_key[attribute.key] = self.add(attribute.make())
        return self._by_key[attribute.key]

    def add(self, amounts: Floats) -> int:
        column = np.ascontiguousarray(amounts, float) + 0.0
        number = self._by_contents.setdefault(hashlib.sha1(column.data).digest(), len(self.columns))
        if number == len(self.columns):
            self.columns.append(column)
        return number

    def mixed(self, mix: Iterable[tuple[int, float]]) -> Floats:
        total: Floats = sum(weight * self.columns[number] for number, weight in mix)  # type: ignore[assignment]
        return total


def terms_of(
    table: AttributeTable, sums: sparse.csr_array, n_assignments: int, n_blocks: int
) -> tuple[Terms, Floats]:
    """Return the terms of `sums`, which is rows x (attribute, assignment), and their attributes.

    The attributes are numbered so that an assignment feeds consecutive rows from consecutive ones,
    which is fastest for the searches.
    """
    entries, mixes = sums.tocoo(), defaultdict(list)
    number, assignment = np.divmod(entries.col, n_assignments)
    parts = assignment, entries.row, number, entries.data
    for k, row, attr, weight in sorted(zip(*(part.tolist() for part in parts), strict=True)):
        mixes[k, row].append((attr, weight))
    ways: dict[tuple[int, ...], set[Mix]] = defaultdict(set)
    for mix in mixes.values():
        ways[tuple(attr for attr, _ in mix)].add(tuple(mix))

    found: list[tuple[int, int, int, Mix, float]] = []
    for (k, row), mix in mixes.items():
        if len(mix) == 1 and mix[0][1] == -1 and table.columns[mix[0][0]].min() >= 0:
            found.append((k, 0, row, ((mix[0][0], 1.0),), -1.0))  # so that it can cancel
        elif len(ways[tuple(attr for attr, _ in mix)]) <= FEW:
            found.append((k, 0, row, tuple(mix), 1.0))
        else:
            found += [(k, at, row, ((attr, 1.0),), weight) for at, (attr, weight) in enumerate(mix)]
    stored: dict[Mix, int] = {}
    terms = [
        (k, row, stored.setdefault(mix, len(stored)), w) for k, _, row, mix, w in sorted(found)
    ]
    attributes = np.empty((n_blocks, len(stored)))
    if stored:
        np.stack([table.mixed(mix) for mix in stored], axis=1, out=attributes)
    return Terms.of(*np.array(terms).reshape(-1, 4).T), attributes


def streams_of(
    table: AttributeTable, objective: sparse.csr_array, assignments: Assignments, values: Floats
) -> tuple[Floats, Floats]:
    """Split the objective's row over (attribute, assignment) into `cash` and `discount`.

    Attributes whose coefficients are in proportion become one stream. The first streams are
    `values`, which are over blocks x destinations.
    """
    n_assignments = len(assignments.period)
    number, assignment = np.divmod(objective.indices, n_assignments)
    alike: dict[bytes, tuple[Floats, list[tuple[int, float]]]] = {}
    for attr in np.unique(number).tolist():
        rates = np.bincount(
            assignment[number == attr], objective.data[number == attr], n_assignments
        )
        scale = float(rates[np.abs(rates).argmax()])
        pattern = np.array([f"{rate:.12e}" for rate in rates / scale + 0.0]).tobytes()
        alike.setdefault(pattern, (rates / scale, []))[1].append((attr, scale))

    cash, discount = [*values.T], [*np.zeros((values.shape[1], n_assignments))]
    for left, mix in alike.values():
        stream = table.mixed(mix)
        for d in np.unique(assignments.destination[left != 0]):
            if (ratio := _proportion(stream, values[:, d])) is not None:
                there = assignments.destination == d
                discount[d] += ratio * left * there
                left[there] = 0
        if left.any() and stream.any():
            cash.append(stream)
            discount.append(left)
    return np.column_stack(cash), np.column_stack(discount)


def _proportion(stream: Floats, values: Floats) -> float | None:
    """Return the factor that turns the values into the stream, if any does within rounding."""
    largest = np.abs(values).argmax()
    if not values[largest]:
        return None
    scale = float(stream[largest] / values[largest])
    noise = ROUNDING * (np.abs(stream) + np.median(np.abs(stream)))
    return scale if (np.abs(stream - scale * values) <= noise).all() else None
