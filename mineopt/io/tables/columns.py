"""A block table's columns as checked arrays over block and scenario."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mineopt.io.tables.sheet import Sheet
from mineopt.runtime.arrays import Floats
from mineopt.runtime.ceilings import MOST_BLOCKS, MOST_SCENARIOS, refuse_above
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import bare, fold

SCENARIO = "{s}"


def numbered(template: str, names: Iterable[str]) -> dict[int, str]:
    """Return the names that match a template holding `{s}`, by their scenario number."""
    names, found = list(names), dict[int, str]()
    for text, form in ((fold(template), bare), (fold(template), fold), (template, str)):
        head, *rest = (re.escape(piece) for piece in text.split(SCENARIO))
        pattern = re.compile(head + r"(\d+)" + r"\1".join(rest))
        found |= {int(hit[1]): name for name in names if (hit := pattern.fullmatch(form(name)))}
    return found


def scenario_numbers(found: Iterable[int], origin: object) -> range:
    """Return the numbers that must all be there, given those found: from 0 or 1, without a hole."""
    found = list(found) or [1]
    refuse_above(max(found) + 1 - min(1, *found), MOST_SCENARIOS, "scenarios", origin)
    return range(min(1, *found), max(found) + 1)


class Table:
    """One sheet with a column for each scenario, or one sheet for each scenario."""

    def __init__(self, sheets: Sequence[Sheet], columns: Iterable[str] = ()) -> None:
        """Check that the sheets agree. `columns` are the names and templates to be asked for."""
        self.sheets, first = list(sheets), sheets[0]
        self.n_blocks = len(first.frame)
        refuse_above(self.n_blocks, MOST_BLOCKS, "blocks", first.name)
        refuse_above(len(sheets), MOST_SCENARIOS, "scenarios", first.name)
        for sheet in sheets:
            if not len(sheet.frame):
                raise InputError(f"{sheet.name}: the table has no blocks")
            if len(sheet.frame) != self.n_blocks:
                raise InputError(
                    f"{sheet.name}: has {len(sheet.frame):,} blocks, "
                    f"but {first.name} has {self.n_blocks:,}"
                )
        self._numbered = {c: numbered(c, first.names) for c in columns if SCENARIO in c}
        if self._numbered and len(sheets) > 1:
            raise InputError(
                f"{first.name}: the scenarios come as separate tables, so the column "
                f"'{next(iter(self._numbered))}' cannot hold {SCENARIO} as well"
            )
        numbers = (s for found in self._numbered.values() for s in found)
        self._numbers = scenario_numbers(numbers, first.name)
        self.n_scenarios = max(len(sheets), len(self._numbers))

    def numbers(self, column: str, key: str, **how: Any) -> Floats:
        """Return a column over blocks x scenarios, or blocks x 1 if all scenarios share it."""
        return np.column_stack([s.numbers(name, key, **how) for s, name in self.sources(column)])

    def texts(self, column: str, key: str, may_be_empty: bool = False) -> NDArray[Any]:
        """Return a column of labels, in the shape that `numbers` has."""
        sources = self.sources(column)
        return np.column_stack([sheet.texts(name, key, may_be_empty) for sheet, name in sources])

    def sources(self, column: str) -> Iterable[tuple[Sheet, str]]:
        """Return the sheet and the name that a column has in each scenario."""
        if SCENARIO not in column:
            return ((sheet, column) for sheet in self.sheets)
        found = self._numbered[column]
        names = (found.get(s, column.replace(SCENARIO, str(s))) for s in self._numbers)
        return ((self.sheets[0], name) for name in names)
