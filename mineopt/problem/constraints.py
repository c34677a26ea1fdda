"""The side constraints of an array problem, and what adds to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mineopt.runtime.arrays import Bools, Floats, Ints


class SideConstraints(NamedTuple):
    """Side constraints: `lower <= activity <= upper`, with a price for each unit `under` or `over`.

    An infinite price makes that side hard. `limit` names the study key or MineLib row that a
    row comes from, and is empty for a row that only defines an extra column. `period` counts from
    0, and is -1 for a row that spans periods.
    """

    lower: Floats
    upper: Floats
    under: Floats
    over: Floats
    limit: tuple[str, ...]
    period: Ints

    @classmethod
    def hard(
        cls, lower: Floats, upper: Floats, labels: Sequence[tuple[str, int]]
    ) -> "SideConstraints":
        """Make hard rows, given each one's limit and its period from 1, or 0."""
        price, period = np.full(len(labels), np.inf), np.array([t for _, t in labels], np.int64)
        return cls(lower, upper, price, price.copy(), tuple(key for key, _ in labels), period - 1)

    @property
    def hard_lower(self) -> Bools:
        return np.isfinite(self.lower) & np.isinf(self.under)

    @property
    def hard_upper(self) -> Bools:
        return np.isfinite(self.upper) & np.isinf(self.over)

    @property
    def soft_lower(self) -> Bools:
        return np.isfinite(self.lower) & np.isfinite(self.under)

    @property
    def soft_upper(self) -> Bools:
        return np.isfinite(self.upper) & np.isfinite(self.over)

    def only(self, chosen: Ints) -> "SideConstraints":
        """Keep some of the rows, numbered anew."""
        lower, upper, under, over = (part[chosen] for part in self[:4])
        limit = tuple(self.limit[row] for row in chosen.tolist())
        return SideConstraints(lower, upper, under, over, limit, self.period[chosen])

    def followed_by(self, others: "SideConstraints") -> "SideConstraints":
        lower, upper, under, over = np.hstack([self[:4], others[:4]])
        period = np.append(self.period, others.period)
        return SideConstraints(lower, upper, under, over, self.limit + others.limit, period)

    def with_more(
        self, lower: ArrayLike, upper: Floats, under: ArrayLike = np.inf, over: ArrayLike = np.inf
    ) -> "SideConstraints":
        """Append further rows, which state no limit."""
        lower, upper, under, over = np.broadcast_arrays(lower, upper, under, over)
        unnamed = ("",) * len(upper), np.full(len(upper), -1)
        return self.followed_by(SideConstraints(lower, upper, under, over, *unnamed))

    def keeping(self, lower: Bools, upper: Bools) -> "SideConstraints":
        """Return the same rows with only these of their limits."""
        return self._replace(
            lower=np.where(lower, self.lower, -np.inf), upper=np.where(upper, self.upper, np.inf)
        )

    def misses(self, activity: Floats) -> tuple[Floats, Floats]:
        """Return how far each row is under and over its limits."""
        return np.maximum(self.lower - activity, 0), np.maximum(activity - self.upper, 0)

    def penalty(self, activity: Floats, noise: Floats | float = 0.0) -> float:
        """Return the price of what the soft sides miss by more than `noise`."""
        under, over = self.misses(activity)
        for miss in (under, over):  # a steep price would magnify a rounding error
            miss[miss <= noise] = 0
        low, high = self.soft_lower, self.soft_upper
        return float(under[low] @ self.under[low] + over[high] @ self.over[high])

    def violation(self, activity: Floats) -> Floats:
        """Return how far each row is outside its hard sides."""
        under, over = self.misses(activity)
        return under * self.hard_lower + over * self.hard_upper


class Terms(NamedTuple):
    """A block that takes `assignment` adds `weight` x its `attribute` to `row`.

    They are sorted by assignment, and then by row.
    """

    assignment: Ints
    row: Ints
    attribute: Ints
    weight: Floats

    @classmethod
    def of(
        cls, assignment: ArrayLike, row: ArrayLike, attribute: ArrayLike, weight: ArrayLike = 1.0
    ) -> "Terms":
        """Make terms from parts in any order, each of which may be a single number."""
        parts = np.broadcast_arrays(assignment, row, attribute, weight)
        order = np.lexsort(parts[1::-1])
        assignment, row, attribute = (part[order].astype(np.int64) for part in parts[:3])
        return cls(assignment, row, attribute, parts[3][order].astype(float))

    def only(self, chosen: Bools) -> "Terms":
        return Terms._make(part[chosen] for part in self)

    def joined(self, *others: "Terms") -> "Terms":
        return self.of(*map(np.concatenate, zip(self, *others, strict=True)))


class Entries(NamedTuple):
    """Coefficients that belong to one block and assignment alone. Sorted by block."""

    block: Ints
    assignment: Ints
    row: Ints
    coefficient: Floats

    @classmethod
    def none(cls) -> "Entries":
        ids = np.empty(0, np.int64)
        return cls(ids, ids, ids, np.empty(0))

    def only(self, chosen: Bools) -> "Entries":
        return Entries._make(part[chosen] for part in self)


class Columns(NamedTuple):
    """Variables that appear only in side constraints; `matrix` is rows x columns.

    The master does not scale them, so a level of 1 should be of the order of a row's limit.
    """

    value: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    integer: Bools

    @classmethod
    def continuous(
        cls, value: Floats, lower: Floats, upper: Floats, matrix: sparse.csr_array
    ) -> "Columns":
        return cls(value, lower, upper, matrix, np.zeros(len(value), dtype=bool))

    def after(self, others: "Columns | None") -> "Columns":
        """Put these columns after others, whose rows are the first rows of these."""
        if others is None:
            return self
        matrix = sparse.hstack([others.padded(self.matrix.shape[0]).matrix, self.matrix], "csr")
        value, lower, upper = (np.append(a, b) for a, b in zip(others[:3], self[:3], strict=True))
        return Columns(value, lower, upper, matrix, np.append(others.integer, self.integer))

    def only(self, chosen: Bools) -> "Columns":
        value, lower, upper = (part[chosen] for part in self[:3])
        return Columns(value, lower, upper, self.matrix[:, chosen], self.integer[chosen])

    def in_units(self, unit: Floats) -> "Columns":
        """Return the same columns, with a level of 1 standing for `unit` of the old."""
        matrix = sparse.csr_array(self.matrix @ sparse.diags_array(unit))
        return Columns(
            self.value * unit, self.lower / unit, self.upper / unit, matrix, self.integer
        )

    def padded(self, n_rows: int) -> "Columns":
        """Extend the columns to a problem with further rows, in which they do not appear."""
        matrix = self.matrix.copy()
        matrix.resize((n_rows, len(self.value)))
        return self._replace(matrix=matrix)
