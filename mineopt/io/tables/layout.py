"""Finding a text table's delimiter, header and first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from mineopt.io.tables.headings import names_the_axes
from mineopt.io.tables.notation import NUMBER

DELIMITERS = "\t;|, "
HEAD = 300
"""The number of lines from which a table's layout is judged."""
COMMENT = re.compile(r"\s*\"?(#+(?![A-Z/0]+[!?]|N/A|\d|#)|//|%|!|```)")
"""The start of a comment. It does not match an error such as #DIV/0!, or a label such as #12."""
UNIT = re.compile(
    r"[(\[].*[)\]]|[-=_ ]*|units?:?|[$€£]?/?(%|(wt|pct|ppm|ppb|gpt|opt|cpht|ct|st|[kM]?t|k?g|oz|lb|"
    r"(k|m|us)?[$€£][km]?|(us)?c(ents?)?(?=/)|aud|cad|gbp|zar|"
    r"[ck]?m|ft|usd|eur|[au]\$|cc|tonnes?|tons?|met(er|re)s?|feet|percent|fraction|deg|°|text|code)[23²³%]?/?)*",
    re.IGNORECASE,
)
LABEL = re.compile(r"[^\W\d].*:|(variable )?(descriptions?|types?|defaults?|units?)", re.IGNORECASE)
"""The first cell of a row that describes the columns."""


class TextLayout(NamedTuple):
    """The layout of a text table. `start` is the first line of data, counted from 0."""

    delimiter: str
    header: list[str] | None
    start: int
    width: int
    units: Sequence[str] = ()
    """The cells of a row of units under the header."""


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_layout(text: str, delimiter: str | None, width: int | None) -> TextLayout:
    """Find a table's layout. `width` is the number of columns, if the study names them."""
    head = HEAD + len(text[:2_000_000]) - len(text[:2_000_000].lstrip("\n"))
    lines = text[:2_000_000].split("\n", head)
    lines = lines[:-1] if len(lines) > head or (len(text) > 2_000_000 and len(lines) > 1) else lines
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or max(DELIMITERS, key=lambda mark: _fit(lines, mark, width))
    rows = [split(line, delimiter) for line in lines]
    data = [row for row, line in zip(rows, lines, strict=True) if _is_data(row, line)]
    if not data:
        first = next((at for at, row in enumerate(rows) if any(row)), 0)
        return TextLayout(
            delimiter, None if width else rows[first], first + (not width), len(rows[first])
        )
    usual = Counter(map(len, data)).most_common(1)[0][0]
    data = [row for row in data if len(row) == usual]
    numeric = [c for c in range(usual) if 2 * sum(_is_number(row[c]) for row in data) > len(data)]

    def holds_data(at: int) -> bool:
        found = [_is_number(rows[at][c]) for c in numeric if c < len(rows[at]) and rows[at][c]]
        enough = len(found) >= min(len(numeric), 2) or all(found)
        if rows[at] and 0 in numeric and LABEL.fullmatch(rows[at][0]):
            return False
        return _is_data(rows[at], lines[at]) and enough and found.count(False) <= (len(found) > 3)

    def is_preamble(at: int) -> bool:
        """Tell whether a line comes before the table, as "Block size,10,10,10" does."""
        row = rows[at]
        odd = len(row) != usual or 0 in numeric or not row[-1]
        return not holds_data(at) or (odd and not _is_number(row[0]))

    def is_header(at: int) -> bool:
        row = rows[at]
        names = 2 * sum(map(bool, row)) > usual and not any(map(_is_number, row))
        return abs(len(row) - usual) <= 1 and names and names_the_axes(row)

    above = takewhile(is_preamble, range(len(rows)))
    top = next((at for at in above if is_header(at)), 0)
    start = next((at for at in range(top, len(rows)) if holds_data(at)), len(rows))
    if width:
        wide = (at for at in range(start) if len(rows[at]) == width > 1 and all(rows[at]))
        return TextLayout(
            delimiter, None, next((a for a in wide if not COMMENT.match(lines[a])), start), usual
        )
    return _with_header(lines[:start], delimiter, usual)


def _with_header(lines: list[str], delimiter: str, width: int) -> TextLayout:
    """Take the line with most names as the header. Only notes and units may follow it."""
    rows = [
        split(COMMENT.sub("", line, 1) if COMMENT.match(line) else line, delimiter)
        for line in lines
    ]

    def rank(at: int) -> tuple[bool, bool, int, bool, int]:
        names = {cell for cell in rows[at] if cell}
        fits = (
            abs(len(rows[at]) - width) <= 1 and 2 * len(names) >= width and not _is_units(rows[at])
        )
        return (
            fits,
            fits and names_the_axes(rows[at]) and not COMMENT.match(lines[at]),
            min(len(names), width) - abs(len(rows[at]) - width),
            not COMMENT.match(lines[at]),
            at,
        )

    at = max((at for at in range(len(rows)) if any(rows[at])), key=rank, default=None)
    if at is None:
        return TextLayout(delimiter, None, len(lines), width)

    def describes(below: int) -> bool:
        row = rows[below]
        if COMMENT.match(lines[below]) or _is_units(row) or sum(map(bool, row)) < 2:
            return True
        return bool(LABEL.fullmatch(row[0])) or not any(map(_is_number, row))

    notes = list(takewhile(describes, range(at + 1, len(lines))))
    units = (rows[n] for n in notes if any(rows[n]) and _is_units(rows[n]))
    return TextLayout(delimiter, rows[at], at + 1 + len(notes), width, next(units, ()))


def _fit(lines: list[str], delimiter: str, width: int | None) -> float:
    """Score a delimiter by how much of the text it turns into even rows of numbers."""
    rows = [split(line, delimiter) for line in lines[-40:] if not COMMENT.match(line)]
    rows = [row for row in rows if any(row)]
    if not rows:
        return 0.0
    usual, even = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows for cell in row if cell]
    share = sum(map(_is_number, cells)) / len(cells)
    fit = (0.05 + share) * (1 + even / len(rows)) * (1.0 if usual > 1 else 0.45)
    # A comma may be a decimal mark, and a space may group digits, so the others come first.
    spaced = delimiter == "\t" and any(re.search(r"\d\.\d+ +[\d-]", cell) for cell in cells)
    fit += 2 * (usual > 1 and delimiter in "\t;|" and share > 0.25 and not spaced)
    headed = any(
        len(split(line, delimiter)) == usual and not any(map(_is_number, split(line, delimiter)))
        for line in lines[:20]
    )
    return fit + 2 * (usual == width) + 0.3 * (headed and not width)


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def _is_data(row: list[str], line: str) -> bool:
    return not COMMENT.match(line) and 4 * sum(map(_is_number, row)) >= max(sum(map(bool, row)), 1)


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    if cells and re.fullmatch(r"(variable )?units?:?", cells[0], re.IGNORECASE):
        return True
    return 3 * sum(bool(UNIT.fullmatch(cell)) for cell in cells) >= 2 * len(cells)
