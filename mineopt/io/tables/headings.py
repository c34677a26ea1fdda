"""What a table's headings say about its geometry, and about the parents of its sub-blocks."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mineopt.io.tables.sheet import Sheet
from mineopt.mine.units import (
    LENGTH,
    heading,
    words,
)
from mineopt.runtime.arrays import Floats

COMPASS = ("east(ing)?|este", "north(ing)?|norte", "elev(ation)?|rl|cota|depth")
_COORDINATE = "[ck]oord(inate|enada|onn[eé]e)?s?"
CENTRE = (
    rf"{{0}}_?(c|cent(re|er|roid)|world|{_COORDINATE}|mid|pos|m)"
    rf"|(c|cent(re|er|roid)|{_COORDINATE}|mid)_?{{0}}"
)
_SIZE = r"(block_?|cell_?)?(inc|size?|dim(ension)?|len(gth)?|width|extent|span)"
EXTENT = rf"d_?({{0}})|({{0}})_?{_SIZE}|{_SIZE}_?({{0}})"
_NUMBER = r"(-?\d+\.?\d*(?:[eE][+-]?\d+)?)"
_TRIPLE = rf"\W*?{_NUMBER}[\s,;x]+{_NUMBER}[\s,;x]+{_NUMBER}"


def names_the_axes(names: Sequence[str]) -> bool:
    """Tell whether three of these names are those of coordinates."""
    stems = [heading(name).stem for name in names]
    forms = (f"{a}|{CENTRE.format(a)}|{c}" for a, c in zip("xyz", COMPASS, strict=True))
    return all(any(re.fullmatch(form, stem) for stem in stems) for form in forms)


def extent_columns(sheet: Sheet) -> list[str] | None:
    """Return the three columns whose names say that they hold each block's size."""

    def is_size(name: str, axis: str, plain: str) -> bool:
        stems = {heading(name, (LENGTH,)).stem, words(name).casefold()}
        # One program marks a size with an underscore before the coordinate's own name.
        marked = name.startswith("_") and sheet.has(name.lstrip("_"))
        form = axis if marked else f"{EXTENT.format(axis)}|(block_)?{plain}"
        return any(re.fullmatch(form, stem) for stem in stems)

    axes = zip("xyz", COMPASS, ("length", "width", "height"), strict=True)
    found = [[n for n in sheet.names if is_size(n, f"{a}|{c}", plain)] for a, c, plain in axes]
    return [names[0] for names in found] if all(found) else None


class Parents(NamedTuple):
    """The lowest corner of the first parent cell, and the cells' size. Either may be unknown."""

    corner: Floats | None
    size: Floats | None


def stated_parents(sheet: Sheet) -> Parents:
    """Read the parents' grid from Datamine's columns, or from Leapfrog's lines above the header."""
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
