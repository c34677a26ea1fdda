"""Limits that come with their own coefficients: MineLib's, and those on block attributes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mineopt.mine.settings import Limit
from mineopt.runtime.arrays import Bools, Floats, Ints


class Resource(NamedTuple):
    """What each block uses at each destination, and the limits in each period."""

    use: Floats
    lower: Floats
    upper: Floats


class GeneralConstraints(NamedTuple):
    """Rows with a coefficient for any (block, destination, period), and each row's limits."""

    block: Ints
    destination: Ints
    period: Ints
    row: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def none(cls) -> "GeneralConstraints":
        ids, numbers = np.empty(0, dtype=np.int64), np.empty(0)
        return cls(ids, ids, ids, ids, numbers, numbers, numbers)

    def only(self, chosen: Bools) -> "GeneralConstraints":
        """Return the same rows with some of their coefficients."""
        return GeneralConstraints._make(
            [*(part[chosen] for part in self[:5]), self.lower, self.upper]
        )


class AttributeLimit(NamedTuple):
    """A limit on the sum of `amounts`, which are over blocks x scenarios.

    A block counts when it is processed at one of the `destinations`, or when it is mined if
    these are None. Entries with the same key are the terms of one limit.
    """

    key: str
    amounts: Floats
    limit: Limit
    destinations: Sequence[str] | None = None


def by_key(limits: Sequence[AttributeLimit]) -> dict[str, list[AttributeLimit]]:
    """Return the terms of each limit, by its key."""
    return {each.key: [term for term in limits if term.key == each.key] for each in limits}
