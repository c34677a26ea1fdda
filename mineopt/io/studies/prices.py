"""Price paths: a table with a row for each period and a column for each scenario."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mineopt.io.studies.assembly import Parts
from mineopt.io.tables.formats import read_sheets
from mineopt.mine.settings import Blocks
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import fold


def read_price_paths(path: Path, key: str, periods: int | None, past: int = 0) -> Floats:
    """Periods x columns. A study with no `periods` gets each path's mean.

    After replanning, the file may still have the rows of the periods that are `past`.
    """
    sheet = read_sheets(path, Blocks())[0]
    first, *paths = sheet.names
    if fold(first) != "period" or not paths:
        raise InputError(
            f"{sheet.name}: {key} needs a first column 'period', then a column for each scenario"
        )
    period = sheet.numbers(first, key)
    if periods is not None and len(period) not in (periods, past + periods):
        raise InputError(f"{sheet.name}: has {len(period)} rows, but 'periods' is {periods}")
    order = np.argsort(period, kind="stable")
    if (wrong := period[order] != np.arange(1, len(period) + 1)).any():
        raise InputError(
            f"{sheet.at(int(order[wrong.argmax()]))}: the periods must run from 1 to "
            f"{len(period)}, each once"
        )
    prices = np.column_stack([sheet.numbers(name, key) for name in paths])[order]
    return prices[-periods:] if periods else prices.mean(axis=0, keepdims=True)


def with_price_paths(parts: Parts, paths: Mapping[str, Floats], origin: str) -> Parts:
    """A deposit of one scenario is repeated for each path. Otherwise the counts must agree."""
    own = parts.blocks.sizes["scenario"]
    count = max([own, *(each.shape[1] for each in paths.values())]) if own == 1 else own
    for element, each in paths.items():
        if each.shape[1] not in (1, count):
            raise InputError(
                f"{origin}: elements.{element}.price: has {each.shape[1]} paths, but the study has "
                f"{count} scenarios"
            )
    if count == own:
        return parts
    blocks = parts.blocks.isel(scenario=[0] * count).assign_coords(scenario=np.arange(1, count + 1))
    limits = tuple(a._replace(amounts=a.amounts.repeat(count, axis=1)) for a in parts.limits)
    return parts._replace(blocks=blocks, limits=limits)
