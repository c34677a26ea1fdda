"""The one place where files are opened to be read: archives and text decoding."""

import gzip
import re
import zlib
from pathlib import Path
from typing import BinaryIO

from mineopt.io.archives import refuse_binary
from mineopt.runtime.ceilings import MOST_BYTES, MOST_ROWS, refuse_above, refuse_unpacking
from mineopt.runtime.errors import InputError, nearest
from mineopt.runtime.warnings import warn

AT_ONCE = 1 << 27
WINDOWS_1252 = {
    0xDC00 + byte: letter
    for byte in range(128, 256)
    if (letter := bytes([byte]).decode("cp1252", "ignore"))
}
"""For each byte that is not UTF-8, so that a file may mix the two."""


def kind_of(path: Path) -> str:
    """The lower-case suffix, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def beside(path: Path, suffix: str) -> Path | None:
    """The file with the same stem and another suffix, plain or gzipped."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    names = [plain.stem + end for end in (suffix, suffix + ".gz", suffix.upper())]
    return next((found for name in names if (found := path.with_name(name)).is_file()), None)


def read_bytes(path: Path) -> bytes:
    """A file's contents, unpacked if gzipped."""
    try:
        refuse_above(path.stat().st_size, MOST_BYTES, "bytes", path)
        with path.open("rb") as file:
            if file.peek(2)[:2] != b"\x1f\x8b":
                return file.read()
            return _unpack(file, path)
    except FileNotFoundError:
        others = [other.name for other in path.parent.glob("*")]
        close = nearest(path.name, others)
        raise InputError(
            f"{path}: no such file" + (f"; did you mean '{close}'?" if close else "")
        ) from None
    except EOFError:
        raise InputError(f"{path}: the gzip file is truncated") from None
    except (gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _unpack(file: BinaryIO, path: Path) -> bytes:
    """A large file is first measured without being kept."""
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


def read_text(path: Path, encoding: str | None = None) -> str:
    return decoded(read_bytes(path), path, encoding)


def is_unicode(data: bytes) -> bool:
    try:
        data.decode(_wide_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        return False
    return True


def decoded(data: bytes, path: Path, encoding: str | None = None) -> str:
    """A text file with every line ending as `\\n`.

    Without an `encoding` it is UTF-8, UTF-16 or UTF-32, or failing those Windows-1252.
    """
    refuse_binary(data, path)
    marked = _wide_encoding(data)
    try:
        text = data.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode("utf-8", "surrogateescape").translate(WINDOWS_1252)
        if marked or encoding or re.search("[\0\udc80-\udcff]", text):
            raise InputError(
                f"{path}, line {line}: is not {marked or encoding or 'UTF-8'} text; save it as "
                "UTF-8, or name a block table's code page in blocks.encoding"
            ) from None
        warn("%s, line %d: is not UTF-8, so it is read as Windows-1252", path, line)
    del data
    text = text.rstrip("\x1a\0") if text.endswith(("\x1a", "\0")) else text
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"{path}, line {line}: holds a NUL byte, so is not text")
    text = text.replace("\ufeff", "")
    if text.startswith("```"):  # pasted with its code fence
        text = re.sub(r"(?m)^```\w*", "", text)
    if "\r" not in text:
        return text
    text = text.replace("\r\n", "\n")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _wide_encoding(data: bytes) -> str | None:
    """By its mark, or else by the zero in every other byte."""
    for name in ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(name)):
            return name
    even, odd = (data[start:400:2].count(0) / max(len(data[start:400:2]), 1) for start in (0, 1))
    return "utf-16-le" if odd - even > 0.7 else "utf-16-be" if even - odd > 0.7 else None
