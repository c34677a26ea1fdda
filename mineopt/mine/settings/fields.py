"""The kinds of value that keys take."""

import math
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def as_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"must be a finite number, not {value!r}")
    return value


def as_numbers(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [as_number(item) for item in value]
    return as_number(value)


def as_labels(value: Any) -> Any:
    """Turn one name or number, or a list of them, into a list of texts."""
    items = value if isinstance(value, list | tuple) else [value]
    return [f"{each:.15g}" if isinstance(each, float) else str(each).strip() for each in items]


def _column_or_amount(value: Any) -> Any:
    if not isinstance(value, str) and as_number(value) <= 0:
        raise ValueError("must be a column name or a number above 0")
    return value


Number = Annotated[float, BeforeValidator(as_number)]
Amount = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, lt=1)]
Length = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(as_number), Field(ge=1)]
Quota = Annotated[int, BeforeValidator(as_number), Field(ge=0)]
PerPeriod = Annotated[float | list[float], BeforeValidator(as_numbers)]
Labels = Annotated[list[str], BeforeValidator(as_labels)]
ColumnOrAmount = Annotated[str | float, BeforeValidator(_column_or_amount)]


class Section(BaseModel):
    """A table of the study file: immutable, and unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True)
