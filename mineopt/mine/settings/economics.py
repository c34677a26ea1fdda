"""The keys of elements, mining, destinations and stockpiles."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mineopt.mine.settings.fields import (
    Amount,
    Labels,
    Length,
    Number,
    PerPeriod,
    Quota,
    Section,
)
from mineopt.mine.settings.limits import Limit
from mineopt.mine.settings.rates import Cost, Factor, Price, Recovery
from mineopt.mine.units import GRAMS, GRAMS_PER_TONNE

GradeUnit = Literal[
    "%", "g/t", "ppm", "ppb", "kg/t", "oz/t", "oz/st", "lb/st", "ct/t", "cpht", "fraction"
]


class Element(Section):
    """A metal or a contaminant."""

    grade: str | None = None
    content: str | None = None
    unit: GradeUnit | None = None
    price: Price = 0.0
    price_columns: Annotated[Labels, Field(min_length=1)] | None = None
    selling_cost: PerPeriod = 0.0
    per: Literal["t", "kg", "lb", "oz", "g", "ct", "st"] | None = None
    refining: Limit | None = None

    @model_validator(mode="after")
    def _has_units(self) -> Self:
        if self.content and (self.grade or not (self.unit and self.per)):
            raise ValueError("'content' stands in place of 'grade', and needs 'unit' and 'per'")
        if self.needs_units and not self.per:  # the grade's heading may give its unit
            raise ValueError(
                "a price or a refining limit needs the grade's 'unit' and the metal's 'per'"
            )
        return self

    @property
    def needs_units(self) -> bool:
        return bool(self.price or self.selling_cost or self.refining)

    @property
    def metal_factor(self) -> float:
        """Metal, in `per` (tonnes by default), in one tonne at grade 1; 0 without a unit."""
        return GRAMS_PER_TONNE[self.unit] / GRAMS[self.per or "t"] if self.unit else 0.0


class DepthCost(Section):
    """What a tonne costs more for each unit of length that it lies `below` a level."""

    per_length: Number
    below: Number


class Mining(Section):
    """The costs of mining, the limit on tonnes, and the room that the shovels need."""

    cost: Cost = 0.0
    depth_cost: DepthCost | None = None
    cost_factor: Factor = 1.0
    fixed_cost: Amount = 0.0
    width: Length | None = None
    bottom_width: Length | None = None
    sinking_rate: Length | None = None
    tonnes: Limit | None = None


class Stockpile(Section):
    """A plant's stockpile."""

    cost: Number = 0.0
    reclaim_cost: Number = 0.0
    capacity: Amount | None = None
    initial: Amount = 0.0
    initial_grades: dict[str, Amount] = {}

    @model_validator(mode="after")
    def _has_tonnes(self) -> Self:
        if self.initial_grades and "initial" not in self.model_fields_set:
            raise ValueError("'initial_grades' needs the pile's tonnes, in 'initial'")
        return self


class Stockpiles(Section):
    """Limits over all stockpiles."""

    max_age: Quota | None = None
    max_open: Quota | None = None
    max_total: Quota | None = None


class Destination(Section):
    """A plant, a product or a dump."""

    cost: Cost = 0.0
    cost_factor: Factor = 1.0
    price: PerPeriod = 0.0
    recovery: dict[str, Recovery] = {}
    value: str | None = None
    accepts: Labels | None = None
    tonnes: Limit | None = None
    grades: dict[str, Limit] = {}
    stockpile: Stockpile | None = None

    @model_validator(mode="after")
    def _is_priced_once(self) -> Self:
        if self.value is not None and (self.cost or self.price):
            raise ValueError("give a ready 'value' or 'cost' and 'price', not both")
        if self.cost_factor != 1 and "cost" not in self.model_fields_set:
            raise ValueError("'cost_factor' needs a 'cost'")
        return self

    @property
    def is_dump(self) -> bool:
        """Whether it earns nothing."""
        return not (np.max(self.price) > 0 or self.value or any(self.recovery.values()))
