"""Writing LP and MPS files a stretch of rows at a time. Arrow makes the text."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mineopt.backends.contract import SMALLEST
from mineopt.backends.streamed import STRETCH, Rows, StreamedModel
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InputError

CONSTANT = "objective#constant"
"""The name of the objective's constant. No name that `Namer` gives has a `#`."""
LINE = 300
"""A line of an LP file is broken after so many characters. With one term more, it has under 560."""
SORTED_AT_ONCE = 4 * STRETCH
ENTRY = pa.schema([("column", pa.int32()), ("row", pa.string()), ("value", pa.float64())])


@dataclass
class Writer:
    """Writes one model, negated if it is to `minimise`, and counts what the file holds."""

    model: StreamedModel
    minimise: bool
    rows: int = 0
    coefficients: int = 0

    def __post_init__(self) -> None:
        if offset := self.model.columns.offset:
            # A variable that is fixed at 1 is the one form on which all readers agree.
            model = self.model.with_columns(pa.array([CONSTANT]), offset, 1, 1)
            self.model = model._replace(columns=replace(model.columns, offset=0.0))
        columns = self.model.columns
        self._cost = 0.0 - columns.value if self.minimise else columns.value
        self.used: Bools = self._cost != 0
        self.integer = self.used & False if columns.integer is None else columns.integer

    def write_lp(self, file: BinaryIO, scratch: Path) -> None:
        paid = np.flatnonzero(self._cost)
        file.write(b"min\n obj:" if self.minimise else b"max\n obj:")
        for first in range(0, len(paid), STRETCH):
            own = paid[first : first + STRETCH]
            _write(file, "\n" * bool(first), self._sums(own, self._cost[own], [0, len(own)]))
        file.write(b"\nst\n")
        for matrix, lower, upper, names in self._checked_rows():
            sense = _choose([" = ", " <= ", " >= "], _kinds(lower, upper))
            limit = _signed(np.where(np.isinf(lower), upper, lower))
            sums = self._sums(matrix.indices, matrix.data, matrix.indptr)
            _write(file, " ", names, ":", sums, sense, limit, "\n")
        for name, product, one, other in self._products():
            file.write(f" {name}: +1 {product} + [ -1 {one} * {other} ] = +0\n".encode())
        lower, upper, integer, names = self._used_columns()
        low, high = _text(lower), _text(upper)
        has_lower, has_upper = (lower != 0), np.isfinite(upper)
        bounds = pc.case_when(
            pc.make_struct(
                lower == upper, np.isinf(lower) & ~has_upper, ~has_upper, has_lower | (upper < 0)
            ),
            _joined(names, " = ", high),
            _joined(names, " free"),
            _joined(low, " <= ", names),
            _joined(low, " <= ", names, " <= ", high),
            _joined(names, " <= ", high),
        )
        file.write(b"bounds\n")
        _write(file, " ", bounds.filter(has_lower | has_upper), "\n")
        binary = integer & (lower == 0) & (upper == 1)
        for heading, chosen in ((b"Binaries\n", binary), (b"Generals\n", integer & ~binary)):
            file.write(heading * bool(chosen.any()))
            _write(file, " ", names.filter(chosen), "\n")
        file.write(b"end\n")

    def write_mps(self, file: BinaryIO, scratch: Path) -> None:
        """The format lists coefficients by column, so they wait in `scratch`."""
        file.write(b"NAME        mineopt\n" + b"OBJSENSE\n  MAX\n" * (not self.minimise))
        file.write(b"ROWS\n N  Obj     \n")
        count = 1 + self.model.size // SORTED_AT_ONCE
        paths, width = [scratch / str(run) for run in range(count)], 1 + len(self._cost) // count
        right_sides = []
        with ExitStack() as stack:
            packed = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
            runs = [
                stack.enter_context(pa.ipc.new_stream(str(p), ENTRY, options=packed)) for p in paths
            ]
            paid = np.flatnonzero(self._cost)
            _deal(runs, width, paid, pa.array(["Obj     "]), 0 * paid, self._cost[paid])
            for matrix, lower, upper, names in self._checked_rows():
                names, limit = _padded(names), np.where(np.isinf(lower), upper, lower)
                _write(file, _choose([" E  ", " L  ", " G  "], _kinds(lower, upper)), names, "\n")
                right_sides.append((names.filter(limit != 0), limit[limit != 0]))
                _deal(runs, width, matrix.indices, names, matrix.tocoo().row, matrix.data)
            products = self._products()
            if (columns := self.model.columns.products) is not None:
                names = _padded(pa.array(self.model.product_names, pa.string()))
                _write(file, " E  ", names, "\n")
                _deal(runs, width, columns[:, 0], names, np.arange(len(names)), np.ones(len(names)))
        file.write(b"COLUMNS\n")
        self._write_columns(file, paths)
        file.write(b"RHS\n")
        for names, limit in right_sides:
            _write(file, "    RHS_V     ", names, "  ", _text(limit), "\n")
        file.write(b"BOUNDS\n")
        self._write_bounds(file)
        for name, _, first, second in products:
            lines = (
                f"QCMATRIX   {name}",
                f"    {first}  {second}  -0.5",
                f"    {second}  {first}  -0.5",
            )
            file.write("\n".join([*lines, ""]).encode())
        file.write(b"ENDATA\n")

    def _write_columns(self, file: BinaryIO, runs: list[Path]) -> None:
        names, markers = _padded(self.model.column_names), 0
        for path in runs:
            with pa.OSFile(str(path)) as source:
                entries = pa.ipc.open_stream(source).read_all()
            column = entries["column"].to_numpy()
            order = np.argsort(column, kind="stable")
            for first in range(0, len(order), STRETCH):
                part = entries.take(order[first : first + STRETCH]).combine_chunks()
                own = part["column"].to_numpy()
                turns = np.flatnonzero(np.diff(self.integer[own], prepend=markers % 2 == 1))
                marks = [""] + [_marker(markers + turn) for turn in range(len(turns))]
                mark = np.zeros(len(own), np.int64)
                mark[turns], markers = 1 + np.arange(len(turns)), markers + len(turns)
                row, value = part["row"].chunk(0), _text(part["value"].to_numpy())
                _write(
                    file,
                    _choose(marks, mark),
                    "    ",
                    names.take(own),
                    "  ",
                    row,
                    "  ",
                    value,
                    "\n",
                )
        file.write(_marker(markers).encode() * (markers % 2))

    def _write_bounds(self, file: BinaryIO) -> None:
        """PuLP refuses LI and UI. Without PL, some readers take an integer for a binary."""
        lower, upper, integer, names = self._used_columns()
        binary, fixed = integer & (lower == 0) & (upper == 1), lower == upper
        free, names = np.isinf(lower) & np.isinf(upper), _padded(names)
        other = ~(binary | fixed | free)
        open_ended = other & integer & np.isinf(upper)
        lines = (
            ("BV", binary, None),
            ("FX", fixed, lower),
            ("FR", free, None),
            ("PL", open_ended, None),
            ("MI", other & np.isinf(lower), None),
            ("LO", other & np.isfinite(lower) & ((lower != 0) | open_ended | (upper < 0)), lower),
            ("UP", other & np.isfinite(upper), upper),
        )
        texts = [
            _joined(
                f" {kind} BOUND     ",
                names.filter(chosen),
                *(() if level is None else ("  ", _text(level[chosen]))),
            )
            for kind, chosen, level in lines
        ]
        column = np.concatenate([np.flatnonzero(chosen) for _, chosen, _ in lines])
        _write(file, pa.concat_arrays(texts).take(np.argsort(column, kind="stable")), "\n")

    def _checked_rows(self) -> Iterator[Rows]:
        columns = self.model.columns
        reach = np.maximum(np.abs(columns.lower), np.abs(columns.upper))
        for rows in (each for each in self.model.rows() if len(each.lower)):
            _refuse_lost_coefficients(rows, reach)
            self.used[rows.matrix.indices] = True
            self.rows += len(rows.lower)
            self.coefficients += rows.matrix.nnz
            yield rows

    def _products(self) -> list[list[str]]:
        """Count the bilinear rows, and return each one's name with those of its three columns."""
        if (products := self.model.columns.products) is None:
            return []
        self.used[products] = True
        self.rows, self.coefficients = (
            self.rows + len(products),
            self.coefficients + 2 * len(products),
        )
        names = (self.model.column_names.take(columns).to_pylist() for columns in products)
        return [[row, *own] for row, own in zip(self.model.product_names, names, strict=True)]

    def _used_columns(self) -> tuple[Floats, Floats, Bools, Any]:
        columns, used = self.model.columns, self.used
        names = self.model.column_names.filter(used)
        return columns.lower[used], columns.upper[used], self.integer[used], names

    def _sums(self, columns: Ints, coefficients: Floats, ends: Any) -> Any:
        """Return the text of each row's terms, with a line break in a long one every so often."""
        numbers, names = _signed(coefficients), self.model.column_names.take(columns)
        length = pc.binary_length(numbers).to_numpy() + pc.binary_length(names).to_numpy() + 2
        before = np.append(0, np.cumsum(length))
        line = (before[:-1] - np.repeat(before[ends[:-1]], np.diff(ends))) // LINE
        space = _choose([" ", "\n "], 1 * (np.diff(line, prepend=0) > 0))
        terms = pa.ListArray.from_arrays(
            pa.array(ends, pa.int32()), _joined(space, numbers, " ", names)
        )
        return pc.binary_join(terms, "")


