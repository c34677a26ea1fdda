"""Checksums, by which a damaged file or a user's edit of one of our files is found."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from mineopt.io.writing import Writer


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def noting_checksums(writers: Mapping[str, Writer], found: dict[str, str]) -> dict[str, Writer]:
    """Wrap writers by file name, so that each puts the checksum of what it wrote into `found`."""

    def wrapped(name: str) -> Writer:
        def write(path: Path) -> None:
            writers[name](path)
            found[name] = checksum(path)

        return write

    return {name: wrapped(name) for name in writers}


def changed_files(folder: Path, checksums: Mapping[str, str | None]) -> list[str]:
    """Return the names of the files that are still there and no longer have these checksums."""
    present = (name for name in checksums if checksums[name] and (folder / name).is_file())
    return [name for name in present if checksum(folder / name) != checksums[name]]
