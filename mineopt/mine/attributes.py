"""Users' own limits: a block attribute, summed over each period."""

from collections.abc import Sequence
from typing import NamedTuple

from mineopt.mine.settings import Limit
from mineopt.runtime.arrays import Floats


class AttributeLimit(NamedTuple):
    """A limit on the sum of `amounts`, which are over blocks x scenarios.

    A block counts when it is processed at one of the `destinations`, or when it is mined if
    these are None.
    """

    key: str
    amounts: Floats
    limit: Limit
    destinations: Sequence[str] | None = None
