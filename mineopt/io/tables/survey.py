"""What each column of a table holds: its span, its no-data codes, its scenarios."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mineopt.io.tables.columns import SCENARIO
from mineopt.io.tables.sheet import BLANKS, NEGATIVE, NO_DATA, Sheet, high_code

MOST_CHECKED = 200_000


class Column(NamedTuple):
    """A column, or the columns of all scenarios under one name with `{s}`."""

    name: str
    scenarios: int
    numeric: bool
    span: str
    codes: list[float | str]
    gaps: int
    least: float = math.nan
    most: float = math.nan


def columns_of(sheet: Sheet) -> list[Column]:
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for name in sheet.names:
        if hit := re.fullmatch(r"(.*?)(\d+)(\s*[(\[].*)?", name):
            families[f"{hit[1]}{SCENARIO}{hit[3] or ''}"][int(hit[2])] = name
    grouped = {
        name: template
        for template, group in families.items()
        if len(group) > 1
        and sorted(group) == list(range(min(1, *group), max(group) + 1))
        # A bare G1, G2, G3 is as likely to be three sieve sizes, and column_1 is no scenario.
        and len(template) > len(SCENARIO) + 1
        and not template.startswith("column_")
        for name in group.values()
    }
    members = defaultdict(list)
    for name in filter(None, dict.fromkeys(sheet.names)):
        members[grouped.get(name, name)].append(name)
    return [_describe(sheet, name, group) for name, group in members.items()]


def _describe(sheet: Sheet, name: str, members: list[str]) -> Column:
    numbers = np.concatenate([sheet.parsed(each, "init", percent=True) for each in members])
    words: set[str] = set()
    for each, part in zip(members, np.split(numbers, len(members)), strict=True):
        rows = np.flatnonzero(np.isnan(part))[:MOST_CHECKED]
        words |= set(sheet.rows(rows).texts(each, "init", may_be_empty=True))
    blanks = sorted(word for word in words if word.lower() in BLANKS)
    if np.isnan(numbers).all() or (len(words) > len(blanks) and np.isnan(numbers).mean() > 0.05):
        labels = sorted(
            {word.upper(): word for word in sorted(words - {""}, reverse=True)}.values()
        )
        span = ", ".join(labels[:6]) + f" and {len(labels) - 6:,} more" * (len(labels) > 6)
        return Column(name, len(members), False, span or "empty", [], 0)
    ends = np.nanmin(numbers), np.nanmax(numbers)
    codes = [code for code in NO_DATA if any(np.isclose(end, code, rtol=1e-7) for end in ends)]
    codes += [code] if (code := high_code(numbers)) and code not in codes else []
    real = numbers[~np.isnan(numbers) & ~np.isclose(numbers[:, None], codes, rtol=1e-7).any(axis=1)]
    if len(real) and real.min() < 0 and min(codes, default=0) < 0:
        coded = (numbers <= min(codes)).sum()
        if (real < 0).sum() < coded:  # the code was averaged into some cells
            blanks, real = [*blanks, NEGATIVE], real[real >= 0]
        elif min(codes) > 20 * real.min():  # among many losses, a -99 is one too
            codes, real = [], numbers[~np.isnan(numbers)]
    ends = (real.min(), real.max()) if len(real) else (math.nan, math.nan)
    span = "{:.8g} to {:.8g}".format(*ends) if len(real) else "no data"
    gaps = len(numbers) - len(real)
    return Column(name, len(members), True, span, [*codes, *blanks], gaps, *map(float, ends))
