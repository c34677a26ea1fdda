"""The file that an export writes, which must be none of its inputs and no file of a result."""

import os
from collections.abc import Iterable
from pathlib import Path

from mineopt.io.results import recorded_files
from mineopt.io.writing import prepare_folder
from mineopt.runtime.errors import InputError


def target_file(given: str | os.PathLike[str], kinds: tuple[str, ...]) -> Path:
    """Return a path with one of these suffixes, in a folder that can be written."""
    path = Path(given)
    if path.suffix.lower() not in kinds:
        raise InputError(f"{path}: the name must end in {', '.join(kinds[:-1])} or {kinds[-1]}")
    prepare_folder(path.parent)
    return path


def refuse_replacing(path: Path, sources: Iterable[Path], *given: object) -> None:
    """Refuse a path that is one of a mine's `sources`, a `given` file, or a result's own file.

    Files are compared, and not their names, since links exist and some systems ignore case.
    """
    if not path.exists():
        return
    named = [Path(each) for each in given if isinstance(each, str | os.PathLike)]
    folders = {path.parent, path.resolve().parent, *(each for each in named if each.is_dir())}
    kinds = {
        "the study's own block table, or another of its files": list(sources),
        "a saved result's own file": [f / name for f in folders for name in recorded_files(f)],
        "an input of this export": named,
    }
    for kind, files in kinds.items():
        if any(each.exists() and path.samefile(each) for each in files):
            raise InputError(f"{path}: is {kind}, and would be replaced; choose another name")
