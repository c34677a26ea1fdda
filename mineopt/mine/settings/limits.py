"""Limits, hard and soft."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mineopt.mine.settings.fields import Amount, Number, PerPeriod, Section
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import hint

ACROSS_PERIODS = ("max_change", "max_cumulative")
GEOMETRY = ("mining.width", "mining.bottom_width", "mining.sinking_rate")


class Limit(Section):
    """A minimum, a maximum or both. A side with a penalty is soft."""

    min: PerPeriod | None = None
    max: PerPeriod | None = None
    penalty: Amount | None = None
    penalty_under: Amount | None = None
    penalty_over: Amount | None = None
    max_change: Amount | None = None
    max_cumulative: Number | None = None

    @model_validator(mode="after")
    def _has_sides(self) -> Self:
        if self.min is None and self.max is None:
            if not self.spans_periods:
                raise ValueError("a limit needs 'min', 'max' or both")
            if self.penalty is not None:
                raise ValueError("'penalty' needs a 'min' or a 'max'; the other keys are hard")
        if self.min is None and self.penalty_under is not None:
            raise ValueError("'penalty_under' needs a 'min'")
        if self.max is None and self.penalty_over is not None:
            raise ValueError("'penalty_over' needs a 'max'")
        return self

    def lower(self, periods: int) -> Floats:
        """Return the minimum in each period, or minus infinity."""
        return np.full(periods, -np.inf if self.min is None else self.min, dtype=float)

    def upper(self, periods: int) -> Floats:
        """Return the maximum in each period, or infinity."""
        return np.full(periods, np.inf if self.max is None else self.max, dtype=float)

    @property
    def under(self) -> float:
        """The price of a unit below the minimum; infinite where that side is hard."""
        return next(p for p in (self.penalty_under, self.penalty, math.inf) if p is not None)

    @property
    def over(self) -> float:
        """The price of a unit above the maximum; infinite where that side is hard."""
        return next(p for p in (self.penalty_over, self.penalty, math.inf) if p is not None)

    @property
    def soft(self) -> bool:
        """Whether either side has a price."""
        return math.isfinite(min(self.under, self.over))

    @property
    def spans_periods(self) -> list[str]:
        """The names of this limit's keys that tie periods together."""
        return [key for key in ACROSS_PERIODS if getattr(self, key) is not None]

    def faults(self, key: str, periods: int) -> list[str]:
        """List what is wrong with the limit over this many periods, each as `key: cause`."""
        uneven = [
            f"{key}.{side}: has {len(numbers)} numbers, but 'periods' is {periods}"
            for side, numbers in (("min", self.min), ("max", self.max))
            if isinstance(numbers, list) and len(numbers) != periods
        ]
        # Crossed hard limits are left to the solve, which reports them as a conflict.
        if not uneven and self.soft and (self.lower(periods) > self.upper(periods)).any():
            return [f"{key}: 'min' is above 'max'"]
        return uneven


def side_key(key: str, side: str) -> str:
    """Return the key of a limit's `min` or `max`. A limit that is a bare number has no sides."""
    bare = (
        key.startswith(("stockpiles.", "blocks.", "phases.", "fixed_destinations"))
        or key in GEOMETRY
    )
    bare |= key.endswith((".stockpile.capacity", ".storage.capacity", ".cut_off", *ACROSS_PERIODS))
    return key if bare else f"{key}.{side}"


def _column_or_table(value: Any) -> Any:
    columns = list(value.values()) if isinstance(value, Mapping) else [value]
    if not columns or not all(isinstance(column, str) for column in columns):
        raise ValueError("must be a column's name, or a table of one for each destination")
    return value


class ColumnLimit(Limit):
    """A limit on the sum of a column, over the blocks mined or those sent to `destinations`.

    With a table for `attribute`, each destination that it names has a column of its own.
    """

    attribute: Annotated[str | dict[str, str], BeforeValidator(_column_or_table)]
    destinations: Annotated[list[str], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _names_destinations_once(self) -> Self:
        if self.destinations and isinstance(self.attribute, dict):
            raise ValueError("a table of columns names its destinations; remove 'destinations'")
        return self

    @property
    def columns(self) -> list[tuple[str, list[str] | None]]:
        """Each column, with the destinations at which it counts, or None for all that is mined."""
        if isinstance(self.attribute, dict):
            return [(column, [name]) for name, column in self.attribute.items()]
        return [(self.attribute, self.destinations)]

    @property
    def counted_at(self) -> list[str]:
        return [name for _, names in self.columns for name in names or ()]

    def destination_faults(self, key: str, known: Iterable[str]) -> list[str]:
        known, where = list(known), "destinations" if self.destinations else "attribute"
        return [
            f"{key}.{where}: no destination '{name}'; {hint(name, known)}"
            for name in self.counted_at
            if name not in known
        ]
