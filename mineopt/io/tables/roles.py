"""Guessing what each column of a table is, and asking where its name cannot tell."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mineopt.io.tables.columns import SCENARIO
from mineopt.io.tables.headings import CENTRE, COMPASS, extent_columns, stated_parents
from mineopt.io.tables.sheet import Sheet
from mineopt.io.tables.survey import Column
from mineopt.mine import units
from mineopt.mine.settings.validation import Question
from mineopt.runtime.errors import listing
from mineopt.runtime.names import SCENARIO_NAMES, bare

INDICES = (
    "i_?x|i|x_?index|col(umn)?",
    "i_?y|j|y_?index|row",
    "i_?z|k|z_?index|bench|level|layer",
)
EITHER_WAY = "bench|level|layer"
"""The names of columns that mines number from the top or from the bottom."""
_MASS = r"(tonnes?|tonns?|tons?|tonnage|toneladas?|tonelaje|mass|short_?tons?|[km]_?tonnes?|kt)"
_SHARE = r"(frac(tion)?|prop(ortion)?|fill(ed|vol)?|partial|percent|pct)"
ROLES = {
    "tonnes": (
        "tonnes",
        _MASS,
        rf"(block|blk|dry|tot(al)?|rock)_?({_MASS}|t)|{_MASS}_(tot(al)?|dry)",
    ),
    "density": ("density", r"(bulk|dry|in_?situ|rock)?_?(density|dens|densidade?|sg|rho|bd)"),
    "volume": ("volume", r"(block|blk|rock|tot(al)?)?_?vol(ume|umen)?"),
    "fraction": (rf"(block|rock|cell|vol(ume)?)?_?{_SHARE}|(block|rock|vol(ume)?)_?{_SHARE}",),
    "material": (
        r"material|mat|rock(_?(type|code))?|lith?(o|ology|ologia|otipo|otype)?|ore_?type",
    ),
    "value": ("value", r"(block|blk|economic|econ|net)?_?(value|val|profit|ebv|valor)"),
    "scenario": ("|".join(SCENARIO_NAMES),),
}
"""For each key, the forms of its column's name, the most exact first."""
LOOSE_MASS = "weight|wt|t"
"""The names that are taken for tonnes only if the table has no density."""
TOPOGRAPHY = rf"({_SHARE}_)?((below|above|under)_)?topo(graphy)?(_{_SHARE})?"
SUB_BLOCK = (
    r"s_?(idx|index)|sub_?(block|cell)?_?(id|idx|index|no|number)?|child(_?(id|index))?|octant"
)
NO_GRADE = (
    r"id|ijk|block(_?id)?|index|in|ore|zone|domain|phase|period|class|category|[xyz]morig|n[xyz]|"
    rf".*(var|lagrange|dist)|{SUB_BLOCK}|"
)
ABOUT_A_GRADE = (
    r"n|ns|no|num|count|n?_?samp(le)?s?|n?_?holes?|n?comps?|var(iance)?|kv|ke|sd|std(ev)?|cv|err(or)?|"
    r"dist(ance)?|pass|flag|slope|class|cat|dom(ain)?|zone|rec(ov(ery)?)?|price|value|metal|"
    r"cont(ent|ained)|oz|ounces|lbs?|kg|g|t|tonnes|tons|prob|wt|weight|min|max|eq|kvar|lagrange"
)
"""A word beside an element's name that makes the column something other than its grade."""
CHECK_ESTIMATE = r"nn|id[w\d]*|ipd|poly"
"""Nearest-neighbour and inverse-distance grades are there to check a kriged one."""
CHECK, ABOUT = 4, 5
"""The ranks of check estimates and of columns about a grade, which follow all other names."""
SYMBOLS = (
    "Au Ag Cu Fe Mo Ni Zn Pb Co Li Pt Pd Sn Mn Cr Ti Al Si Mg Ca As Sb Bi U W V S P "
    "SiO2 Al2O3 Fe2O3 TiO2 P2O5 MgO CaO Li2O U3O8 LOI"
)
SPELT_OUT = {"gold": "Au", "silver": "Ag", "copper": "Cu", "iron": "Fe", "nickel": "Ni"}
SPELT_OUT |= {"zinc": "Zn", "cobalt": "Co", "molybdenum": "Mo", "platinum": "Pt", "palladium": "Pd"}


class Grade(NamedTuple):
    """The column that may hold an element's grade, and the keys for it, which may be questions."""

    column: Column
    grade: str
    unit: str | None
    likely: bool = True
    """Whether the column looks like a grade, and not like a recovery or a sample count."""


