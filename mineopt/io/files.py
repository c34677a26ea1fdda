"""The one place where files are opened to be read: archives and text decoding."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import BinaryIO

import chardet

from mineopt.io.archives import refuse_binary
from mineopt.runtime.ceilings import MOST_BYTES, MOST_ROWS, refuse_above, refuse_unpacking
from mineopt.runtime.errors import InputError, nearest
from mineopt.runtime.warnings import warn

AT_ONCE = 1 << 27
NARROW = ("ascii", "utf-8", "cp1252")
ENCODINGS = (*NARROW, "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
"""The encodings that a file may have without a key that names them."""
PADDING = "\x1a\0"
"""DOS programs end a text with Ctrl-Z, and some exports fill their last record with zeros."""


def kind_of(path: Path) -> str:
    """Return a file's suffix in lower case, looking past `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def beside(path: Path, suffix: str) -> Path | None:
    """Return the file with the same stem and another suffix, plain or gzipped."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    names = [plain.stem + end for end in (suffix, suffix + ".gz", suffix.upper())]
    return next((found for name in names if (found := path.with_name(name)).is_file()), None)


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unpacked if gzipped."""
    try:
        refuse_above(path.stat().st_size, MOST_BYTES, "bytes", path)
        with path.open("rb") as file:
            if file.peek(2)[:2] != b"\x1f\x8b":
                return file.read()
            return _unpack(file, path)
    except FileNotFoundError:
        others = [other.name for other in path.parent.glob("*")]
        close = nearest(path.name, others)
        advice = f"; did you mean '{close}'?" if close else ""
        raise InputError(f"{path}: no such file{advice}") from None
    except EOFError:
        raise InputError(f"{path}: the gzip file is truncated") from None
    except (gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _unpack(file: BinaryIO, path: Path) -> bytes:
    """Unpack a gzip file. A large one is first measured against the limits without being kept."""
    stream = gzip.GzipFile(fileobj=file)
    data = stream.read(AT_ONCE)
    size, lines = len(data), data.count(b"\n") if len(data) == AT_ONCE else 0
    while part := stream.read(1 << 24):
        data, size, lines = b"", size + len(part), lines + part.count(b"\n")
        if size > MOST_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MOST_BYTES:,} bytes")
        if lines > MOST_ROWS:
            raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")
        refuse_unpacking(path.stat().st_size, size, path)
    if size > len(data):
        stream.seek(0)
        return stream.read(size)
    return data


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Return a file's text, with every line ending as `\\n`."""
    refuse_binary(data, path)
    # Padding would look binary, and a last accented letter like UTF-8 that is cut short.
    sample = data.rstrip(PADDING.encode()) + b"\n"
    if b"\0" in sample:  # whole wide characters, and enough of them even in a file of one row
        sample = data[: (len(sample) + 2) // 4 * 4] * (1 + 16 // len(sample))
    found = chardet.detect(sample, max_bytes=len(sample), include_encodings=ENCODINGS)["encoding"]
    found = codecs.lookup(found or "utf-8").name
    name = encoding if encoding and found in NARROW else found
    try:
        text = data.decode(name).rstrip(PADDING).replace("\ufeff", "")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: is not {encoding or 'UTF-8'} text; save it as UTF-8, or name a "
            "block table's code page in blocks.encoding"
        ) from None
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"{path}, line {line}: holds a NUL byte, so is not text")
    if name == "cp1252" and not encoding:
        if re.search(rb"[\xc2\xc3][\x80-\xbf]", data):  # one label would then have two spellings
            raise InputError(f"{path}: mixes UTF-8 and Windows-1252; save all of it as UTF-8")
        warn("%s: is not UTF-8, so it is read as Windows-1252", path)
    text = text.replace("\r\n", "\n")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
