"""The columns that say whether a block is still there, and when it may be mined."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mineopt.io.tables.sheet import BLANKS, Sheet
from mineopt.mine.labels import block_name
from mineopt.mine.mine import Mine
from mineopt.mine.settings.blocks import Blocks
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.errors import InputError

YES, NO = ("true", "yes", "y", "t"), ("false", "no", "n", "f", *BLANKS)


def mined_column(sheet: Sheet, keys: Blocks) -> Bools:
    """Mark the rows in which `blocks.mined` is true or not 0."""
    if not keys.mined:
        return np.zeros(len(sheet.frame), dtype=bool)
    numbers = sheet.parsed(keys.mined, "blocks.mined")
    gone: Bools = np.nan_to_num(numbers) != 0
    for code in (code for code in keys.missing if not isinstance(code, str)):
        gone &= (numbers != code) | (code == 1)
    rows = np.flatnonzero(np.isnan(numbers))
    words = pd.Series(sheet.texts(keys.mined, "blocks.mined", True)[rows], dtype=str).str.lower()
    if (wrong := ~words.isin(YES + NO).to_numpy()).any():
        raise InputError(
            f"{sheet.at(int(rows[wrong.argmax()]))}: column '{keys.mined}' holds "
            f"'{words.iloc[wrong.argmax()]}'; blocks.mined needs true, false or a number"
        )
    gone[rows] = words.isin(YES)
    return gone


def counting_column(sheet: Sheet, column: str, key: str, missing: Sequence[float | str]) -> Ints:
    """Read a column of periods or phases, which count from 1. An empty cell becomes 0."""
    numbers = sheet.numbers(column, key, missing=[*missing, *BLANKS])
    known = ~np.isnan(numbers)
    if (wrong := known & ((numbers < 1) | (numbers != numbers.round()))).any():
        raise InputError(
            f"{sheet.at(int(wrong.argmax()))}: column '{column}' holds "
            f"{numbers[wrong.argmax()]:g}; {key} needs a whole number from 1, or an empty cell"
        )
    return np.nan_to_num(numbers).clip(0, np.iinfo(np.int32).max).astype(np.int32)


def refuse_closed_windows(mine: Mine) -> None:
    """Raise if a block is due before it, or a block that it needs, may be mined."""
    if "latest" not in mine.blocks:
        return
    precedence, latest = mine.precedence, mine.blocks["latest"].values
    first = precedence.delayed(np.zeros(mine.n_blocks, np.int32), mine.n_periods)
    if not (late := (latest > 0) & (latest <= first)).any():
        return
    block = cause = int(late.argmax())
    while precedence.release[cause] < first[cause]:
        above = precedence.arcs(np.array([cause]))[1]
        cause = int(above[first[above].argmax()])
    released = f"may not be mined before period {first[cause] + 1}"
    when = "is protected" if first[cause] == mine.n_periods else released
    who = "it" if cause == block else f"it lies under {block_name(mine, cause)}, which"
    raise InputError(
        f"{mine.origin}: blocks.latest: {block_name(mine, block)} must be mined by period "
        f"{latest[block]}, but {who} {when} by blocks.earliest"
    )
