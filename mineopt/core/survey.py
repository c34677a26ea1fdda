"""Guessing, from a table's column names and cells, what each column is."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mineopt.core.assembly import extent_columns
from mineopt.core.names import bare
from mineopt.core.scenarios import SCENARIO_NAMES
from mineopt.core.sheet import BLANKS, NEGATIVE, NO_DATA, Sheet
from mineopt.core.table import SCENARIO

CENTRES = (
    "{0}",
    "{0}_?(c|cent(re|er|roid)|world|coord|mid|pos|m)|(c|cent(re|er|roid)|coord|mid)_?{0}",
)
COMPASS = ("east(ing)?|este", "north(ing)?|norte", "elev(ation)?|rl|cota|depth")
INDICES = ("i_?x|i|x_?index|col(umn)?", "i_?y|j|y_?index|row", "i_?z|k|z_?index|bench|level")
ROLES = {
    "tonnes": r"(block_|dry_|total_)?(tonnes?|tons?|tonnage|toneladas?|mass|weight|t)",
    "density": r"(bulk_|dry_)?(density|dens|densidade?|sg|rho|bd)",
    "material": r"material|mat|rock(_?(type|code))?|lith?(o|ology|ologia|otipo|otype)?|ore_?type",
    "value": r"(block_|economic_|net_)?(value|profit|ebv|valor)",
    "scenario": "|".join(SCENARIO_NAMES),
}
IGNORED = r"_*(id|ijk|block(_?id)?|index|in|ore|zone|domain|vol(ume)?|.*(var|lagrange|dist))|"
SYMBOLS = (
    "Au Ag Cu Fe Mo Ni Zn Pb Co Li Pt Pd Sn Mn Cr Ti Al Si Mg Ca As Sb Bi U W V S P "
    "SiO2 Al2O3 Fe2O3 TiO2 P2O5 MgO CaO Li2O U3O8 LOI"
)
SPELT_OUT = {
    "gold": "Au",
    "silver": "Ag",
    "copper": "Cu",
    "cut": "Cu",
    "iron": "Fe",
    "nickel": "Ni",
}
MOST_CHECKED = 200_000


class Column(NamedTuple):
    """A column, or the columns of all scenarios under one name with `{s}`."""

    name: str
    scenarios: int
    numeric: bool
    span: str
    codes: list[float | str]
    gaps: int


def columns_of(sheet: Sheet) -> list[Column]:
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for name in sheet.names:
        if hit := re.fullmatch(r"(.*?)(\d+)(\s*[(\[].*)?", name):
            families[f"{hit[1]}{SCENARIO}{hit[3] or ''}"][int(hit[2])] = name
    grouped = {
        name: template
        for template, own in families.items()
        if len(own) > 1
        and sorted(own) == list(range(min(1, *own), max(own) + 1))
        # A bare G1, G2, G3 is as likely to be three sieve sizes, and column_1 is no scenario.
        and len(template) > len(SCENARIO) + 1
        and not template.startswith("column_")
        for name in own.values()
    }
    members = defaultdict(list)
    for name in filter(None, dict.fromkeys(sheet.names)):
        members[grouped.get(name, name)].append(name)
    return [_describe(sheet, name, own) for name, own in members.items()]


def _describe(sheet: Sheet, name: str, own: list[str]) -> Column:
    numbers = np.concatenate([sheet.parsed(each, "init", percent=True) for each in own])
    words: set[str] = set()
    for each, part in zip(own, np.split(numbers, len(own)), strict=True):
        rows = np.flatnonzero(np.isnan(part))[:MOST_CHECKED]
        words |= set(sheet.rows(rows).texts(each, "init", may_be_empty=True))
    blanks = sorted(word for word in words if word.lower() in BLANKS)
    if np.isnan(numbers).all() or (len(words) > len(blanks) and np.isnan(numbers).mean() > 0.05):
        labels = sorted(
            {word.upper(): word for word in sorted(words - {""}, reverse=True)}.values()
        )
        span = ", ".join(labels[:6]) + f" and {len(labels) - 6:,} more" * (len(labels) > 6)
        return Column(name, len(own), False, span or "empty", [], 0)
    ends = np.nanmin(numbers), np.nanmax(numbers)
    codes = [code for code in NO_DATA if any(np.isclose(end, code, rtol=1e-7) for end in ends)]
    real = numbers[~np.isnan(numbers) & ~np.isclose(numbers[:, None], codes, rtol=1e-7).any(axis=1)]
    if len(real) and real.min() < 0 and codes:
        coded = (numbers <= min(codes)).sum()
        if (real < 0).sum() < coded:  # the code was averaged into some cells
            blanks, real = [*blanks, NEGATIVE], real[real >= 0]
        elif min(codes) > 20 * real.min():  # among many losses, a -99 is one too
            codes, real = [], numbers[~np.isnan(numbers)]
    span = f"{real.min():.8g} to {real.max():.8g}" if len(real) else "no data"
    return Column(name, len(own), True, span, [*codes, *blanks], len(numbers) - len(real))


def block_keys(sheet: Sheet, columns: list[Column]) -> dict[str, Any]:
    """The keys of `blocks` that the names suggest."""
    keys: dict[str, Any] = {}

    def named(pattern: str, numeric: bool = True) -> str | None:
        stems = {re.sub(r"_?\{s\}", "", bare(c.name)): c for c in reversed(columns)}
        for stem, column in stems.items():
            if re.fullmatch(pattern, stem) and (column.numeric or not numeric):
                return column.name
        return None

    for patterns in (*([p.format(a) for a in "xyz"] for p in CENTRES), COMPASS, INDICES):
        found = [
            named(f"{p}|z") if a == "z" and patterns is COMPASS else named(p)
            for a, p in zip("xyz", patterns, strict=True)
        ]
        if all(found):
            keys |= dict(zip("xyz", found, strict=True))
            keys |= {"coordinates": "index"} if patterns is INDICES else {}
            keys |= {"z_down": True} if bare(keys["z"]) == "depth" else {}
            break
    for role, pattern in ROLES.items():
        if name := named(pattern, role not in ("material", "scenario")):
            keys[role] = name
    if "tonnes" in keys:
        keys.pop("density", None)
    if "scenario" in keys and SCENARIO in keys["scenario"]:
        del keys["scenario"]
    extent = extent_columns(sheet)
    if extent and "x" in keys:
        sizes = [sheet.numbers(name, "blocks.extent") for name in extent]
        keys["size"] = [float(each.max()) for each in sizes]
        if any(np.ptp(each) > 1e-6 for each in sizes) and "coordinates" not in keys:
            keys["extent"] = extent
    return keys


def grade_columns(sheet: Sheet, columns: list[Column], taken: list[str]) -> dict[str, Column]:
    """The columns that may be grades. One of a known element comes under its symbol."""
    symbols = {symbol.lower(): symbol for symbol in SYMBOLS.split()} | SPELT_OUT
    taken = [*taken, *(extent_columns(sheet) or ())]
    found: dict[str, Column] = {}
    for column in columns:
        stem = re.sub(r"_?\{s\}", "", bare(column.name))
        ignored = re.fullmatch("|".join((IGNORED, *INDICES)), stem)
        if column.numeric and column.name not in taken and not ignored:
            name = next((symbols[part] for part in stem.split("_") if part in symbols), stem)
            found[name if name not in found else stem] = column
    return found


def is_element(name: str) -> bool:
    return name in SYMBOLS.split()


def unit_of(column: str) -> str | None:
    """The unit, where the column's name states it."""
    signs = {"g/t": r"g/t|gpt|g_t\b", "ppm": "ppm", "%": "%|pct|percent", "oz/t": r"oz/t|\bopt\b"}
    return next((unit for unit, sign in signs.items() if re.search(sign, column.lower())), None)
