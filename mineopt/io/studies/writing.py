"""Writing a replanned study to a folder, with a copy of each file that it needs."""

import filecmp
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from mineopt.io.studies.past_file import SavedPast
from mineopt.io.studies.study import Study
from mineopt.io.studies.study_file import given_keys, located, scenario_files
from mineopt.io.tables.columns import SCENARIO
from mineopt.io.writing import Writer, prepare_folder, write_together, writes
from mineopt.mine.preparation import refuse
from mineopt.runtime.errors import InputError

STUDY, PAST = "study.toml", "past.json"


def write_study(study: Study, folder: Path) -> None:
    """Write `study.toml` and its files. No file that differs from its new contents is replaced."""
    assert study.past
    if not study.files:
        raise InputError(f"{study.origin}: only a study that was read from a file can be written")
    added = [
        a.key
        for a in study.attribute_limits
        if a.key[len("limits.") :] not in study.settings.limits
    ]
    refuse(study, added, "a study file cannot hold what was added to it; add that after reading it")
    keys, copies = _without_none(given_keys(study)) | {"past": PAST}, dict[Path, Path]()
    for table, key in _file_keys(keys):
        source = located(Path(study.origin).parent, table[key])
        kept = next(
            (n for n, part in enumerate(source.parts) if SCENARIO in part), len(source.parts) - 1
        )
        files = {Path(*file.parts[kept:]): file for file in scenario_files(source)}
        taken = any(
            copies.get(n, file) != file or str(n) in (STUDY, PAST) for n, file in files.items()
        )
        within = Path(f"data_{len(copies)}" * taken)
        copies |= {within / name: file for name, file in files.items()}
        table[key] = within.joinpath(*source.parts[kept:]).as_posix()
    heading = (
        f"# What remains after period {study.past.periods}. {PAST} has what was mined and piled.\n"
    )
    texts = {
        STUDY: heading + tomli_w.dumps(keys),
        PAST: SavedPast.of(study.past, study).model_dump_json(),
    }
    writers: dict[Path, Writer] = {}
    for name, source in copies.items():
        if not ((folder / name).is_file() and filecmp.cmp(source, folder / name, shallow=False)):
            writers[folder / name] = partial(shutil.copyfile, source)
    for file, text in texts.items():
        if not ((folder / file).is_file() and (folder / file).read_bytes() == text.encode()):
            writers[folder / file] = writes(text)
    for path in (path for path in writers if path.exists()):
        raise InputError(
            f"{path}: exists with other contents, and would be lost; choose another folder"
        )
    for path in writers:
        prepare_folder(path.parent)
    write_together(writers)


def _file_keys(keys: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Give each table with a key that names a file, and that key."""
    places = [(element, "price") for element in keys.get("elements", {}).values()]
    for deposit in (keys, *keys.get("deposits", {}).values()):
        blocks = deposit.get("blocks", {})
        places += [(blocks, "file"), (blocks, "surface"), (deposit.get("slope", {}), "file")]
    return ((table, key) for table, key in places if isinstance(table.get(key), str))


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    given = {key: each for key, each in table.items() if each is not None}
    return {k: _without_none(each) if isinstance(each, dict) else each for k, each in given.items()}
