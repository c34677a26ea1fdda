"""One table as it was read, with its columns checked as they are asked for."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from mineopt.io.tables import notation
from mineopt.mine.units import stated_unit
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InputError, hint
from mineopt.runtime.names import matches

NO_DATA = (
    -1, -9, -99, -999, -9999, -99999, -999999, -999.25, -32767, -32768, -1e21, -1e30, 1e21, 1e30,
    -3.4028235e38, 1.70141e38,
)  # fmt: skip
"""Codes that programs commonly write for an absent value."""
NEGATIVE = "negative"
"""The no-data code that stands for any number below 0, in a column that can have none."""
BLANKS = ("", "na", "nan", "n/a", "#n/a", "null", "none", "-")

OUTLYING = 10
"""A highest value of all nines is a code if it is this many times the next."""


def high_code(numbers: Floats) -> float | None:
    """Find a no-data code such as 9999, which lies above all the true values."""
    top = float(np.nanmax(numbers, initial=0))
    if not re.fullmatch(r"9{2,}(\.(9+|25))?|1e\+(09|[1-3]\d)", f"{top:.7g}"):
        return None
    return top if top > OUTLYING * np.max(numbers, initial=0, where=numbers < top) > 0 else None


class Box(NamedTuple):
    """A grid that a file defines for itself. `origin` is the centre of the first cell."""

    shape: list[int]
    origin: list[float] | None = None
    size: list[float] | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table with its source, so that a message can point at a row."""

    frame: pd.DataFrame
    name: str = "the block table"
    locate: Callable[[int], str] = "row {}".format
    decimal: str | None = None
    """The decimal mark, if the study states it."""
    usual: str | None = "."
    """The mark to assume where no cell shows one, if any is safe."""
    box: Box | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    """Each column's unit, as a row of units or an attribute states it."""
    downward: tuple[str, ...] = ()
    """The columns that the file says grow downward."""
    remarks: str = ""
    """The lines above the table."""
    settled: str | None = None
    """The decimal mark of the study's block table, for a cell that nothing else settles."""
    _marks: dict[int, set[str]] = field(default_factory=dict, init=False)

    @cached_property
    def names(self) -> list[str]:
        return [str(column) for column in self.frame.columns]

    def at(self, row: int) -> str:
        return f"{self.name}, {self.locate(row)}"

    def has(self, name: str) -> bool:
        return bool(matches(name, self.names))

    def unit(self, name: str, kind: Mapping[str, str]) -> str | None:
        """Return the unit of this kind that the file states for a column, which may hold `{s}`."""
        return stated_unit(*self.heading(name), kind)

    def heading(self, name: str) -> tuple[str, str]:
        """Return a column's name as the file has it, and the text noted under that name."""
        found = matches(name.replace("{s}", "1"), self.names)
        spelt = self.names[found[0]] if found else name
        return spelt, self.units.get(spelt, "")

    def part(self, start: int, stop: int) -> "Sheet":
        return self._cut(self.frame.iloc[start:stop], lambda row: start + row)

    def rows(self, chosen: Ints) -> "Sheet":
        return self._cut(self.frame.iloc[chosen], lambda row: int(chosen[row]))

    def _cut(self, frame: pd.DataFrame, source: Callable[[int], int]) -> "Sheet":
        return replace(self, frame=frame, locate=lambda row: self.locate(source(row)))

    def position(self, name: str, key: str) -> int:
        """Return the place of the column `name`, which the study's `key` asked for."""
        found = matches(name, self.names)
        if not found:
            raise InputError(f"{self.name}: no column '{name}' for {key}; {hint(name, self.names)}")
        if len(found) > 1:
            raise InputError(f"{self.name}: more than one column is named '{name}'")
        return found[0]

    def column(self, name: str, key: str) -> pd.Series:
        return self.frame.iloc[:, self.position(name, key)]

    def parsed(self, name: str, key: str, percent: bool = False) -> Floats:
        """Return a column as numbers, with NaN for each cell that is none."""
        at = self.position(name, key)
        column = self.frame.iloc[:, at]
        if column.dtype.kind in "iuf":
            numbers: Floats = column.to_numpy(dtype=float, na_value=np.nan)
            return numbers
        return notation.to_numbers(_strings(column), self._mark(at), percent)

    def numbers(
        self,
        name: str,
        key: str,
        signed: bool = True,
        missing: Sequence[float | str] | None = None,
        percent: bool = False,
    ) -> Floats:
        """Read a column of finite numbers, with NaN for each of the `missing` codes."""
        numbers, column = self.parsed(name, key, percent), self.column(name, key)
        wrong = ~np.isfinite(numbers) if signed else ~(np.isfinite(numbers) & (numbers >= 0))
        if missing:
            absent = _absent(column, numbers, missing)
            absent |= (numbers < 0) & (NEGATIVE in missing and not signed)
            numbers, wrong = np.where(absent, np.nan, numbers), wrong & ~absent
        if not wrong.any():
            return numbers
        row = int(wrong.argmax())
        cell = "" if pd.isna(column.iloc[row]) else str(column.iloc[row]).strip()
        found = f"holds '{cell}'" if cell else "is empty or NaN"
        more = f" ({wrong.sum():,} rows in all)" if wrong.sum() > 1 else ""
        if missing is not None and (cell.lower() in BLANKS or numbers[row] in NO_DATA):
            code = f'"{cell}"' if np.isnan(numbers[row]) else f"{numbers[row]:g}"
            more += f"; if that means no data, put {code} in the list blocks.missing"
        elif missing is not None and numbers[row] < 0:
            more += f'; if that means no data, put "{NEGATIVE}" in the list blocks.missing'
        need = "a finite number" if signed else "a number of 0 or more"
        raise InputError(f"{self.at(row)}: column '{name}' {found}; {key} needs {need}{more}")

    def as_read(self) -> pd.DataFrame:
        """Return the table with distinct names, and numbers where a column holds only those."""
        columns: dict[str, Any] = {}
        for at, name in enumerate(self.names):
            column = self.frame.iloc[:, at]
            if column.dtype.kind == "O":
                cells = _strings(column)
                column = pd.Series(cells.to_pylist(), column.index, dtype=object)
                with suppress(InputError):
                    numbers = notation.to_numbers(cells, self._mark(at))
                    padded = column.str.match(r"0\d").any()  # a code, which would lose its zeros
                    if not padded and (np.isnan(numbers) == (column.str.strip() == "")).all():
                        column = pd.Series(numbers, column.index).convert_dtypes()
            columns[name if name and name not in columns else f"{name}_{at + 1}"] = column
        return pd.DataFrame(columns)

    def texts(self, name: str, key: str, may_be_empty: bool = False) -> NDArray[Any]:
        """Return a column of labels."""
        codes, labels = pd.factorize(self.column(name, key))
        spelt = [f"{x:.15g}" if isinstance(x, float) else str(x).strip() for x in labels]
        texts: NDArray[Any] = np.array([*spelt, ""], dtype=object)[codes]
        if not may_be_empty and (empty := texts == "").any():
            raise InputError(f"{self.at(int(empty.argmax()))}: column '{name}' is empty")
        return texts

    def _mark(self, at: int) -> str:
        """Return the column's decimal mark: by its own cells, or else by the other columns'."""
        if self.decimal:
            return self.decimal
        if len(marks := self._shown(at)) == 1:
            return next(iter(marks))
        cells = _strings(self.frame.iloc[:, at])
        if (row := notation.first_ambiguous(cells)) is None and not marks:
            return "."
        shown = marks or set().union(*map(self._shown, range(len(self.names))))
        if len(shown) == 1:
            return next(iter(shown))
        if marks:
            raise InputError(
                f"{self.name}: column '{self.names[at]}' has both decimal points and decimal "
                "commas; say which is meant in blocks.decimal, and mend the others"
            )
        assert row is not None
        cell = cells[row].as_py()
        if not shown and self.usual and self.usual in cell:
            return self.usual
        if not shown and self.settled:
            return self.settled
        raise InputError(
            f"{self.at(row)}: '{cell}' in column '{self.names[at]}' may have decimals or "
            'thousands; set blocks.decimal to "." or ","'
        )

    def _shown(self, at: int) -> set[str]:
        if at not in self._marks:
            column = self.frame.iloc[:, at]
            text = column.dtype.kind not in "iufb"
            self._marks[at] = notation.marks_shown(_strings(column)) if text else set()
        return self._marks[at]


def cell_text(cell: object) -> str:
    """Return a cell as text. A number never comes out in an ambiguous form, such as 1.234."""
    if isinstance(cell, float | np.floating):
        text = "" if np.isnan(cell) else repr(float(cell)).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if cell is None or cell is pd.NA else str(cell)


def _strings(column: pd.Series) -> Any:
    if column.dtype.kind == "O":
        try:
            return pa.array(column, pa.large_string()).fill_null("")
        except (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError):
            pass
    return pa.array([cell_text(cell) for cell in column], pa.large_string())


def _absent(column: pd.Series, numbers: Floats, missing: Sequence[float | str]) -> Bools:
    absent = np.zeros(len(numbers), dtype=bool)
    for code in missing:
        if not isinstance(code, str):
            # Single precision does not hold a code such as 1e21 exactly.
            absent |= np.isclose(numbers, code, rtol=1e-7, atol=0)
    words = [code.strip().lower() for code in missing if isinstance(code, str)]
    if words and len(rows := np.flatnonzero(np.isnan(numbers))):
        cells = pd.Series(_strings(column.iloc[rows]).to_pylist()).str.strip().str.lower()
        absent[rows] = cells.isin(words + ["", "nan"] * bool({"", "nan"} & set(words)))
    return absent
