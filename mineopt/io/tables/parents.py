"""The grid of parent cells that a sub-blocked table states for itself.

Datamine repeats the grid's corner in every row, and Leapfrog writes it above the header.
"""

import re
from typing import NamedTuple

import numpy as np

from mineopt.io.tables.headings import extent_columns
from mineopt.io.tables.sheet import Sheet
from mineopt.runtime.arrays import Floats

_NUMBER = r"(-?\d+\.?\d*(?:[eE][+-]?\d+)?)"
_TRIPLE = rf"\W*?{_NUMBER}[\s,;x]+{_NUMBER}[\s,;x]+{_NUMBER}"


class Parents(NamedTuple):
    """The lowest corner of the first parent cell, and the cells' size. Either may be unknown."""

    corner: Floats | None
    size: Floats | None


def stated_parents(sheet: Sheet) -> Parents:
    names = [f"{axis}MORIG" for axis in "XYZ"]
    if all(map(sheet.has, names)):
        corner = np.array([sheet.part(0, 1).numbers(name, "blocks.origin")[0] for name in names])
        return Parents(corner, _size_by_index(sheet, corner))
    return Parents(_remark(sheet, "min(?:imum)? corner"), _remark(sheet, "parent (?:block )?size"))


def _remark(sheet: Sheet, label: str) -> Floats | None:
    found = re.search(label + _TRIPLE, sheet.remarks, re.IGNORECASE)
    return np.array(found.groups(), float) if found else None


def _size_by_index(sheet: Sheet, corner: Floats) -> Floats | None:
    """Return the least size at which each row lies in the cell that its number `IJK` names."""
    sizes = extent_columns(sheet)
    if not sizes or not all(map(sheet.has, ("IJK", "NY", "NZ", "XC", "YC", "ZC"))):
        return None
    number, along, up = (sheet.numbers(name, "blocks.size") for name in ("IJK", "NY", "NZ"))
    if not (along * up).all():
        return None
    cell = np.array([number // (along * up), number // up % along, number % up])
    centre = np.array([sheet.numbers(f"{axis}C", "blocks.size") for axis in "XYZ"])
    half = np.array([sheet.numbers(name, "blocks.size") for name in sizes]) / 2
    size: Floats = ((centre + half - corner[:, None]) / (cell + 1)).max(axis=1).round(6)
    return size if (centre - corner[:, None] > cell * size[:, None]).all() else None
