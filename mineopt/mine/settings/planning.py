"""The keys of investments, risk, finance and reserves."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from mineopt.mine.settings.fields import Amount, Count, Labels, Number, Quota, Section, Share


def dotted(table: Any, prefix: str = "") -> Any:
    """TOML reads a key with dots as nested tables, unless it is in quotes."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping)
        flat |= dotted(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


class Investment(Section):
    """Something that may be bought, to raise the `max` of some limits."""

    cost: Amount
    adds: Annotated[dict[str, Amount], BeforeValidator(dotted), Field(min_length=1)]
    lead: Quota = 0
    life: Count | None = None
    count: Quota = 1

    def serves(self, bought: int, period: int) -> bool:
        """Tell whether a purchase of one period adds capacity in another."""
        return 0 <= period - bought - self.lead < (self.life or math.inf)


class Risk(Section):
    """The `weight` in the objective of the mean NPV of the worst `level` share of the scenarios."""

    level: Annotated[Number, Field(gt=0, le=1)]
    weight: Annotated[Number, Field(ge=0, le=1)]


class Finance(Section):
    """Royalty, capital, closure and tax, and the labels of money and years."""

    currency: str | None = None
    start_year: Number | None = None
    royalty: Share = 0.0
    initial_capital: Amount = 0.0
    closure_cost: Amount = 0.0
    tax_rate: Share = 0.0
    depreciation: Count = 1
    opening_losses: Amount = 0.0
    opening_depreciation: list[Amount] = []
    operating: bool = False


class Reserves(Section):
    """The resource classes whose metal counts."""

    classes: Annotated[Labels, Field(min_length=1)]
