"""Output folders, in which only our own files are replaced, and only if they are unedited."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from mineopt.io.writing import (
    Writer,
    discard,
    free_names,
    leftovers,
    prepare_folder,
    write_together,
)
from mineopt.runtime.errors import InputError, listing
from mineopt.runtime.warnings import warn

Record = Callable[[Path], Mapping[str, str | None]]
"""Gives the names of the files that we wrote in a folder, each with its checksum if it has one."""


class OutputFolder:
    """The folder that was asked for, or a spare one while that cannot be written.

    As a path it stands for the one that took the latest files.
    """

    def __init__(self, asked: str | os.PathLike[str]) -> None:
        self.asked = self.path = Path(asked)

    def __fspath__(self) -> str:
        return str(self.path)

    def write(self, files: Callable[[Path], list[Path]], names: Iterable[str]) -> list[Path]:
        """Call `files`, which writes some of `names` or nothing, on the first folder that works."""
        refusal = None
        for folder in self._candidates():
            try:
                written = files(folder)
            except InputError as error:
                refusal = refusal or error
                if folder != self.asked:
                    with suppress(OSError):  # it goes only if it is empty
                        folder.rmdir()
                continue
            if folder != self.path and self.path != self.asked:  # a spare that is out of date
                discard(self.path / name for name in names)
                with suppress(OSError):
                    self.path.rmdir()
            if refusal and folder != self.path:
                warn("%s; saved in %s instead", refusal, folder)
            self.path = folder
            return written
        assert refusal
        raise refusal

    def _candidates(self) -> Iterator[Path]:
        yield from dict.fromkeys([self.asked, self.path])
        whole = self.asked if self.asked.name not in ("", "..") else self.asked.resolve()
        if whole.name:
            yield next(free_names(whole))
        with suppress(OSError):
            yield Path(tempfile.mkdtemp(prefix="mineopt-"))


def as_output(folder: str | os.PathLike[str]) -> OutputFolder:
    return folder if isinstance(folder, OutputFolder) else OutputFolder(folder)


def claim(folder: Path, names: Iterable[str], record: Record) -> None:
    """Prove that these files can be written, and that no work of the user's is lost by that."""
    prepare_folder(folder)
    present = [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]
    ours = record(folder) if present else {}
    if foreign := [name for name in present if name not in ours or (folder / name).is_dir()]:
        raise InputError(
            f"{folder}: holds {listing(foreign)}, which mineopt did not write and will not "
            "replace; choose another folder"
        )
    if changed := changed_files(folder, ours):
        raise InputError(
            f"{folder}: holds {listing(changed)}, edited since mineopt wrote it, and the edit "
            "would be lost; rename or delete it, or choose another folder"
        )
    discard(each for name in names for each in leftovers(folder / name))


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_recorded(
    record: Path,
    write_record: Callable[[Path, dict[str, str]], object],
    writers: Mapping[str, Writer],
    remove: Iterable[Path] = (),
) -> list[Path]:
    """Write files by their names beside a `record` that gets their checksums, all or none."""
    checksums: dict[str, str] = {}

    def write(name: str, path: Path) -> None:
        writers[name](path)
        checksums[name] = checksum(path)

    files: dict[Path, Writer] = {record: lambda path: write_record(path, checksums)}
    return write_together(files | {record.with_name(n): partial(write, n) for n in writers}, remove)


def changed_files(folder: Path, checksums: Mapping[str, str | None]) -> list[str]:
    """Return the names of the files that are still there and no longer have these checksums."""
    present = (name for name in checksums if checksums[name] and (folder / name).is_file())
    return [name for name in present if checksum(folder / name) != checksums[name]]
