"""Warnings about a study that is valid, and likely to be a mistake."""

from collections.abc import Iterator

import numpy as np

from mineopt.io.studies.mass import density_doubt, implied_density
from mineopt.io.tables.sheet import NO_DATA, high_code
from mineopt.mine.mine import Mine
from mineopt.mine.units import GRAMS_PER_TONNE
from mineopt.runtime.names import fold

MAJORS = ("fe", "fe2o3", "sio2", "al2o3", "cao")
"""Constituents of which some block always has more than 1%."""
OUT_OF_SCALE = 1000
POSSIBLE = (0.1, 12.0)
"""The densities that blocks may imply, in t/m3. A table may count only the ore or the coal in a
cell, so this is wider than rock's. Feet taken for metres, or kilotonnes for tonnes, fall outside.
"""


def doubts(study: Mine) -> Iterator[str]:
    """Each as `key: cause`."""
    settings, pays = study.settings, bool(study.values.max() > 0)
    yield from _grades(study, pays)
    for key in ("discount_rate", "risk_discount_rate"):
        if (rate := getattr(settings, key) or 0) >= 1:
            span = "period" if settings.period_length == 1 else "year"
            yield f"{key}: {rate:g} is {rate:.0%} a {span}; for {rate:g}% write {rate / 100:g}"
    if "tonnes" in study.blocks:
        yield from _capacities(study)
    if "value" in study.blocks:
        values = study.blocks["value"].values
        for code in {values.min(), values.max()} & set(NO_DATA[2:]):
            yield f"blocks.value: holds {code:g}; if that means no data, list it in blocks.missing"
    if not pays:
        yield "no block pays for its own mining at any destination; check the prices and units"


def _grades(study: Mine, pays: bool) -> Iterator[str]:
    for name, element in study.settings.elements.items():
        if code := high_code(study.grade(name)):
            yield (
                f"elements.{name}: a grade of {code:g} stands far above all others; if that means "
                "no data, list it in blocks.missing"
            )
        if element.unit is None:
            continue
        key, highest = f"elements.{name}", float(study.grade(name).max())
        wanted = [d.grades[name].min for d in study.destinations.values() if name in d.grades]
        too_low = any(np.max(each) > 10 * highest for each in wanted if each is not None)
        too_low |= fold(name) in MAJORS or bool(element.price and not pays)
        if highest * GRAMS_PER_TONNE[element.unit] > 1e6 * (1 + 1e-9):
            yield (
                f"{key}: a grade of {highest:g} ({element.unit}) is above 100%; check the unit, "
                "and list any no-data code in blocks.missing"
            )
        elif element.unit == "%" and 0 < highest <= 1 and too_low:
            yield f'{key}: no grade is above {highest:g}%; for fractions, set unit = "fraction"'


def _capacities(study: Mine) -> Iterator[str]:
    total, periods = float(study.tonnes[:, 0].sum()), study.n_periods
    block, deposit = total / study.n_blocks, f"the deposit has {total:,.0f} t"
    if study.grid and study.settings.blocks.density is None and _size_is_known(study):
        density = implied_density(study.tonnes[:, 0], study.grid.size, study.settings.blocks)
        if density < POSSIBLE[0] or density > POSSIBLE[1]:
            yield density_doubt(density)
    for key, limit in study.settings.targets().items():
        if not key.endswith(".tonnes") or not total:
            continue
        most, least = limit.upper(periods), limit.lower(periods).clip(0)
        if 0 < most.max() < block / 2 or 0 < most.sum() < total / OUT_OF_SCALE / 10:
            yield f"{key}.max: {most.max():,g} t is tiny: a block has {block:,.0f} t; {deposit}"
        elif OUT_OF_SCALE * total < most.min() < np.inf:
            yield f"{key}.max: {most.min():,.0f} t a period is out of scale: {deposit}"
        if least.sum() > total * (1 + 1e-9):
            yield f"{key}.min: asks for {least.sum():,.0f} t in all, and {deposit}"


def _size_is_known(study: Mine) -> bool:
    """It is given, or else the coordinates show it along each axis and are no cell numbers."""
    keys = study.settings.blocks
    if keys.size or keys.shape or keys.coordinates == "index":
        return bool(keys.size)
    assert study.grid
    cell = study.grid.size / (keys.reblock or 1)
    return bool((cell != 1).any()) and all(np.ptp(study.blocks[axis].values) for axis in "xyz")