def named(columns: Sequence[Column], *forms: str, numeric: bool = True) -> Column | None:
    """Find the first column whose name, with or without a unit, has the earliest of these forms."""
    for form in forms:
        for column in (each for each in columns if each.numeric or not numeric):
            stems = (units.words(column.name).casefold(), units.heading(column.name).stem)
            if any(re.fullmatch(form, stem) for stem in stems):
                return column
    return None


def block_keys(sheet: Sheet, columns: list[Column]) -> dict[str, Any]:
    """Return the keys of `blocks` that the names suggest, but for the units."""
    extent = extent_columns(sheet)
    columns = [column for column in columns if column.name not in (extent or ())]
    keys = coordinate_keys(columns)
    for role, forms in ROLES.items():
        free = [column for column in columns if column.name not in keys.values()]
        if column := named(free, *forms, numeric=role not in ("material", "scenario")):
            keys[role] = column.name
    if not keys.keys() & {"tonnes", "density"} and (column := named(columns, LOOSE_MASS)):
        keys["tonnes"] = column.name
    if SCENARIO in keys.get("scenario", ""):
        del keys["scenario"]
    if "volume" in keys:
        keys.pop("fraction", None)
    elif share := named(columns, *ROLES["fraction"], TOPOGRAPHY):
        keys |= _fraction(sheet, share)
    if extent and "x" in keys:
        sizes = [sheet.numbers(name, "blocks.extent") for name in extent]
        parent = stated_parents(sheet).size
        keys["size"] = np.max(sizes, axis=1).tolist() if parent is None else parent.tolist()
        if (np.abs(np.transpose(sizes) - keys["size"]) > 1e-6).any() and "coordinates" not in keys:
            keys["extent"] = extent
    return keys


def coordinate_keys(columns: list[Column]) -> dict[str, Any]:
    """Return the keys that place the blocks. Where only x and y are known, z is a question."""
    families = ("xyz", [CENTRE.format(axis) for axis in "xyz"], COMPASS, INDICES)
    for forms in families:
        wanted = [*forms[:2], f"{forms[2]}|z" if forms is COMPASS else forms[2]]
        found = [column.name for form in wanted if (column := named(columns, form))]
        if len(found) == 3:
            keys: dict[str, Any] = dict(zip("xyz", found, strict=True))
            keys |= {"coordinates": "index"} if forms is INDICES else {}
            keys |= {"z_down": True} if bare(found[2]) == "depth" else {}
            if re.fullmatch(EITHER_WAY, bare(found[2])):
                keys["z_down"] = Question(
                    f"does '{found[2]}' count from the top (true) or the bottom (false)?"
                )
            return keys
    for forms in families[:-1]:
        if (x := named(columns, forms[0])) and (y := named(columns, forms[1])):
            if z := named(columns, "z", families[1][2], COMPASS[2].removesuffix("|depth")):
                return {"x": x.name, "y": y.name, "z": z.name}
            others = listing(f"'{c.name}'" for c in columns if c.numeric and c not in (x, y))
            ask = f"which column is the third coordinate? The table has {others}"
            return {"x": x.name, "y": y.name, "z": Question(ask)}
    return {}


def _fraction(sheet: Sheet, column: Column) -> dict[str, Any]:
    whole = 100 if sheet.unit(column.name, units.GRADE) == "%" else 1
    if named([column], *ROLES["fraction"]) and column.most <= whole:
        return {"fraction": column.name}
    if column.least < 0 or column.most > 100:  # an elevation, perhaps
        return {}
    advice = " after adding (%) to its name in the table" * (column.most > whole)
    ask = (
        f"is '{column.name}' each block's share of rock? Name it here{advice}, or delete this line"
    )
    return {"fraction": Question(ask)}


