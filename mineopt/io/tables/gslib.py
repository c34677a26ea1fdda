"""GSLIB files: a title, the number of columns and perhaps a grid, their names, and the rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mineopt.io.tables.delimited import read_delimited
from mineopt.io.tables.layout import split
from mineopt.io.tables.notation import NUMBER
from mineopt.io.tables.sheet import Box, Sheet
from mineopt.mine.settings import Blocks
from mineopt.runtime.errors import InputError


def read_gslib(text: str, name: str, keys: Blocks, as_text: Sequence[str]) -> Sheet | None:
    """Read a GSLIB file, or return None if the text is not laid out as one."""
    skipped = keys.skip or 0
    lines = text[skipped : skipped + 200_000].split("\n")
    second = lines[1].replace(",", " ").split() if len(lines) > 2 else []
    if not second or not re.fullmatch("[1-9][0-9]{0,3}", second[0]):
        return None
    count = int(second[0])
    names = [line.strip() for line in lines[2 : 2 + count]]
    first_row = next((line for line in lines[2 + count :] if line.strip()), "")
    marks = [keys.delimiter] if keys.delimiter else " ,;"
    mark = next((each for each in marks if _width(first_row, each) == count), None)
    if len(names) < count or any(
        not n or NUMBER.fullmatch(re.split(r"[\s,;]", n)[0]) for n in names
    ):
        return None
    if mark is None or (count == 1 and not NUMBER.fullmatch(first_row.strip())):
        return None
    if keys.columns and len(keys.columns) != count:
        raise InputError(
            f"{name}: has {count} columns, but blocks.columns names {len(keys.columns)}"
        )
    body = "\n" * (head := skipped + 2 + count) + text[sum(map(len, lines[: 2 + count])) + head :]
    layout = keys.model_copy(update={"columns": keys.columns or names, "delimiter": mark})
    return replace(read_delimited(body, name, layout, as_text), box=_box(lines[0], second[1:]))


def _width(line: str, mark: str) -> int:
    """Count a line's cells. Spaces do not split a line in which each follows a comma."""
    cells = split(line, mark)
    return 0 if mark == " " and any(c.endswith((",", ";")) for c in cells) else len(cells)


def _box(title: str, words: list[str]) -> Box | None:
    """Read a grid from `nx ny nz`, the first centre and the cell size, or a title's (NXxNYxNZ)."""
    if len(words) < 3 and (sizes := re.search(r"\((\d+)x(\d+)x(\d+)\)", title)):
        words = list(sizes.groups())
    if len(words) < 3 or not all(word.isdigit() and int(word) for word in words[:3]):
        return None
    shape = [int(word) for word in words[:3]]
    try:
        numbers = [float(word) for word in words[3:9]]
    except ValueError:
        return Box(shape)
    if len(numbers) == 6 and min(numbers[3:]) > 0:
        return Box(shape, numbers[:3], numbers[3:])
    return Box(shape)
