"""Lines of fields, split in bulk, that remember where they came from."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mineopt.io.files import read_text
from mineopt.io.tables.notation import OTHER, marks_shown
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError


@dataclass(frozen=True)
class Lines:
    """The lines of a file that hold something. `fields` is an Arrow list of strings for each."""

    path: Path
    number: Ints
    fields: Any

    @classmethod
    def read(cls, path: Path) -> "Lines":
        text = _spaced(read_text(path), path)
        lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
        lines = pc.ascii_trim_whitespace(lines)
        filled = np.flatnonzero(pc.binary_length(lines).to_numpy())
        return cls(path, filled + 1, pc.ascii_split_whitespace(lines.take(filled)))

    def __len__(self) -> int:
        return len(self.number)

    def __getitem__(self, span: slice) -> "Lines":
        return Lines(self.path, self.number[span], self.fields[span])

    def fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number[line]}: {cause}")

    def words(self, line: int) -> list[str]:
        words: list[str] = self.fields[line].as_py()
        return words

    def widths(self) -> Ints:
        widths: Ints = pc.list_value_length(self.fields).to_numpy()
        return widths

    def worded(self) -> Ints:
        """Return the lines that start with a letter."""
        starts = pc.match_substring_regex(pc.list_element(self.fields, 0), "^[A-Za-z]")
        return np.flatnonzero(starts.to_numpy(zero_copy_only=False))

    def first(self, count: int) -> "Lines":
        """Return the same lines, cut after `count` fields."""
        return Lines(self.path, self.number, pc.list_slice(self.fields, 0, count))

    def numbers(self) -> Floats:
        """Return every field in order, and refuse one that is no finite number."""
        try:
            numbers: Floats = self.fields.flatten().cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            numbers = np.array([to_number(word) for word in self.fields.flatten().to_pylist()])
        if not np.isfinite(numbers).all():
            field = int(np.isfinite(numbers).argmin())
            line = int(np.searchsorted(np.cumsum(self.widths()), field, side="right"))
            word = self.fields.flatten()[field].as_py()
            raise self.fault(line, f"'{word}' is not a finite number")
        return numbers

    def table(self, width: int, layout: str) -> Floats:
        """Return the numbers over lines x `width`. `layout` describes a line in messages."""
        if (ragged := self.widths() != width).any():
            line = int(ragged.argmax())
            short = line == len(self) - 1 and self.widths()[line] < width
            cause = f"expected {width} fields ({layout}) but found {self.widths()[line]}"
            raise self.fault(line, f"{cause}; is the file truncated?" if short else cause)
        return self.numbers().reshape(len(self), width)

    def ids(self, numbers: Floats, count: int, what: str, line_of: Ints | None = None) -> Ints:
        """Check that each number, one for each line unless `line_of` says, is below `count`."""
        if (wrong := (numbers < 0) | (numbers >= count) | (numbers != np.rint(numbers))).any():
            at = int(wrong.argmax())
            known = f"{what}s run from 0 to {count - 1}" if count else f"there are no {what}s"
            line = at if line_of is None else int(line_of[at])
            raise self.fault(line, f"unknown {what} id {numbers[at]:.15g}; {known}")
        return numbers.astype(np.int64)

    def refuse_repeats(self, key: Ints, what: str) -> None:
        order = np.argsort(key, kind="stable")
        if len(again := np.flatnonzero(np.diff(key[order]) == 0)):
            first, second = order[again[0] : again[0] + 2]
            raise self.fault(int(second), f"repeats the {what} of line {self.number[first]}")

    def every_block(self, numbers: Floats, n_blocks: int, section: str = "") -> Ints:
        """Check that the lines' block ids name each block exactly once."""
        block = self.ids(numbers, n_blocks, "block")
        self.refuse_repeats(block, "block")
        if len(block) < n_blocks:
            absent = np.setdiff1d(np.arange(len(block) + 1), block)[0]
            raise InputError(
                f"{self.path}: {section}lists {len(block):,} of {n_blocks:,} blocks, and not block "
                f"{absent}; is the file truncated?"
            )
        return block


def _spaced(text: str, path: Path) -> str:
    """Return the text without comments, with spaces between the fields and with decimal points."""
    for mark in "%#":
        text = re.sub(f"{mark}.*", "", text) if mark in text else text
    if "," in text:
        numeric = re.findall(r'^[ \t"]*\d.*,.*', text[:1_000_000] + text[-100_000:], re.MULTILINE)
        if not any(re.search(r'[\w"][ \t;]+[\w"-]', line) for line in numeric) and numeric:
            if re.search(r'"[^",\n]*\d,\d[^"\n]*"', text):
                raise InputError(f"{path}: has commas within its numbers; write them as 1234.5")
            text = text.replace(",", " ")
        elif re.search(r"\d,\d", text):
            text = _with_points(text, path)
    for mark in ':;"\u00a0':
        text = text.replace(mark, " ") if mark in text else text
    return text.replace("\u2212", "-")


def _with_points(text: str, path: Path) -> str:
    numbers = re.findall(r"(?<![\w.,])\d[\d.,]*[.,]\d+", text)
    shown = marks_shown(pa.array(numbers))
    if len(shown) != 1:
        line = text.count("\n", 0, text.index(next((n for n in numbers if "," in n), ","))) + 1
        raise InputError(
            f"{path}, line {line}: a comma here may mark decimals or thousands; write the numbers "
            "as 1234.5"
        )
    mark = shown.pop()
    return re.sub(rf"(?<=\d)\{OTHER[mark]}(?=\d{{3}}(?!\d))", "", text).replace(",", ".")


def to_number(word: str) -> float:
    """Return the number that a field holds, or NaN."""
    try:
        return float(word)
    except ValueError:
        return np.nan
