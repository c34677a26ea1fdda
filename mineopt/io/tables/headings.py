"""What a table's headings say about its geometry."""

import re
from collections.abc import Sequence

from mineopt.io.tables.sheet import Sheet
from mineopt.mine.units import (
    LENGTH,
    heading,
    words,
)

COMPASS = ("east(ing)?|este", "north(ing)?|norte", "elev(ation)?|rl|cota|depth")
_COORDINATE = "[ck]oord(inate|enada|onn[eé]e)?s?"
CENTRE = (
    rf"{{0}}_?(c|cent(re|er|roid)|world|{_COORDINATE}|mid|pos|m)"
    rf"|(c|cent(re|er|roid)|{_COORDINATE}|mid)_?{{0}}"
)
_SIZE = r"(block_?|cell_?)?(inc|size?|dim(ension)?|len(gth)?|width|extent|span)"
EXTENT = rf"d_?({{0}})|({{0}})_?{_SIZE}|{_SIZE}_?({{0}})"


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
