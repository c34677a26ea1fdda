"""Reading text tables. Lines with no data are blanked, so that the rest keep their numbers."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.csv

from mineopt.io.tables.columns import SCENARIO, numbered
from mineopt.io.tables.layout import TextLayout, find_layout, split
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.settings import Blocks
from mineopt.runtime.ceilings import MOST_ROWS, refuse_above
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import matches
from mineopt.runtime.warnings import warn


class NoHeaderError(InputError):
    def __init__(self, name: str, width: int) -> None:
        super().__init__(f"{name}: has no header; name its {width} columns in blocks.columns")
        self.width = width


def read_delimited(text: str, name: str, keys: Blocks, as_text: Sequence[str] = ()) -> Sheet:
    if not re.search(r"\S", text):
        raise InputError(f"{name}: the file is empty")
    if len(text) > MOST_ROWS:
        refuse_above(text.count("\n"), MOST_ROWS, "rows", name)
    layout = find_layout(text, keys.delimiter, len(keys.columns) if keys.columns else None)
    if not (names := list(keys.columns or layout.header or ())):
        raise NoHeaderError(name, layout.width)
    body = _body(text, name, layout)
    top = body[:20_000].strip("\n").split("\n")[:20]
    last_filled = any(split(line, layout.delimiter)[-1:] > [""] for line in top[:-1] or top)
    if layout.width == len(names) + 1 and not last_filled:
        names.append("")  # each row ends in a delimiter
    elif layout.width == len(names) - 1 and not names[-1]:
        names.pop()

    lines = cache(lambda: [line for line, _ in _rows(body, layout.delimiter)])
    strings = names if _may_hide_commas(body, layout.delimiter, keys) else _named(as_text, names)
    try:
        frame = _parse(body, names, layout.delimiter, strings).to_pandas()
    except pa.ArrowInvalid as error:
        _refuse_ragged_rows(body, name, layout.delimiter, len(names), keys)
        raise InputError(f"{name}: cannot be read as a table: {error}") from None
    frame.columns = [" ".join(each.split()) for each in names]
    units = dict(zip(frame.columns, layout.units, strict=False))
    usual = None if layout.delimiter == ";" else "."
    remarks = "\n".join(text[:20_000].split("\n")[: layout.start])
    return Sheet(
        frame, name, lambda row: f"line {lines()[row]}", usual=usual, units=units, remarks=remarks
    )


def _body(text: str, name: str, layout: TextLayout) -> str:
    """Return the rows of data, each on the line where the file has it."""
    mark, offset = layout.delimiter, 0
    for _ in range(layout.start):
        offset = text.find("\n", offset) + 1 or len(text)
    body = "\n" * layout.start + text[offset:] if offset else text
    if mark == " " and (" " in body or "\t" in body):
        body = re.sub(r" {2,}|[ \t]*\t[ \t]*", " ", body).replace("\n ", "\n").replace(" \n", "\n")
        body = body.strip(" ")
    elif '"' in body:
        body = re.sub(rf'{re.escape(mark)} +"', mark + '"', body)

    def unless_data(line: re.Match[str]) -> str:
        cells = split(line[0][1:], mark)
        # Such as "#N/A" or "#12" in the first column.
        filled = len(cells) == layout.width > 1 and 2 * sum(map(bool, cells)) > len(cells)
        return line[0] if filled and re.match(r"\n#[^#\s]", line[0]) else "\n"

    if any(start in body for start in ("#", "/", " ", "\t", '"', "`")) or (
        mark in body and f"\n{mark}" in body
    ):
        empty = rf'\n(?:[ \t"{re.escape(mark)}]+(?=\n|\Z)|[ \t]*"?(?:#|//|```)[^\n]*)'
        body = re.sub(empty, unless_data, body)
    if layout.header and layout.start:
        header = next((t for t in text[:offset].split("\n") if split(t, mark) == layout.header), "")
        if header and f"\n{header}\n" in body:  # as when files are joined
            body = body.replace(f"\n{header}\n", "\n\n")
    return _without_footer(body, name, layout)


def _without_footer(body: str, name: str, layout: TextLayout) -> str:
    end = len(body)
    while end > 0:
        start = body.rfind("\n", 0, end) + 1
        cells = [cell for cell in split(body[start:end], layout.delimiter) if cell]
        alone = layout.width > 2 and (
            len(cells) == 1 or (len(cells) != layout.width and layout.delimiter == " ")
        )
        if cells:
            note = alone and re.match(r"[^\W\d]", cells[0])
            if not (note or re.fullmatch(r"(grand )?totals?:?|sum", cells[0], re.I)):
                break
            line = body.count("\n", 0, start) + 1
            warn("%s, line %d: is a note or a total, and is left out", name, line)
        end = start - 1
    return body if body[end:] == "\n" else body[: max(end, 0)] + "\n"


def _may_hide_commas(body: str, delimiter: str, keys: Blocks) -> bool:
    """Tell whether a point might group thousands, so that Arrow must not read the numbers."""
    if keys.decimal:
        return keys.decimal == ","
    if delimiter == ",":
        return '"' in body and bool(re.search(r'"[-+$€£ ]?[\d. ]*\d,\d', body))
    if "," in body and re.search(r",(?<=\d,)\d", body):
        return True
    return delimiter == ";" and not re.search(
        r"\.(\d{1,2}|\d{4,})(?![\d.])|\b0\.\d", body[:1_000_000]
    )


def _named(wanted: Sequence[str], names: list[str]) -> list[str]:
    found = [names[at] for each in wanted for at in matches(each, names)]
    return found + [
        n for each in wanted if SCENARIO in each for n in numbered(each, names).values()
    ]


def _parse(body: str, names: list[str], delimiter: str, strings: list[str]) -> Any:
    """Return the rows as an Arrow table. Its columns are numbered, as names may repeat."""
    ids = [str(at) for at in range(len(names))]
    types = {at: pa.string() for at, each in zip(ids, names, strict=True) if each in strings}
    if not body.strip("\n"):
        return pa.table({at: pa.array([], pa.string()) for at in ids})
    return pyarrow.csv.read_csv(
        pa.BufferReader(body.encode()),
        pyarrow.csv.ReadOptions(column_names=ids, block_size=1 << 22),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values='"' in body),
        pyarrow.csv.ConvertOptions(
            column_types=types, null_values=[""], true_values=[], false_values=[]
        ),
    )


def _refuse_ragged_rows(body: str, name: str, delimiter: str, width: int, keys: Blocks) -> None:
    rows = _rows(body, delimiter)
    for line, cells in ((line, cells) for line, cells in rows if cells != width):
        cause = "; is the file truncated?" if cells < width and not next(rows, None) else ""
        if delimiter == "," and cells > width:
            cause = "; a number with a comma in it needs quotes"
        raise InputError(
            f"{name}, line {line}: has {cells} fields, but "
            f"{'blocks.columns' if keys.columns else 'the header'} names {width}{cause}"
        )


def _rows(body: str, delimiter: str) -> Iterator[tuple[int, int]]:
    """Give the line on which each row starts, and its number of cells."""
    reader, line = csv.reader(io.StringIO(body), delimiter=delimiter), 1
    try:
        for row in reader:
            yield from [(line, len(row))] * bool(row)
            line = reader.line_num + 1
    except csv.Error:  # a quote that is never closed
        yield line, 1
