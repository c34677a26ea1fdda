"""`mineopt.init`."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mineopt.io.studies.assembly import coordinates
from mineopt.io.studies.mass import ROCK, density_doubt, implied_density
from mineopt.io.studies.placing import ApartError, OriginError, StrayError, place
from mineopt.io.studies.regridding import DoublesError, HolesError, regrid
from mineopt.io.studies.starter import chosen_grades, starter_text
from mineopt.io.studies.study_file import scenario_files
from mineopt.io.tables.columns import SCENARIO, Table
from mineopt.io.tables.delimited import NoHeaderError
from mineopt.io.tables.formats import read_sheets
from mineopt.io.tables.roles import (
    SUB_BLOCK,
    Grade,
    block_keys,
    grade_columns,
    is_element,
    named,
    unit_keys,
)
from mineopt.io.tables.scenarios import one_sheet_each
from mineopt.io.tables.sheet import NEGATIVE, Sheet
from mineopt.io.tables.survey import Column, columns_of
from mineopt.io.writing import prepare_folder, write_file, writes
from mineopt.mine.settings import Blocks
from mineopt.mine.settings.validation import BLANK, Question, validate_settings
from mineopt.mine.units import TONNES
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

MASS_KEYS = ("tonnes", "density", "volume", "fraction")
TIMING_KEYS = ("mined", "earliest", "latest", "phase")
COLUMN_KEYS = (*"xyz", *MASS_KEYS, "material", "value", "scenario", *TIMING_KEYS)
"""The keys of a study's `blocks` that name a column."""


