"""The keys of elements, mining, deposits, destinations and stockpiles."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mineopt.mine.settings.blocks import Blocks, Phases, Slope
from mineopt.mine.settings.fields import (
    Amount,
    Labels,
    Length,
    Number,
    PerPeriod,
    Quota,
    Section,
    Share,
    as_labels,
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
    ore_loss: Share = 0.0
    dilution: Amount = 0.0
    width: Length | None = None
    bottom_width: Length | None = None
    sinking_rate: Length | None = None
    tonnes: Limit | None = None


class Deposit(Section):
    """One of several deposits. A key that it leaves out is taken from the study's own tables."""

    blocks: Blocks = Blocks()
    slope: Slope | None = None
    mining: Mining = Mining()
    phases: Phases = Phases()
    haulage: dict[str, Amount] = {}


class Storage(Section):
    """The keys of a destination that is a mixed pile."""

    reclaim_cost: Number = 0.0
    capacity: Amount | None = None
    initial: Amount = 0.0
    initial_grades: dict[str, Amount] = {}

    @model_validator(mode="after")
    def _has_tonnes(self) -> Self:
        if self.initial_grades and "initial" not in self.model_fields_set:
            raise ValueError("'initial_grades' needs the pile's tonnes, in 'initial'")
        return self


class Stockpile(Storage):
    """A plant's stockpile."""

    cost: Number = 0.0


class Stockpiles(Section):
    """Limits over all stockpiles."""

    max_age: Quota | None = None
    max_open: Quota | None = None
    max_total: Quota | None = None


class Product(Section):
    """How many tonnes a plant puts out: a `yield` of its feed, or its metal at a `grade`."""

    model_config = Section.model_config | {"serialize_by_alias": True}

    mass_yield: Annotated[Length, Field(le=1)] | None = Field(None, alias="yield")
    element: str | None = None
    grade: Length | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if [self.element is None, self.grade is None] != [self.mass_yield is not None] * 2:
            raise ValueError("give either 'yield', or both 'element' and 'grade'")
        return self


def _feeds(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    if len(names := as_labels(value)) > len(set(names)):
        raise ValueError("names a destination twice")
    return dict.fromkeys(names, 0.0)


class Destination(Section):
    """A plant, a product, a mixed pile or a dump."""

    cost: Cost = 0.0
    cost_factor: Factor = 1.0
    price: PerPeriod = 0.0
    recovery: dict[str, Recovery] = {}
    value: str | None = None
    accepts: Labels | None = None
    cut_off: PerPeriod | None = None
    tonnes: Limit | None = None
    grades: dict[str, Limit] = {}
    stockpile: Stockpile | None = None
    feeds: Annotated[dict[str, Amount], BeforeValidator(_feeds)] = {}
    product: Product | None = None
    storage: Storage | None = None

    @model_validator(mode="after")
    def _passes_its_output_on(self) -> Self:
        if self.storage:
            for key in (k for k in ("product", "recovery", "stockpile") if getattr(self, k)):
                raise ValueError(f"a pile puts out the rock that it gets; remove '{key}'")
        if (self.product or self.storage) and not self.feeds:
            kind = "pile" if self.storage else "plant"
            raise ValueError(f"the {kind}'s output goes nowhere; name what gets it in 'feeds'")
        if self.feeds and not (self.product or self.storage):
            raise ValueError("'feeds' needs a plant's 'product', or 'storage' for a pile")
        for key in ("price", "value") if self.feeds else ():
            if (given := getattr(self, key)) and (key == "value" or np.any(given)):
                raise ValueError(f"a destination with 'feeds' sells nothing; remove '{key}'")
        return self

    @model_validator(mode="after")
    def _is_priced_once(self) -> Self:
        if self.value is not None and (self.cost or self.price):
            raise ValueError("give a ready 'value' or 'cost' and 'price', not both")
        if self.cost_factor != 1 and "cost" not in self.model_fields_set:
            raise ValueError("'cost_factor' needs a 'cost'")
        if self.cut_off is not None and (self.value or self.is_dump or self.accepts == []):
            raise ValueError("'cut_off' needs prices or recoveries, and blocks from a pit")
        return self

    @property
    def is_dump(self) -> bool:
        """Whether it earns nothing."""
        sells = np.max(self.price) > 0 or self.value or any(self.recovery.values())
        return not (sells or self.feeds)

    @property
    def divides(self) -> bool:
        """Whether shares decide where its output goes: it is a pile, or has several `feeds`."""
        return bool(self.storage) or len(self.feeds) > 1
