"""The text of a commented starter study."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from mineopt.io.tables.roles import Grade, is_element
from mineopt.mine.settings.validation import BLANK, Question
from mineopt.mine.units import GRAMS, GRAMS_PER_TONNE
from mineopt.runtime.versions import FORMAT_VERSION

NOTES = {
    "columns": "the file has no header: name its columns",
    "size": "a block's length along x, y and z",
    "coordinates": "the coordinates are cell numbers",
    "tonnes": "a column or a number; or give density, in t/m3, in its place",
    "volume": "the rock in each block, in the unit of length cubed",
    "fraction": "the share of each cell that is rock",
    "duplicates": "the rows of one cell are its equal sub-blocks",
    "missing": "no-data codes: a block that lacks a grade is waste",
    "extent": "sub-blocks are merged into cells of the size above",
    "origin": "the centre of one parent cell",
    "rotation": "degrees anticlockwise, from east to the grid's x axis",
    "strays": "leaves out the few rows that lie off the grid",
    "shape": "no coordinates were found: give [nx, ny, nz], or else the columns x, y and z",
    "stacked": "each block comes once for each scenario",
    "value": "a ready value for each block, in place of prices and costs",
}
HINTS = {
    "z_down": (True, "if z grows downward"),
    "length_unit": ("ft", "if the coordinates are in feet"),
    "mined": ("COLUMN", "true for the blocks that are mined out; or give a surface of points"),
    "latest": ("COLUMN", "the period by which a block must be mined; likewise earliest"),
    "reblock": ([2, 2, 1], "merges cells into larger blocks"),
}


def chosen_grades(blocks: Mapping[str, Any], grades: Mapping[str, Grade]) -> list[str]:
    """Return the elements that the study starts with. The others stand in it as comments."""
    known = [name for name, grade in grades.items() if is_element(name) and grade.likely]
    return [] if "value" in blocks else known or list(grades)[:1]


def starter_text(
    name: str, deposits: Mapping[str, Mapping[str, Any]], grades: Mapping[str, Grade]
) -> str:
    """Write a starter study from each deposit's keys of `blocks`, and the likely grade columns.

    A sole deposit has an empty name.
    """
    blocks = {key: value for keys in deposits.values() for key, value in keys.items()}
    chosen = chosen_grades(blocks, grades)
    lines = [
        f'# Replace each "{BLANK}", then run: mineopt solve THIS_FILE --out result',
        "# A line that starts with # is optional. Money is in any one currency.",
        _line("format_version", FORMAT_VERSION),
        _line("name", name),
        _line("periods", BLANK, "how many, such as 10"),
        _line("discount_rate", BLANK, "for each period: 0.10 for 10%"),
        "# period_length = 1  # in years, or a list; the discount rate is then yearly",
    ]
    for deposit, keys in deposits.items():
        lines += _deposit(f"deposits.{_key(deposit)}." * bool(deposit), keys)
    for element, grade in grades.items():
        section = _element(element, grade, priced=element == next(iter(chosen), None))
        commented = [f"# {each}" for each in section if each[0] != "#"][:2]
        lines += ["", *(section if element in chosen else commented)]
    lines += ["", "[mining]"]
    if "value" in blocks:
        lines.insert(
            1, "# For the ultimate pit alone, give the angle and delete the other such lines."
        )
        limit = _line("tonnes.max", BLANK, "a period; needs blocks.tonnes or blocks.density")
        return "\n".join([*lines, limit, ""])
    recovery = "from 0 to 1; or a column, or [[grade, recovery], ...]"
    revenue = [_line(f"recovery.{_key(each)}", BLANK, recovery) for each in chosen[:1]]
    lines += [
        _line("cost", BLANK, "for each tonne mined: a number, a list by period, or a column"),
        "# width =  # the narrowest cut that can be mined; likewise bottom_width and sinking_rate",
        "# depth_cost = { per_length = , below = }  # added for each unit of depth below a level",
        _line("tonnes.max", BLANK, "a period; or a list with one number for each"),
        "",
        "[destinations.waste]",
        "",
        "[destinations.plant]",
        _line("cost", BLANK, "for each tonne of feed"),
        *(revenue or [_line("price", BLANK, "for each tonne of feed, as no grade was found")]),
        _line("tonnes.max", BLANK, "a period"),
        "# tonnes.penalty =  # for each tonne over; without it the limit is hard",
        *(f"# grades.{_key(each)} = {{ min = , max = , penalty = }}" for each in chosen),
        *(
            ['# accepts = ["MATERIAL"]  # the materials that it takes']
            if "material" in blocks
            else []
        ),
    ]
    return "\n".join([*lines, ""])


def _deposit(table: str, blocks: Mapping[str, Any]) -> list[str]:
    own_mining = [
        "",
        f"# [{table}mining]  # its own keys, in place of those under [mining]",
        "# tonnes.max =  # the limit under [mining] counts all deposits together",
        f"# [{table}haulage]",
        "# plant =  # for each tonne that goes there",
    ]
    return [
        "",
        f"[{table}blocks]",
        *(_line(key, value, NOTES.get(key, "")) for key, value in blocks.items()),
        *(f"# {_line(key, *hint)}" for key, hint in HINTS.items() if key not in blocks),
        "",
        f"[{table}slope]",
        _line("angle", BLANK, "degrees; or by azimuth, as [[0, 45], [180, 38]]; or a column"),
        *own_mining * bool(table),
    ]


def _element(name: str, grade: Grade, priced: bool) -> list[str]:
    def lines() -> Iterator[str]:
        yield f"[elements.{_key(name)}]"
        yield _line("grade", grade.grade, grade.column.span)
        unit, units = grade.unit, ", ".join(GRAMS_PER_TONNE)
        yield ("" if priced or unit else "# ") + _line("unit", unit or BLANK, units)
        for key, note in (
            ("price", "of the recovered metal; or a list by period"),
            ("per", ", ".join(GRAMS)),
        ):
            yield ("" if priced else "# ") + _line(key, BLANK, note)

    return list(lines())


def _line(key: str, value: Any, note: str = "") -> str:
    note = value.ask if isinstance(value, Question) else note
    return f"{key} = {_value(value)}" + (f"  # {' '.join(note.split())}" if note else "")


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)
