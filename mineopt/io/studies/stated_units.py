"""Reading the units that a block table's headings state, and checking them against the keys."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mineopt.io.tables.columns import Table
from mineopt.mine import units
from mineopt.mine.money import stated_money
from mineopt.mine.settings import Settings
from mineopt.mine.settings.rates import Key
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError, listing


class Use(NamedTuple):
    """A column whose unit a key gives. `known` has the size of each unit that the key takes."""

    key: Key
    column: object
    kind: Mapping[str, str]
    known: Mapping[str, float]


def with_stated_units(table: Table, settings: Settings, origin: str) -> Settings:
    """Return the settings with each unit that a heading states and no key gives.

    Raises
    ------
    InputError
        If a heading contradicts a key or another heading, or states a unit that is not ours.
    """
    found: dict[Key, tuple[str, str]] = {}
    for key, column, kind, known in _uses(settings):
        name, given = ".".join(key), _given(settings, key)
        for sheet, each in table.sources(column) if isinstance(column, str) else ():
            stated, source = sheet.unit(each, kind), f"the column '{sheet.heading(each)[0]}'"
            # The t of oz/t is as likely a short ton.
            settles = stated == units.UNCLEAR or (stated, given) == ("oz/t", "oz/st")
            if stated is None or not sheet.has(each) or (given and settles):
                continue
            if stated not in known:
                advice = "give this key" if stated == units.UNCLEAR else "convert the column"
                raise InputError(
                    f"{origin}: {name}: {source} has a unit that is not plainly one of "
                    f"{listing(known)}; {advice}"
                )
            if given and known[given] != known[stated]:
                raise InputError(
                    f'{origin}: {name}: is "{given}", but {source} says {stated}; correct the '
                    "one that is wrong"
                )
            unit, first = found.setdefault(key, (stated, source))
            if known[unit] != known[stated]:
                raise InputError(
                    f"{origin}: {name}: {first} says {unit}, but {source} says {stated}; "
                    "convert one"
                )
    settings = settings.replaced({k: u for k, (u, _) in found.items() if not _given(settings, k)})
    for name, element in settings.elements.items():
        if element.per and not element.unit and element.needs_units:
            raise InputError(
                f"{origin}: elements.{name}: a price or a refining limit needs the grade's 'unit' "
                "and the metal's 'per'"
            )
    return settings


def money_factors(table: Table, column: str, key: str, tonnes: Floats | None = None) -> Floats:
    """Return the factors that turn a column into money for a tonne, one for each scenario.

    With `tonnes`, over rows and scenarios, they turn it into money for the whole row.
    """
    factors = []
    for sheet, name in table.sources(column):
        scale, per = stated_money(*sheet.heading(name))
        if per not in (None, units.UNCLEAR, *units.GRAMS) or per in ("oz", "g", "ct"):
            raise InputError(
                f"{sheet.name}: column '{sheet.heading(name)[0]}' is not money for a tonne of "
                f"rock{'' if tonnes is None else ' or for a block'}, which {key} needs; convert it"
            )
        factors.append((scale * units.GRAMS["t"] / units.GRAMS.get(per or "t", 1e6), bool(per)))
    scales, by_weight = np.array(factors).T
    return np.asarray(
        scales if tonnes is None or not by_weight.any() else scales * tonnes**by_weight
    )


def _uses(settings: Settings) -> Iterator[Use]:
    keys = settings.blocks
    lengths = [] if keys.shape or keys.coordinates == "index" else [keys.x, keys.y, keys.z]
    for name in (*lengths, *(keys.extent or ())):
        yield Use(("blocks", "length_unit"), name, units.LENGTH, units.METRES)
    yield Use(("blocks", "length_unit"), keys.volume, units.VOLUME, units.METRES)
    tonnes = keys.tonnes or (not keys.density and "tonnes")
    yield Use(("blocks", "tonnes_unit"), tonnes, units.MASS, units.TONNES)
    yield Use(("blocks", "density_unit"), keys.density, units.DENSITY, units.TONNES_PER_M3)
    for name, element in settings.elements.items():
        if element.content:
            yield Use(("elements", name, "per"), element.content, units.WEIGHT, units.GRAMS)
        else:
            grade = element.grade or name
            yield Use(("elements", name, "unit"), grade, units.GRADE, units.GRAMS_PER_TONNE)


def _given(settings: Settings, key: Key) -> str | None:
    section = settings.blocks if key[0] == "blocks" else settings.elements[key[1]]
    return getattr(section, key[-1]) if key[-1] in section.model_fields_set else None
