"""Turning each way in which scenarios come into one sheet for each, with the blocks in order."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mineopt.io.tables.sheet import Sheet
from mineopt.mine.settings import Blocks
from mineopt.runtime.arrays import Floats
from mineopt.runtime.ceilings import MOST_SCENARIOS, refuse_above
from mineopt.runtime.errors import InputError


def one_sheet_each(sheets: Sequence[Sheet], keys: Blocks) -> list[Sheet]:
    if keys.scenario:
        sheets = [part for sheet in sheets for part in _by_column(sheet, keys.scenario)]
    if keys.shape:
        rule = f"blocks.shape {keys.shape} needs"
        return [part for s in sheets for part in _stacked(s, math.prod(keys.shape), rule)]
    if keys.stacked:
        rule = "the first block comes again after"
        sheets = [part for s in sheets for part in _stacked(s, _cycle(s, keys), rule)]
    if len(sheets) == 1 or not all(sheets[0].has(getattr(keys, axis)) for axis in "xyz"):
        return list(sheets)
    first = points_of(sheets[0], keys)
    return [sheets[0], *(_aligned(sheet, first, keys) for sheet in sheets[1:])]


def points_of(sheet: Sheet, keys: Blocks) -> Floats:
    """Return a sheet's coordinates, over 3 x rows."""
    return np.array([sheet.numbers(getattr(keys, axis), f"blocks.{axis}") for axis in "xyz"])


def _by_column(sheet: Sheet, name: str) -> list[Sheet]:
    codes, labels = pd.factorize(sheet.texts(name, "blocks.scenario"))
    refuse_above(len(labels), MOST_SCENARIOS, f"scenarios in column '{name}'", sheet.name)

    def natural(code: int) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), labels[code])

    return [
        replace(sheet.rows(np.flatnonzero(codes == c)), name=f"{sheet.name} ({name} {labels[c]})")
        for c in sorted(range(len(labels)), key=natural)
    ]


def _cycle(sheet: Sheet, keys: Blocks) -> int:
    points = points_of(sheet, keys)
    again = np.flatnonzero((points == points[:, :1]).all(axis=0))
    return int(again[1]) if len(again) > 1 else max(len(sheet.frame), 1)


def _stacked(sheet: Sheet, size: int, rule: str) -> list[Sheet]:
    rows = len(sheet.frame)
    if rows == 0 or rows % size:
        raise InputError(
            f"{sheet.name}: has {rows:,} rows, but {rule} {size:,} for each realisation; is the "
            "file truncated?"
        )
    refuse_above(rows // size, MOST_SCENARIOS, "scenarios", sheet.name)
    return [sheet.part(start, start + size) for start in range(0, rows, size)]


def _aligned(sheet: Sheet, first: Floats, keys: Blocks) -> Sheet:
    """Put a sheet's rows in the order of the first scenario's, if they are the same blocks."""
    points = points_of(sheet, keys)
    if points.shape != first.shape or np.array_equal(points, first):
        return sheet
    order = np.lexsort(points)[np.lexsort(first).argsort()]
    return sheet.rows(order) if np.array_equal(points[:, order], first) else sheet
