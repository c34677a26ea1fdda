"""No-data codes that a study has not listed, and that would otherwise be taken for figures."""

from collections.abc import Callable, Iterable

import numpy as np

from mineopt.io.tables.sheet import NO_DATA, Sheet, high_code
from mineopt.mine.settings import Blocks
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError

BARRING = 1e9
"""A cost or a loss of this size or more is meant to forbid a choice, and is no code."""
LONELY_LEVEL = 50
"""A height such as -99 is true unless it lies this far below every other."""

Finder = Callable[[Floats], float | None]
"""Gives the code that some numbers seem to hold, if any. The numbers may include NaN."""


def code_among_amounts(numbers: Floats) -> float | None:
    """Find a code such as 9999 above tonnes, densities or costs."""
    code = high_code(numbers)
    return code if code and code < BARRING else None


def code_among_rates(numbers: Floats) -> float | None:
    """Find a code among prices or costs, where even a -1 is one if all the rest are positive."""
    low = _lowest(numbers)
    if low in NO_DATA[:2] and numbers.max(initial=0, where=numbers > low) > 0:
        return low if not ((numbers < 0) & (numbers > low)).any() else None
    return low if _is_a_code(low) else code_among_amounts(numbers)


def code_among_values(numbers: Floats) -> float | None:
    """Find a code among figures that may well be negative, such as block values."""
    low, high = _lowest(numbers), -_lowest(-numbers)
    if _is_a_code(low) and low > -BARRING:
        return low
    return high if _is_a_code(high) and high > 0 else None


def code_among_heights(numbers: Floats) -> float | None:
    low, high = _lowest(numbers), -_lowest(-numbers)
    if _is_a_code(low) and _lowest(numbers[numbers > low]) > low + LONELY_LEVEL:
        return low
    far_above = high > -_lowest(-numbers[numbers < high]) + 10 * LONELY_LEVEL
    return high if far_above and (_is_a_code(high) or high in (9999, 99999, 32767)) else None


def has_no_codes(keys: Blocks) -> bool:
    """Tell whether the study says, by `blocks.missing = []`, that every figure is true."""
    return "missing" in keys.model_fields_set and not keys.missing


def refuse_unlisted(
    sources: Iterable[tuple[Sheet, str]], numbers: Floats, find: Finder, key: str, keys: Blocks
) -> None:
    """Refuse a code in `numbers`, which has a column for each of the `sources`."""
    if has_no_codes(keys) or (code := find(numbers)) is None:
        return
    row, column = np.argwhere(numbers.reshape(len(numbers), -1) == code)[0]
    sheet, name = list(sources)[column]
    raise InputError(
        f"{sheet.at(int(row))}: column '{name}' holds {code:.8g}, which looks like a no-data code "
        f"and not like a figure for {key}; if that means no data, put {code:.8g} in the list "
        "blocks.missing, and if it is true, set blocks.missing = []"
    )


def _lowest(numbers: Floats) -> float:
    return float(np.fmin.reduce(numbers, axis=None, initial=np.inf))


def _is_a_code(number: float) -> bool:
    return bool(np.isclose(number, NO_DATA[2:], rtol=1e-6, atol=0).any())