def init(
    blocks: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    study: str | os.PathLike[str] = "study.toml",
    keys: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Inspect a block table and write a commented study, with "FILL IN" for each price and limit.

    Parameters
    ----------
    blocks
        The table. `{s}` in its name stands for the scenario. Several tables become the study's
        `deposits`, which are named after their files.
    study
        The file to write. One that exists is never replaced.
    keys
        Keys of the study's `blocks` table, to settle what the file leaves open.

    Returns
    -------
    dict
        What was found: `study`, `rows`, `scenarios`, `grid`, the `keys` of `blocks`, and each of
        the `columns` with its `name`, `role`, `span` and `no_data` count. `questions` has, by
        key, what the table cannot settle; the study has "FILL IN" there. For several tables,
        `deposits` has all that by each one's name.

    Examples
    --------
    >>> _ = mineopt.generate("tiny-gold", "gold")
    >>> found = mineopt.init("gold/blocks.csv", "mine.toml")
    >>> found["rows"], found["scenarios"]
    (45, 3)
    """
    tables, target = [blocks] if isinstance(blocks, str | os.PathLike) else blocks, Path(study)
    if not (sources := [_with_scenarios(Path(table)) for table in tables]):
        raise InputError("init needs a block table")
    if target.exists():
        raise InputError(f"{target}: exists already, and is left as it is; choose another name")
    names = [re.sub(r"[_-]?\{s\}", "", each.name).partition(".")[0] or "study" for each in sources]
    if len({*names, "waste", "plant"}) < len(names) + 2 and len(names) > 1:
        names = [f"{name}_{number}" for number, name in enumerate(names, 1)]
    each = [_inspected(source, target, dict(keys or {})) for source in sources]
    prepare_folder(target.parent)
    if len(each) == 1:
        write_file(target, writes(starter_text(names[0], {"": each[0].keys}, each[0].grades)))
        return {"study": str(target), **each[0].report}
    deposits = dict(zip(names, each, strict=True))
    text = starter_text(
        target.stem, {name: d.keys for name, d in deposits.items()}, _in_all(deposits)
    )
    write_file(target, writes(text))
    return {"study": str(target), "deposits": {name: d.report for name, d in deposits.items()}}


class _Inspected(NamedTuple):
    keys: dict[str, Any]
    grades: dict[str, Grade]
    report: dict[str, Any]


def _in_all(deposits: Mapping[str, _Inspected]) -> dict[str, Grade]:
    """Return the grades that every table has under one name, as a study's elements must."""
    every = {name: grade for each in deposits.values() for name, grade in each.grades.items()}
    for name, grade in list(every.items()):
        for deposit, own in deposits.items():
            if name in every and (
                name not in own.grades or own.grades[name].grade.lower() != grade.grade.lower()
            ):
                del every[name]
                if is_element(name):
                    warn(
                        "%s: has no column '%s', so the study leaves %s out",
                        deposit,
                        grade.grade,
                        name,
                    )
    return every


def _inspected(source: Path, target: Path, given: dict[str, Any]) -> _Inspected:
    sheets = _read(source, given)
    columns = columns_of(sheets[0])
    found = _proposed(sheets[0], columns, given)
    grid, scenarios = _geometry(sheets, columns, found)
    _doubt_the_density(sheets[0], found, grid)
    roles = {value: key for key, value in found.items() if key in COLUMN_KEYS}
    roles |= dict.fromkeys(found.get("extent", ()), "extent")
    grades = _grades(sheets[0], columns, list(roles))
    for name, grade in grades.items():
        sure = is_element(name) and not isinstance(grade.grade, Question)
        roles[grade.column.name] = f"grade of {name}" if sure else "a grade?"
    chosen = {name: grades[name] for name in chosen_grades(found, grades)}
    measured = [c for c in columns if roles.get(c.name, "x") not in ("x", "y", "z")]
    if codes := _no_data_codes(measured, [grade.column for grade in chosen.values()], source):
        found.setdefault("missing", codes)
    asked = {f"blocks.{key}": value for key, value in found.items()}
    asked |= {f"elements.{name}.grade": grade.grade for name, grade in chosen.items()}
    file = Path(os.path.relpath(source, target.parent)).as_posix()
    file = source.absolute().as_posix() if file.startswith("../..") else file
    report = {
        "rows": sum(len(sheet.frame) for sheet in sheets),
        "scenarios": max(
            scenarios, *(column.scenarios for column in columns if column.name in roles), 1
        ),
        "grid": grid,
        "keys": {key: BLANK if value == BLANK else value for key, value in found.items()},
        "questions": {key: each.ask for key, each in asked.items() if isinstance(each, Question)},
        "columns": [
            {"name": c.name, "role": roles.get(c.name, ""), "span": c.span, "no_data": c.gaps}
            for c in columns
        ],
    }
    return _Inspected({"file": file} | found, grades, report)


def _proposed(sheet: Sheet, columns: list[Column], given: dict[str, Any]) -> dict[str, Any]:
    """Return the keys that the column names suggest, less those that the `given` ones rule out."""
    found = block_keys(sheet, columns)
    ruled_out = {"density": ["tonnes"], "tonnes": ["density"], "shape": [*"xyz", "coordinates"]}
    ruled_out |= {"volume": ["fraction", "tonnes"], "fraction": ["volume", "tonnes"]}
    for key in (key for name in given for key in ruled_out.get(name, ())):
        found.pop(key, None)
    if isinstance((found | given).get("tonnes"), str):
        found = {k: v for k, v in found.items() if k not in ("density", "volume", "fraction")}
    graded = any(is_element(n) and g.likely for n, g in grade_columns(sheet, columns, []).items())
    # Grades tell more than a value does, and money would show a loss on some waste.
    if graded or not any(c.name == found.get("value") and c.least < 0 for c in columns):
        found.pop("value", None)
    found |= given
    if not {"tonnes", "density"} & found.keys():
        found["density" if "volume" in found else "tonnes"] = BLANK
    return found | unit_keys(sheet, found) | given


def _grades(sheet: Sheet, columns: list[Column], taken: list[str]) -> dict[str, Grade]:
    grades = grade_columns(sheet, columns, taken)
    value = block_keys(sheet, columns).get("value")
    for name, grade in grades.items():
        if grade.column.name == value:
            ask = (
                f"is '{value}' ({grade.column.span}) a grade? Then name it here. If it is money, "
                f"delete this study and run init again with --set blocks.value={value}"
            )
            grades[name] = grade._replace(grade=Question(ask))
    return grades


def _no_data_codes(columns: list[Column], grades: list[Column], source: Path) -> list[float | str]:
    codes = list(dict.fromkeys(code for column in columns for code in column.codes))
    if NEGATIVE in codes or any(column.least < 0 for column in grades):
        codes += [NEGATIVE] * (NEGATIVE not in codes)
        warn(
            "%s: some grades are below 0, as from kriging or from a no-data code that was "
            "averaged into them. They count as no data; others may be too low for the same reason",
            source,
        )
    for code in (code for code in codes if not isinstance(code, str) and code > 0):
        warn("%s: takes %g for a no-data code; check blocks.missing", source, code)
    return codes


def _doubt_the_density(sheet: Sheet, found: dict[str, Any], grid: dict[str, Any] | None) -> None:
    settled = BLANK not in (found.get(key) for key in ("tonnes", "tonnes_unit", "length_unit"))
    column = str(found.get("tonnes"))
    if settled and grid and grid["size"] and sheet.has(column):
        keys = _checked(found)
        tonnes = sheet.parsed(column, "blocks.tonnes") * TONNES[keys.tonnes_unit]
        density = implied_density(tonnes, np.array(grid["size"]), keys)
        if density < ROCK[0] or density > ROCK[1]:
            warn("%s: %s", sheet.name, density_doubt(density))


def _with_scenarios(path: Path) -> Path:
    """Turn a folder of numbered files into one name with `{s}` for their numbers."""
    if not path.is_dir():
        return path
    names = [file.name for file in path.iterdir() if file.is_file() and re.search(r"\d", file.name)]
    patterns = {re.sub(r"\d+(?=\D*$)", SCENARIO, name) for name in names}
    if len(patterns) != 1:
        raise InputError(
            f"{path}: is a folder; name the table, with {SCENARIO} for a scenario's number"
        )
    return path / patterns.pop()


def _checked(found: Mapping[str, Any]) -> Blocks:
    keys = {key: value for key, value in found.items() if value != BLANK}
    if "density" not in keys:  # which may be still to come
        keys.pop("density_unit", None)
    study = {"blocks": keys | {"value": "value"}, "slope": {"pattern": "1:5"}}
    return validate_settings(study, "init").blocks


def _read(source: Path, given: dict[str, Any]) -> list[Sheet]:
    """Read the table. If it has no header, make up column names and put them into `given`."""
    files = scenario_files(source)
    try:
        return [sheet for file in files for sheet in read_sheets(file, _checked(given))]
    except NoHeaderError as error:
        if "columns" in given:
            raise
        rest = [f"column_{n}" for n in range(4, error.width + 1)]
        given["columns"] = (
            ["x", "y", "z", *rest] if rest else ["value", "column_2", "column_3"][: error.width]
        )
        warn("%s: has no header; check the names in blocks.columns", source)
        return _read(source, given)


def _geometry(
    sheets: list[Sheet], columns: list[Column], found: dict[str, Any]
) -> tuple[dict[str, Any] | None, int]:
    """Return the grid and the number of scenarios, and put the keys that they need into `found`."""
    if "x" not in found:
        box = sheets[0].box._asdict() if sheets[0].box else {}
        shape, size = (found.get(key) or box.get(key) for key in ("shape", "size"))
        found |= {} if shape else {"shape": BLANK}
        found |= {} if size else {"size": BLANK}
        if not shape:
            return None, len(sheets)
        count = len(one_sheet_each(sheets, _checked(found | {"shape": shape})))
        return {"shape": shape, "size": size, "origin": box.get("origin"), "rotation": 0.0}, count
    if BLANK in (found.get("z"), found.get("origin")):
        return None, len(sheets)
    answers = {"duplicates": "share", "holes": "air"}
    answers |= {"strays": "keep"} if isinstance(found.get("strays"), Question) else {}
    keys = _checked(found | {key: each for key, each in answers.items() if key in found})
    table = Table(one_sheet_each(sheets, keys))
    sheet = table.sheets[0]
    extents = (
        np.array([sheet.numbers(n, "blocks.extent") for n in keys.extent]) if keys.extent else None
    )
    try:
        placed = place(coordinates(table, keys), extents, keys, sheet)
        volumes = None if extents is None else extents.prod(axis=0)
        grid, cells, _ = regrid(placed, volumes, keys, sheet)
    except StrayError:
        found["strays"] = "drop"
        return _geometry(sheets, columns, found)
    except ApartError as error:
        warn("%s", error)
        found["strays"] = Question('a few rows stand apart from the rest. Write "drop" or "keep"')
        return _geometry(sheets, columns, found)
    except OriginError:
        found["origin"] = Question("the centre of any one parent cell, as [x, y, z]")
        return _geometry(sheets, columns, found)
    except HolesError as error:
        warn("%s: %s", sheet.name, error.cause)
        found["holes"] = Question(
            f'{error.cause}. Write "fill" if they are waste, or "air" if voids'
        )
        return _geometry(sheets, columns, found)
    except DoublesError as error:
        if named(columns, SUB_BLOCK):
            found["duplicates"] = "share"
        elif error.stacked and not keys.stacked:
            found["stacked"] = True
        elif error.evenly:
            found["duplicates"] = Question(
                'each cell has several rows. Write "share" if they are its sub-blocks; if they are '
                'scenarios, replace this line with scenario = "THE COLUMN THAT NUMBERS THEM"'
            )
        else:
            raise
        return _geometry(sheets, columns, found)

    counted = keys.coordinates == "index" or (
        (np.abs(grid.step) == 1).all() and (grid.origin % 1 == 0).all()
    )
    if not keys.size:
        found |= {"coordinates": "index"} if counted else {}
        found["size"] = BLANK if counted else placed.grid.size.round(6).tolist()
    found |= {"rotation": grid.rotation} if grid.rotation else {}
    first = grid.centres(np.zeros((3, 1), int)).ravel().round(6).tolist()
    found |= {"origin": first} if keys.extent and not (keys.origin or keys.reblock) else {}
    size = None if found["size"] == BLANK else grid.size.tolist()
    box = {"shape": (cells.max(axis=1) + 1).tolist(), "size": size, "origin": first}
    return box | {"rotation": grid.rotation}, len(table.sheets)
