"""A MineLib instance: ready block values, resources and general side constraints."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from mineopt.core.attributes import AttributeLimit
from mineopt.core.policy import Policy
from mineopt.core.precedence import Precedence
from mineopt.core.types import Bools, Floats, Ints


class Resource(NamedTuple):
    """What each block uses at each destination, and the limits in each period."""

    use: Floats
    lower: Floats
    upper: Floats


class SideConstraints(NamedTuple):
    """Rows with a coefficient for any (block, destination, period), and each row's limits."""

    block: Ints
    destination: Ints
    period: Ints
    row: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def none(cls) -> "SideConstraints":
        ids, numbers = np.empty(0, dtype=np.int64), np.empty(0)
        return cls(ids, ids, ids, ids, numbers, numbers, numbers)


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A `.upit`, `.cpit` or `.pcpsp` file with its slopes.

    `values` and `allowed` are over blocks x destinations; a forbidden pair has the value 0.
    `blocks` holds the coordinates, if there is a `.blocks` file.
    """

    name: str
    origin: str
    kind: str
    blocks: xr.Dataset
    precedence: Precedence
    values: Floats
    allowed: Bools
    n_periods: int = 1
    discount_rate: float = 0.0
    resources: tuple[Resource, ...] = ()
    side: SideConstraints = field(default_factory=SideConstraints.none)
    attribute_limits: tuple[AttributeLimit, ...] = ()
    periods_past: int = 0
    exact_losses: bool = False

    policy: ClassVar[Policy] = Policy()
    n_scenarios: ClassVar[int] = 1

    def altered(self, **attributes: Any) -> "Instance":
        """For formulations: a copy with other attributes, which are not checked."""
        return replace(self, **attributes)

    @property
    def n_blocks(self) -> int:
        return len(self.values)

    @property
    def destinations(self) -> list[str]:
        return [str(number) for number in range(self.values.shape[1])]

    @property
    def discount(self) -> Floats:
        """The factor on each period's cash. MineLib leaves the first period undiscounted."""
        return (1 + self.discount_rate) ** -(self.periods_past + np.arange(float(self.n_periods)))

    @property
    def risk_discount(self) -> Floats:
        """The factor on each period's penalties, which only a user's own limit can have."""
        return self.discount

    def __repr__(self) -> str:
        return (
            f"<MineLib {self.kind} {self.name!r}: {self.n_blocks:,} blocks, "
            f"{self.n_periods} periods, {len(self.destinations)} destinations>"
        )
