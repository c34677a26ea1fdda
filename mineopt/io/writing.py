"""Writing files so that each is whole, and a set of them is all old or all new.

On Windows a file that another program has open can be neither replaced nor deleted, and there is no
way to know that beforehand. So each change can be undone.
"""

import itertools
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

Writer = Callable[[Path], object]
"""Writes one file to the path that it is given."""


class UnwritableError(InputError):
    """A file could not be written, replaced or deleted. Its folder is as it was."""

    def __init__(self, path: Path, error: OSError) -> None:
        locked = isinstance(error, PermissionError) and path.exists()
        super().__init__(
            f"{path}: cannot be written: {error.strerror or error}"
            + " (is it open in another program?)" * locked
        )


def prepare_folder(folder: Path) -> None:
    """Make an output folder and prove that it can be written."""
    probe = folder / f".mineopt-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as an output folder: {error.strerror}"
        ) from None


def writes(contents: str | bytes) -> Writer:
    return lambda path: path.write_bytes(
        contents.encode() if isinstance(contents, str) else contents
    )


def write_together(writers: Mapping[Path, Writer], remove: Iterable[Path] = ()) -> list[Path]:
    """Write these files and remove those, all or none.

    The first file is drafted last, so that it can hold the checksums of the others.
    """
    paths = [*writers, *(path for path in remove if path.exists())]
    changed: list[Path] = []
    try:
        for path, write in reversed(list(writers.items())):
            write(_draft(path))
        for path in (path for path in paths[:-1] if path.is_file()):
            shutil.copyfile(path, _backup(path))
        for path in paths:
            if path in writers:
                _draft(path).replace(path)
            else:
                path.unlink()
            changed.append(path)
    except BaseException as error:
        for each in changed if len(changed) < len(paths) else ():
            with suppress(OSError):
                _backup(each).replace(each) if _backup(each).exists() else each.unlink()
        if isinstance(error, OSError):
            raise UnwritableError(path, error) from None
        raise
    finally:
        discard(part(each) for each in paths for part in (_draft, _backup))
    return list(writers)


def write_file(path: Path, write: Writer) -> Path:
    """Write one file, under another name if an older one is locked. Returns its path."""
    try:
        write(draft := _draft(path))
        try:
            return draft.replace(path)
        except OSError as error:
            other = draft.replace(next(free_names(path)))
            warn("%s; wrote %s instead", UnwritableError(path, error), other)
            return other
    except OSError as error:
        raise UnwritableError(path, error) from None
    finally:
        discard([_draft(path)])


def free_names(path: Path) -> Iterator[Path]:
    """Give the names NAME-2.EXT, NAME-3.EXT and so on that no file has yet."""
    stem, dot, suffixes = (path.name, "", "") if path.is_dir() else path.name.partition(".")
    names = (path.with_name(f"{stem}-{number}{dot}{suffixes}") for number in itertools.count(2))
    return (name for name in names if not os.path.lexists(name))


def leftovers(path: Path) -> Iterator[Path]:
    """Return the drafts and backups of a file that a killed run left."""
    return path.parent.glob(f".{path.name}.*.part")


def discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink(missing_ok=True)


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.part")


def _backup(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.old.part")
