"""What a table's headings say about its geometry and its units."""

import re
from collections.abc import Iterator, Mapping, Sequence

from mineopt.io.tables.sheet import Sheet
from mineopt.mine.settings import Settings
from mineopt.mine.units import (
    DENSITY,
    GRADE,
    GRAMS_PER_TONNE,
    LENGTH,
    MASS,
    OTHER,
    VOLUME,
    heading,
    words,
)

COMPASS = ("east(ing)?|este", "north(ing)?|norte", "elev(ation)?|rl|cota|depth")
CENTRE = r"{0}_?(c|cent(re|er|roid)|world|coord|mid|pos|m)|(c|cent(re|er|roid)|coord|mid)_?{0}"
_SIZE = r"(block_?|cell_?)?(inc|size?|dim(ension)?|len(gth)?|width|extent|span)"
EXTENT = rf"d_?({{0}})|({{0}})_?{_SIZE}|{_SIZE}_?({{0}})"


def names_the_axes(names: Sequence[str]) -> bool:
    """Whether three of these names are those of coordinates."""
    stems = [heading(name).stem for name in names]
    forms = (f"{a}|{CENTRE.format(a)}|{c}" for a, c in zip("xyz", COMPASS, strict=True))
    return all(any(re.fullmatch(form, stem) for stem in stems) for form in forms)


def extent_columns(sheet: Sheet) -> list[str] | None:
    """The three columns whose names say that they hold each block's size."""

    def is_size(name: str, axis: str, plain: str) -> bool:
        stems = {heading(name, (LENGTH,)).stem, words(name).casefold()}
        # One program marks a size with an underscore before the coordinate's own name.
        marked = name.startswith("_") and sheet.has(name.lstrip("_"))
        form = axis if marked else f"{EXTENT.format(axis)}|(block_)?{plain}"
        return any(re.fullmatch(form, stem) for stem in stems)

    axes = zip("xyz", COMPASS, ("length", "width", "height"), strict=True)
    found = [[n for n in sheet.names if is_size(n, f"{a}|{c}", plain)] for a, c, plain in axes]
    return [names[0] for names in found] if all(found) else None


def unit_doubts(sheet: Sheet, settings: Settings) -> Iterator[str]:
    """Each key whose unit is not the one that its column states, as `key: cause`."""
    keys = settings.blocks
    lengths = [] if keys.shape or keys.coordinates == "index" else [keys.x, keys.y, keys.z]
    uses: list[tuple[str, object, Mapping[str, str], str | None]] = [
        *(("blocks.length_unit", name, LENGTH, keys.length_unit) for name in lengths),
        ("blocks.length_unit", keys.volume, VOLUME, keys.length_unit),
        (
            "blocks.tonnes_unit",
            keys.tonnes or (not keys.density and "tonnes"),
            MASS,
            keys.tonnes_unit,
        ),
        ("blocks.density_unit", keys.density, DENSITY, keys.density_unit),
    ]
    for name, element in settings.elements.items():
        grade = None if element.content else element.grade or name
        uses.append((f"elements.{name}.unit", grade, GRADE, element.unit))
    doubts: dict[str, str] = {}
    for key, column, kind, unit in uses:
        stated = sheet.unit(column, kind) if isinstance(column, str) and unit else None
        same = GRAMS_PER_TONNE.get(stated or "", stated) == GRAMS_PER_TONNE.get(unit or "", unit)
        if stated not in (None, OTHER) and not same:
            doubts.setdefault(key, f"{key}: is \"{unit}\", but the column '{column}' says {stated}")
    return iter(doubts.values())