def _refuse_lost_coefficients(rows: Rows, reach: Floats) -> None:
    """Refuse a coefficient that readers drop, unless it is mere noise in its row."""
    size = np.abs(rows.matrix.data)
    if (tiny := (size > 0) & (size <= SMALLEST)).any():
        row = rows.matrix.tocoo().row[tiny]
        largest = abs(rows.matrix).max(axis=1).toarray()[row]
        if (size[tiny] * reach[rows.matrix.indices[tiny]] > 1e-9 * largest).any():
            raise InputError(
                f"{tiny.sum():,} coefficients are {SMALLEST:g} or less, and a reader of the file "
                "would lose them; measure their rows in a smaller unit"
            )


def _deal(runs: list[Any], width: int, column: Ints, names: Any, row: Ints, value: Floats) -> None:
    """Add coefficients to the files of their runs of columns."""
    run = (column // width).astype(np.int16)
    order = np.argsort(run, kind="stable")
    parts = column[order].astype(np.int32), names.take(row[order]), value[order]
    entries, ends = (
        pa.record_batch([*parts], ENTRY),
        np.searchsorted(run[order], np.arange(len(runs) + 1)),
    )
    for file, first, stop in zip(runs, ends, ends[1:], strict=False):
        if first < stop:
            file.write_batch(entries[first:stop])


def _marker(number: int) -> str:
    kind = "INTEND" if number % 2 else "INTORG"
    return f"    MARK{number:04}  'MARKER'                 '{kind}'\n"


def _kinds(lower: Floats, upper: Floats) -> Ints:
    """Number each row 0 if it is an equality, 1 if it has an upper limit, and else 2."""
    return np.select([lower == upper, np.isinf(lower)], [0, 1], 2)


def _choose(words: list[str], numbers: Ints) -> Any:
    return pa.array(words).take(numbers)


def _padded(names: Any) -> Any:
    return pc.ascii_rpad(names, 8)


def _text(numbers: Floats, signed: bool = False) -> Any:
    """Write numbers with all their digits. Most are 1 or -1, so each distinct one is done once."""
    coded = pc.dictionary_encode(pa.array(numbers + 0.0))
    texts = pc.cast(coded.dictionary, pa.string())
    if signed:
        texts = pc.if_else(pc.less(coded.dictionary, 0), texts, _joined("+", texts))
    return texts.take(coded.indices)


def _signed(numbers: Floats) -> Any:
    return _text(numbers, signed=True)


def _joined(*parts: Any) -> Any:
    return pc.binary_join_element_wise(*parts, "")


def _write(file: BinaryIO, *parts: Any) -> None:
    """Write the parts of each line one after the other, straight from Arrow's buffer."""
    lines = _joined(*parts)
    if len(lines):
        file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])
