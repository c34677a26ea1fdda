"""Parquet, NetCDF and Excel files."""

import csv
import io
import warnings
import zipfile
from pathlib import Path

import pyarrow as pa
import xarray as xr

from mineopt.io.tables.gridded import sheets_of
from mineopt.io.tables.sheet import Sheet, cell_text
from mineopt.runtime.ceilings import MOST_BYTES, MOST_ROWS, refuse_above, refuse_unpacking
from mineopt.runtime.errors import InputError, hint, listing
from mineopt.runtime.names import matches


def read_parquet(data: bytes, path: Path) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        refuse_above(rows, MOST_ROWS, "rows", path)
        refuse_above(8 * rows * columns, MOST_BYTES, "bytes once unpacked", path)
        table = file.read()
    except (pa.ArrowException, OSError):
        raise InputError(f"{path}: is not a whole Parquet file; is it truncated?") from None
    return Sheet(table.to_pandas(ignore_metadata=True), str(path))


def read_netcdf(data: bytes, path: Path) -> list[Sheet]:
    if data.startswith(b"CDF\x05"):
        raise InputError(
            f"{path}: is NetCDF in the CDF-5 format, which mineopt does not read; convert it with "
            "`nccopy -k nc4`"
        )
    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    try:
        with xr.open_dataset(io.BytesIO(data), engine=engine, decode_times=False) as lazy:
            refuse_above(lazy.nbytes, MOST_BYTES, "bytes once unpacked", path)
            dataset = lazy.load()
    except InputError:
        raise
    except (OSError, ValueError, TypeError, IndexError):
        raise InputError(f"{path}: is not a whole NetCDF file; is it truncated?") from None
    return sheets_of(dataset, str(path))


def excel_text(contents: bytes, path: Path, wanted: str | None) -> tuple[str, str]:
    """Return a worksheet as tab-separated lines, one for each row, and its name for messages."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path}: to read Excel, install mineopt with the extra 'excel'") from None
    data, text = io.BytesIO(contents), io.StringIO()
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(data).infolist())
        refuse_unpacking(len(contents), size, path)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            for each in book.worksheets:
                each.reset_dimensions()  # some programs write wrong ones
            tops = {s.title: s.iter_rows(max_row=50, values_only=True) for s in book.worksheets}
            tables = [n for n in tops if {int, float} & {type(c) for row in tops[n] for c in row}]
            sheet = book[_choose(path, wanted, list(tops), tables)]
            rows = [[" ".join(cell_text(c).split()) for c in row] for row in sheet.values]
    except (zipfile.BadZipFile, KeyError, SyntaxError, EOFError):
        raise InputError(f"{path}: is not a whole Excel workbook; is it truncated?") from None
    width = max(map(len, rows), default=0)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        row + [""] * (width - len(row)) for row in rows
    )
    return text.getvalue(), f"{path}, sheet '{sheet.title}'"


def _choose(path: Path, wanted: str | None, names: list[str], tables: list[str]) -> str:
    if wanted is not None:
        if not (found := matches(wanted, names)):
            raise InputError(f"{path}: blocks.sheet: no sheet '{wanted}'; {hint(wanted, names)}")
        return names[found[0]]
    if len(tables) > 1:
        raise InputError(f"{path}: has the sheets {listing(tables)}; name one in blocks.sheet")
    return (tables or names)[0]
