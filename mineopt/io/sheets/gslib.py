"""GSLIB files: a title, the number of columns and perhaps a grid, their names, and the rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mineopt.core.errors import InputError
from mineopt.core.notation import NUMBER
from mineopt.core.settings import Blocks
from mineopt.core.sheet import Box, Sheet
from mineopt.io.sheets.delimited import read_delimited


def read_gslib(text: str, name: str, keys: Blocks, as_text: Sequence[str]) -> Sheet | None:
    """None if the text is not laid out as one."""
    lines = text[:200_000].split("\n")
    second = lines[1].split() if len(lines) > 2 else []
    if not second or not re.fullmatch("[1-9][0-9]{0,3}", second[0]):
        return None
    count = int(second[0])
    names = [line.strip() for line in lines[2 : 2 + count]]
    first_row = next((line.split() for line in lines[2 + count :] if line.strip()), [])
    if len(names) < count or any(not n or NUMBER.fullmatch(n.split()[0]) for n in names):
        return None
    if len(first_row) != count:
        return None
    if keys.columns and len(keys.columns) != count:
        raise InputError(
            f"{name}: has {count} columns, but blocks.columns names {len(keys.columns)}"
        )
    body = "\n" * (2 + count) + text[sum(map(len, lines[: 2 + count])) + 2 + count :]
    layout = keys.model_copy(update={"columns": keys.columns or names, "delimiter": " "})
    return replace(read_delimited(body, name, layout, as_text), box=_box(lines[0], second[1:]))


def _box(title: str, words: list[str]) -> Box | None:
    """From `nx ny nz`, then the first centre and the cell size; or from a title with (NXxNYxNZ)."""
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
