"""Output folders, in which only our own files are ever replaced."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from mineopt.core.errors import InputError, listing
from mineopt.io.files import prepare_folder


def claim(folder: Path, names: Iterable[str], ours: Callable[[Path], Iterable[str]]) -> None:
    """Prove that these files can be written. `ours` tells which ones in a folder we wrote."""
    prepare_folder(folder)
    present = [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]
    own = set(ours(folder)) if present else set()
    if foreign := [name for name in present if name not in own or (folder / name).is_dir()]:
        raise InputError(
            f"{folder}: holds {listing(foreign)}, which mineopt did not write and will not "
            "replace; choose another folder"
        )
    for name in names:  # drafts that a killed run left
        for draft in folder.glob(f".{name}.*.part"):
            draft.unlink(missing_ok=True)


def target_file(given: str | os.PathLike[str], kinds: tuple[str, ...]) -> Path:
    """A path with one of these suffixes, in a folder that can be written."""
    path = Path(given)
    if path.suffix.lower() not in kinds:
        raise InputError(f"{path}: the name must end in {', '.join(kinds[:-1])} or {kinds[-1]}")
    prepare_folder(path.parent)
    return path
