"""Tables as other programs and spreadsheets save them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from mineopt.io.archives import ZIP, unzipped
from mineopt.io.files import decoded, kind_of, read_bytes
from mineopt.io.tables.binary import excel_text, read_netcdf, read_parquet
from mineopt.io.tables.delimited import read_delimited
from mineopt.io.tables.gslib import read_gslib
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.settings import Blocks
from mineopt.runtime.errors import InputError

TEXT_KEYS = ("columns", "encoding", "delimiter", "skip")


def read_sheets(path: Path, keys: Blocks, as_text: Sequence[str] = ()) -> list[Sheet]:
    """Read a file's sheet, or one for each scenario. The columns `as_text` stay text."""
    try:
        if kind_of(path) in (".xlsx", ".xlsm", ".ods", ".xlsb") or _signature(path) not in ZIP:
            _refuse(path, keys, ("member",), "a file that is no zip archive")
            return _sheets(path, partial(read_bytes, path), keys, as_text)
        members = unzipped(read_bytes(path), path, keys.member)
        return [s for at, data in members for s in _sheets(at, partial(bytes, data), keys, as_text)]
    except MemoryError:
        raise InputError(f"{path}: is too large to be read in the memory that is free") from None


def _signature(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4)
    except OSError:  # which is reported once the file is read
        return b""


def _sheets(
    path: Path, contents: Callable[[], bytes], keys: Blocks, as_text: Sequence[str]
) -> list[Sheet]:
    kind = ".parquet" if _signature(path) == b"PAR1" else kind_of(path)
    if kind in (".xls", ".ods", ".xlsb"):
        raise InputError(f"{path}: this kind of workbook is not read; save it as .xlsx or CSV")
    if kind in (".xlsx", ".xlsm"):
        _refuse(path, keys, ("encoding", "delimiter"), "a workbook")
        text, name = excel_text(contents(), path, keys.sheet)
        text = _skipped(text, name, keys.skip)
        sheets = [read_delimited(text, name, keys.model_copy(update={"delimiter": "\t"}), as_text)]
    elif kind in (".parquet", ".pq"):
        _refuse(path, keys, (*TEXT_KEYS, "sheet"), "a Parquet file")
        sheets = [read_parquet(contents(), path)]
    elif kind in (".nc", ".nc4", ".cdf"):
        _refuse(path, keys, (*TEXT_KEYS, "sheet"), "a NetCDF file")
        sheets = read_netcdf(contents(), path)
    else:
        _refuse(path, keys, ("sheet",), "a text file")
        text = decoded(contents(), path, keys.encoding)
        text = _skipped(text, str(path), keys.skip)
        gslib = read_gslib(text, str(path), keys, as_text)
        sheets = [gslib or read_delimited(text, str(path), keys, as_text)]
    return [replace(sheet, decimal=keys.decimal) for sheet in sheets]


def _skipped(text: str, name: str, count: int | None) -> str:
    """Blank the first lines, so that the rest keep their numbers."""
    if not count:
        return text
    if len(lines := text.split("\n", count)) <= count or not lines[-1].strip():
        raise InputError(f"{name}: has nothing after the {count:,} lines of blocks.skip")
    return "\n" * count + lines[-1]


def _refuse(path: Path, keys: Blocks, names: Sequence[str], kind: str) -> None:
    for name in names:
        if getattr(keys, name) is not None:
            raise InputError(f"{path}: {kind} has no use for blocks.{name}; remove it")
