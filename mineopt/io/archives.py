"""Reading zip files, and naming the binary formats that users mistake for tables."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from mineopt.io.tables.columns import SCENARIO, numbered, scenario_numbers
from mineopt.runtime.ceilings import refuse_unpacking
from mineopt.runtime.errors import InputError, hint, listing
from mineopt.runtime.names import matches

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
EXPORT = "which mineopt does not read; export its blocks as CSV or Parquet"
UNPACK = "which mineopt does not open; unpack it, or use zip or gzip"
OMF = f"is an Open Mining Format (OMF) file, {EXPORT}"
BY_SUFFIX = {
    ".omf": OMF,
    **dict.fromkeys((".dm", ".dmx"), f"is a Datamine file, {EXPORT}"),
    ".bmf": f"is a Vulcan block model, {EXPORT}",
    ".mdl": f"is a Surpac block model, {EXPORT}",
}
BY_SIGNATURE = {
    b"\x84\x83\x82\x81": OMF,
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook or another Office file; save it as .xlsx or CSV",
    b"7z\xbc\xaf": f"is a 7-Zip archive, {UNPACK}",
    b"Rar!\x1a": f"is a RAR archive, {UNPACK}",
    b"\xfd7zXZ": f"is an xz archive, {UNPACK}",
    b"BZh91AY": f"is a bzip2 archive, {UNPACK}",
    b"\x28\xb5\x2f\xfd": f"is a Zstandard archive, {UNPACK}",
    b"PAR1": "is a Parquet file; give it a name that ends in .parquet",
    b"\x89HDF": "is an HDF5 or NetCDF file; if NetCDF, give it a name that ends in .nc",
    b"CDF\x01": "is a NetCDF file; give it a name that ends in .nc",
    b"CDF\x02": "is a NetCDF file; give it a name that ends in .nc",
    b"%PDF": "is a PDF document, not a table",
}
NOT_TABLES = (".pdf", ".md", ".xml", ".json", ".png", ".jpg", ".docx", ".html", ".prj", ".toml")


def refuse_binary(data: bytes, path: Path) -> None:
    """Name a format that would otherwise be blamed for its encoding."""
    known = (cause for start, cause in BY_SIGNATURE.items() if data.startswith(start))
    binary = b"\0" in data[:4096]
    if cause := (binary and BY_SUFFIX.get(path.suffix.lower())) or next(known, None):
        raise InputError(f"{path}: {cause}")
    if data.startswith(ZIP):
        raise InputError(f"{path}: is a zip file; only a block table or a schedule may be zipped")


def unzipped(data: bytes, path: Path, wanted: str | None) -> list[tuple[Path, bytes]]:
    """Return the archive's one table, or the `wanted` ones, each with a path for messages."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = _choose([each.filename for each in archive.infolist()], path, wanted)
            size = sum(archive.getinfo(name).file_size for name in names)
            refuse_unpacking(len(data), size, path)
            return [(path / name.lstrip("/"), archive.read(name)) for name in names]
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError(f"{path}: the zip file is damaged or truncated") from None
    except RuntimeError as error:  # a password, or an unknown kind of compression
        cause = "it needs a password" if "password" in str(error) else str(error)
        raise InputError(f"{path}: cannot be unpacked: {cause}") from None


def _choose(names: list[str], path: Path, wanted: str | None) -> list[str]:
    if "index.json.gz" in names or path.suffix.lower() == ".omf":
        raise InputError(f"{path}: {OMF}")
    if "xl/workbook.xml" in names:
        raise InputError(f"{path}: is an Excel workbook; give it a name that ends in .xlsx")
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    if wanted and SCENARIO in wanted and (each := numbered(wanted, files)):
        for absent in set(scenario_numbers(each, path)) - set(each):
            raise InputError(f"{path}: has no file {wanted.replace(SCENARIO, str(absent))}")
        return [each[number] for number in sorted(each)]
    if wanted:
        if not (found := matches(wanted, files)):
            raise InputError(f"{path}: blocks.member: no file '{wanted}'; {hint(wanted, files)}")
        return [files[found[0]]]
    tables = [name for name in files if not _is_beside_the_table(PurePosixPath(name.lower()))]
    if len(tables) != 1:
        several = f"holds {listing(tables)}; name one in blocks.member"
        raise InputError(f"{path}: {several if tables else 'holds no table'}")
    return tables


def _is_beside_the_table(name: PurePosixPath) -> bool:
    return name.suffix in NOT_TABLES or name.stem.startswith(("readme", "licen"))
