"""Study files: TOML keys, and the tables that they point to."""

import glob
import re
import tomllib
from collections.abc import Mapping
from functools import partial, reduce
from operator import getitem
from pathlib import Path
from typing import Any

from mineopt.io.files import read_text
from mineopt.io.minelib.overrides import with_minelib_keys
from mineopt.io.minelib.slopes import read_slopes
from mineopt.io.studies.ground import Past
from mineopt.io.studies.overrides import override
from mineopt.io.studies.past_file import SavedPast, read_past
from mineopt.io.studies.prices import read_price_paths
from mineopt.io.studies.study import Source, Study
from mineopt.io.surface_files import read_surface
from mineopt.io.tables.columns import SCENARIO, numbered, scenario_numbers
from mineopt.io.tables.formats import read_sheets
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.mine import Mine
from mineopt.mine.settings import Settings
from mineopt.mine.settings.validation import tidied, validate_settings
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import collected, collecting

SLIPS = (
    ("^```", "delete the lines of backticks"),
    ("[\u2018\u2019\u201c\u201d]", "use straight quotes"),
    (r'"[^"]*\\', "write a path with / or in single quotes"),
    (r"=\s*-?\d+[, ]\d", "write numbers as 1234.5 or 1_234.5"),
    (r"=\s*[\d.]+\s*%", "write 10% as 0.10"),
    (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
    (r"=\s*[A-Za-z]", "text needs quotes"),
)
"""What a line that is not TOML may hold, with the advice for it."""


def read_study(path: Path, overrides: Mapping[str, Any]) -> Study:
    """Read a study file. `overrides` maps dotted keys to values that replace the file's."""
    keys = tidied(_parse(read_text(path), path))
    keys.setdefault("name", path.name.partition(".")[0])
    for key, value in overrides.items():
        override(keys, key, value, path)
    settings = validate_settings(keys, f"{path} with its overrides" if overrides else str(path))
    return _open(path, settings)


@collecting()
def _open(path: Path, settings: Settings, past: Past | SavedPast | None = None) -> Study:
    tables: list[Path] = []
    others: list[Path] = []

    def other(name: str) -> Path:
        others.append(located(path.parent, name))
        return others[-1]

    if settings.past and past is None:
        past = read_past(other(settings.past))
    sources = {}
    for name, own in settings.each_deposit().items():
        if own.blocks.file is None:
            key = f"deposits.{name}." * bool(name) + "blocks.file"
            raise InputError(f"{path}: {key}: this key is required")
        tables += (files := scenario_files(located(path.parent, own.blocks.file)))
        listed, points = own.slope.file, own.blocks.surface
        sources[name] = Source(
            partial(_read_tables, files, own),
            partial(read_slopes, other(listed)) if listed else None,
            read_surface(other(points), own.blocks) if points else None,
        )
    prices = {
        name: read_price_paths(other(element.price), name, settings, past.periods if past else 0)
        for name, element in settings.elements.items()
        if isinstance(element.price, str)
    }
    return Study.from_sources(sources, settings, str(path), prices, past).altered(
        files=tuple(file.resolve() for file in tables),
        sources=tuple(each.absolute() for each in (path, *tables, *others)),
        warnings=collected(),
    )


def with_overrides(mine: Mine, overrides: Mapping[str, Any]) -> Mine:
    """Return a study with some keys replaced. Limits and phases added from Python stay."""
    every = {**mine.overrides, **overrides}
    if not isinstance(mine, Study):
        return with_minelib_keys(mine, overrides).altered(overrides=every)
    keys = given_keys(mine)
    for name, value in overrides.items():
        override(keys, name, value, Path(mine.origin))
    return with_keys(mine, keys, f"{mine.origin} with {overrides}").altered(overrides=every)


def given_keys(study: Study) -> dict[str, Any]:
    """Return a study's keys as a file would have them, without those read from its table."""
    keys: dict[str, Any] = study.settings.model_dump(exclude_unset=True)
    for *tables, key in study.inferred:
        reduce(getitem, tables, keys).pop(key, None)
    return keys


def with_keys(mine: Study, keys: Mapping[str, Any], where: str) -> Study:
    """Read a study again with these keys in place of all its own. `where` is for messages."""
    settings, past = validate_settings(keys, where), mine.past
    reopen = partial(_open, Path(mine.origin)) if mine.files else mine.on_its_table
    study = reopen(settings, past)
    in_the_file = {f"limits.{name}" for name in mine.settings.limits}
    added = tuple(limit for limit in mine.attribute_limits if limit.key not in in_the_file)
    if added and study.blocks.sizes != mine.blocks.sizes:
        raise InputError(f"{added[0].key}: does not fit the blocks of {where}")
    every = (*mine.settings.each_deposit().values(), *settings.each_deposit().values())
    if "phase" in mine.blocks and not any(own.blocks.phase for own in every):
        if study.n_blocks != mine.n_blocks:
            raise InputError(f"the phases do not fit the blocks of {where}")
        study = study.altered(blocks=study.blocks.assign(phase=mine.blocks["phase"].variable))
    sources = tuple(dict.fromkeys(study.sources + mine.sources))
    return study.altered(attribute_limits=study.attribute_limits + added, sources=sources)


def _read_tables(files: list[Path], settings: Settings) -> list[Sheet]:
    keys = settings.blocks
    named = keys.material, keys.resource_class, keys.scenario, settings.slope.domain
    labels = [name for name in named if name]
    return [sheet for file in files for sheet in read_sheets(file, keys, labels)]


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\u00a0" in text:
            return _parse(text.replace("\u00a0", " "), path)
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1].partition("#")[0] if where else ""
        advice = next((f"; {words}" for sign, words in SLIPS if re.search(sign, line)), "")
        raise InputError(f"{path}: is not valid TOML: {error}{advice}") from None


def located(folder: Path, name: str) -> Path:
    """Return the path of a file that a study names, which on Windows may have backslashes."""
    return folder / (name if (folder / name).exists() else name.strip().replace("\\", "/"))


def scenario_files(path: Path) -> list[Path]:
    """Return the files that a name holding `{s}` stands for."""
    if SCENARIO not in (template := str(path)):
        return [path]
    found = numbered(template, glob.glob(glob.escape(template).replace(SCENARIO, "*")))
    numbers = scenario_numbers(found, path)
    return [Path(found.get(s, template.replace(SCENARIO, str(s)))) for s in numbers]
