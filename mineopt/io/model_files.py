"""LP and MPS files, plain or gzipped."""

import gzip
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mineopt.io.files import kind_of, read_bytes
from mineopt.io.writing import prepare_folder, write_file
from mineopt.runtime.errors import InputError

FORMATS = {".lp": (b"\\", "END"), ".mps": (b"*", "ENDATA")}
"""Each suffix's comment mark and last word."""


def is_model_file(path: Path) -> bool:
    return kind_of(path) in FORMATS


def check_target(path: Path) -> None:
    """Refuse a path that a model cannot be written to, before the model is built."""
    if not is_model_file(path):
        raise InputError(f"{path}: the name must end in .lp or .mps, with or without .gz")
    if path.is_dir():
        raise InputError(f"{path}: is a folder")
    prepare_folder(path.parent)


def model_text(path: Path) -> bytes:
    """Return the contents of a whole file, unpacked."""
    data, last = read_bytes(path).removeprefix(b"\xef\xbb\xbf"), FORMATS[kind_of(path)][1]
    if not data.strip():
        raise InputError(f"{path}: the file is empty")
    if not re.search(rf"(^|\s){last}(\s|$)".encode(), data[-100_000:], re.IGNORECASE):
        raise InputError(f"{path}: does not end with {last}; is the file truncated?")
    return data


def write_packed(
    path: Path, comments: Sequence[str], write_plain: Callable[[Any, Path], None]
) -> Path:
    """Write a file under one-line ASCII comments. `write_plain` also gets a folder for scratch."""
    mark = FORMATS[kind_of(path)][0]

    def write(draft: Path) -> None:
        with TemporaryDirectory(dir=path.parent, prefix=".") as folder, draft.open("wb") as raw:
            zipped = path.suffix.lower() == ".gz"
            with gzip.GzipFile(path.stem, "wb", 3, raw, mtime=0) if zipped else raw as file:
                file.writelines(b"%s %s\n" % (mark, each.encode("ascii")) for each in comments)
                write_plain(file, Path(folder))

    return write_file(path, write)
