"""The tables beside a block table: price decks, surfaces, phases and schedules.

They are read as a block table is, in any of its formats, and their columns are found by name.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mineopt.io.tables.formats import read_sheets
from mineopt.io.tables.roles import coordinate_keys
from mineopt.io.tables.sheet import Sheet
from mineopt.io.tables.survey import Column
from mineopt.mine.settings import Blocks
from mineopt.mine.units import LENGTH, METRES
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError


def read_side_table(
    path: Path, keys: Blocks, as_text: Sequence[str] = (), columns: list[str] | None = None
) -> Sheet:
    """Read one table. `keys` are those of the block table, and `columns` stand for a header."""
    first, *others = read_sheets(path, Blocks(columns=columns), as_text)
    if others:
        raise InputError(f"{path}: holds {1 + len(others)} tables, and one is needed")
    return replace(first, settled=keys.decimal)


def coordinate_columns(sheet: Sheet, keys: Blocks) -> list[str] | None:
    """Return the three columns that are named as the block table's are, or as such columns are."""
    for names in ([keys.x, keys.y, keys.z], list("xyz")):
        if all(map(sheet.has, names)):
            return names
    found = coordinate_keys([Column(name, 1, True, "", [], 0) for name in sheet.names])
    names = [found.get(axis, "") for axis in "xyz"]
    alike = found.get("coordinates", "centre") == keys.coordinates and "z_down" not in found
    return names if alike and all(names) and all(map(sheet.has, names)) else None


def length_factors(sheet: Sheet, names: Sequence[str], keys: Blocks) -> Floats:
    """Return a column of factors, from the units that these headings state to the study's."""
    units = [sheet.unit(name, LENGTH) or keys.length_unit for name in names]
    for name, unit in zip(names, units, strict=True):
        if unit not in METRES:
            raise InputError(f"{sheet.name}: column '{name}' is in neither metres nor feet")
    return np.array([[METRES[unit] / METRES[keys.length_unit]] for unit in units])
