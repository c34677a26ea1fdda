"""The forms of a price, a cost and a recovery."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mineopt.mine.settings.fields import as_number, as_numbers

Key = tuple[str, ...]
"""The parts of a study key, such as ("mining", "cost")."""


def _is_a_name(value: Any) -> bool:
    """Tell a column's name from a number in quotes, which is reported as a wrong number."""
    return isinstance(value, str) and bool(re.search(r"[^\d\s.,%+eE-]|^[eE]", value))


def _price(value: Any) -> Any:
    is_file = isinstance(value, str) and re.search(r"\.[A-Za-z]", value)
    return value if is_file else as_numbers(value)


def _cost(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _by_material(value, as_number)
    return value if _is_a_name(value) else as_numbers(value)


def _recovery(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _by_material(value, _fraction_or_curve)
    return value if _is_a_name(value) else _fraction_or_curve(value)


def _fraction_or_curve(value: Any) -> Any:
    return _curve(value) if isinstance(value, list | tuple | np.ndarray) else _fraction(value)


def _by_material(table: Mapping[Any, Any], checked: Callable[[Any], Any]) -> dict[str, Any]:
    if not table:
        raise ValueError("a table by material needs at least one entry")
    return {str(material).strip(): checked(each) for material, each in table.items()}


def _fraction(value: Any) -> Any:
    if not 0 <= as_number(value) <= 1:
        side = "greater than or equal to 0" if value < 0 else "less than or equal to 1"
        raise ValueError(f"must be {side}")
    return value


def _curve(points: Any) -> list[list[float]]:
    pairs = [as_numbers(point) for point in points]
    if not pairs or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise ValueError("a list must be a curve of [grade, recovery] pairs")
    for (before, _), (grade, _) in pairwise(pairs):
        if grade <= before:
            raise ValueError(
                f"the curve must be sorted by rising grade, but {grade:g} follows {before:g}"
            )
    if wrong := [recovery for _, recovery in pairs if not 0 <= recovery <= 1]:
        raise ValueError(f"the curve's recoveries must be from 0 to 1, not {wrong[0]:g}")
    return pairs


def _factor(value: Any) -> Any:
    if np.min(value := as_numbers(value), initial=0) < 0:
        raise ValueError("must not be negative")
    return value


def _years(value: Any) -> Any:
    if np.min(value := as_numbers(value), initial=1) <= 0:
        raise ValueError("must be greater than 0")
    return value


Price = Annotated[float | list[float] | str, BeforeValidator(_price)]
"""A number, one for each period, or a file of price paths."""
Cost = Annotated[float | list[float] | str | dict[str, float], BeforeValidator(_cost)]
"""A number, one for each period, a column, or a table by material."""
Curve = list[list[float]]
Recovery = Annotated[float | str | dict[str, float | Curve] | Curve, BeforeValidator(_recovery)]
"""A number, a column, a curve over the grade, or a table of numbers and curves by material."""
Factor = Annotated[float | list[float], BeforeValidator(_factor)]
Years = Annotated[float | list[float], BeforeValidator(_years)]


def is_by_block(key: Key, given: Any) -> bool:
    """Tell whether a rate is a column or a table by material, which the block model holds."""
    return isinstance(given, str | dict) and key[0] != "elements"


def is_by_period(given: Any) -> bool:
    return isinstance(given, list) and not any(isinstance(each, list) for each in given)