def unit_keys(sheet: Sheet, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the units other than the default that these keys' column headings state."""

    def stated(kind: Mapping[str, str], *names: Any) -> dict[str, str]:
        found = {name: sheet.unit(name, kind) for name in names if isinstance(name, str)}
        return {name: unit for name, unit in found.items() if unit}

    axes = [] if keys.get("coordinates") == "index" else [keys.get(axis) for axis in "xyz"]
    lengths = stated(units.LENGTH, *axes, *extent_columns(sheet) or ())
    found = {
        "length_unit": (lengths | stated(units.VOLUME, keys.get("volume")), units.METRES),
        "tonnes_unit": (stated(units.MASS, keys.get("tonnes")), units.TONNES),
        "density_unit": (stated(units.DENSITY, keys.get("density")), units.TONNES_PER_M3),
    }
    imperial = "ft" in lengths.values() or any(
        sheet.unit(name, units.GRADE) in ("oz/st", "lb/st") for name in sheet.names
    )
    if imperial and re.search(r"(?<![a-z])tons?(?![a-z])", str(keys.get("tonnes")).lower()):
        found["tonnes_unit"][0].setdefault(keys["tonnes"], units.UNCLEAR)
    proposed: dict[str, Any] = {}
    for key, (said, known) in found.items():
        if len(kinds := set(said.values())) > 1 or kinds & {units.OTHER, units.UNCLEAR}:
            columns = listing(f"'{name}'" for name in said)
            ask = f"which one unit is meant in {columns}? {listing(known)}; convert any other"
            proposed[key] = Question(ask)
        elif kinds - {next(iter(known))}:
            proposed[key] = kinds.pop()
    return proposed


def grade_columns(sheet: Sheet, columns: list[Column], taken: Sequence[Any]) -> dict[str, Grade]:
    """Return the columns that may be grades, the likeliest first, by their element's symbol."""
    taken = [*taken, *(extent_columns(sheet) or ())]
    others = "|".join(
        [NO_GRADE, TOPOGRAPHY, *INDICES, *(f for r in ROLES if r != "value" for f in ROLES[r])]
    )
    symbols = {symbol.lower(): symbol for symbol in SYMBOLS.split()} | SPELT_OUT
    by_element: dict[str, list[tuple[int, Column]]] = defaultdict(list)
    unknown = []
    for column in (each for each in columns if each.numeric and each.name not in taken):
        whole = units.words(column.name).casefold()
        stated = sheet.unit(column.name, units.GRADE)
        parts = (units.heading(column.name, (units.GRADE,)).stem if stated else whole).split("_")
        if "cut" in parts and not symbols.keys() & set(parts):  # total copper, not a capped grade
            parts[parts.index("cut")] = "cu"
        if element := next((symbols[part] for part in parts if part in symbols), None):
            rest = [part for part in parts if part not in symbols and part != "grade"]
            rank = 2 * bool(rest) + (column.scenarios == 1)
            for later, form in ((CHECK, CHECK_ESTIMATE), (ABOUT, ABOUT_A_GRADE)):
                rank = later if any(re.fullmatch(form, part) for part in rest) else rank
            by_element[element].append((rank, column))
        elif not re.fullmatch(others, "_".join(parts)):
            unknown.append((not (stated or "grade" in parts), "_".join(parts), column))

    found = {element: _best(sheet, element, ranked) for element, ranked in by_element.items()}
    known = any(grade.likely for grade in found.values())
    unknown.sort(key=lambda each: each[0])
    for vague, stem, column in unknown:
        rivals = [other for also, _, other in unknown if also == vague]
        grade = column.name if known or len(rivals) == 1 else _which("the ore", rivals)
        name = "metal" if stem in ("grade", "value") else stem
        found.setdefault(name, Grade(column, grade, _grade_unit(sheet, column)))
    return dict(sorted(found.items(), key=lambda each: not each[1].likely))


def _best(sheet: Sheet, element: str, ranked: list[tuple[int, Column]]) -> Grade:
    """Choose an element's column. An exact name wins, and simulations beat an estimate."""
    least = min(rank for rank, _ in ranked)
    rivals = [column for rank, column in ranked if rank == least]
    if len(rivals) == 1 and least < ABOUT:
        return Grade(rivals[0], rivals[0].name, _grade_unit(sheet, rivals[0]))
    return Grade(rivals[0], _which(element, rivals), None, least < ABOUT)


def _which(what: str, rivals: list[Column]) -> Question:
    choices = listing((f"'{each.name}' ({each.span})" for each in rivals), 6)
    return Question(f"which column is the grade of {what}? The table has {choices}")


def _grade_unit(sheet: Sheet, column: Column) -> str | None:
    unit = sheet.unit(column.name, units.GRADE)
    feet = any(sheet.unit(name, units.LENGTH) == "ft" for name in sheet.names)
    # Where lengths are in feet, the t of oz/t is as likely a short ton.
    return None if unit in (units.OTHER, units.UNCLEAR) or (unit == "oz/t" and feet) else unit


def is_element(name: str) -> bool:
    return name in SYMBOLS.split()
