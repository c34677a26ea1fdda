"""Finding the likely mistakes in a study that is otherwise valid.

Where its figures would probably be wrong it is refused, with the key that settles the matter.
Where they are right for what it says, it gets a warning.
"""

from collections.abc import Iterator

import numpy as np

from mineopt.io.studies.mass import density_doubt, implied_density
from mineopt.mine.blocks import gone_in
from mineopt.mine.mine import Mine
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import fold
from mineopt.runtime.warnings import warn

MAJORS = ("fe", "fe2o3", "sio2", "al2o3", "cao")
"""The constituents of which some block always has more than 1%."""
OUT_OF_SCALE = 1000
POSSIBLE = (0.1, 12.0)
"""The densities that blocks may imply, in t/m3. A table may count only the ore or the coal in a
cell, so this is wider than rock's. Feet taken for metres, or kilotonnes for tonnes, fall outside.
"""


SLIPS = (1e3, 1e6, 1e-3)
"""The factors by which tonnes are off if they are really kilotonnes, megatonnes or kilograms."""
USUAL = (1.2, 6.0)
"""The densities of nearly all rock, in t/m3."""


def check_plausibility(study: Mine) -> None:
    faults = [*_rates(study), *_fractions(study)]
    for name, _, own in study.deposits:
        faults += [f"deposits.{name}: " * bool(name) + fault for fault in _mistaken_tonnes(own)]
    if faults:
        raise InputError(f"{study.origin}: " + "\n  ".join(faults))
    if "tonnes" in study.blocks:
        for doubt in _capacities(study):
            warn("%s: %s", study.origin, doubt)
    if not _pays(study) and not gone_in(study.blocks).all():
        small = [name for name in study.settings.elements if 0 < _highest_percent(study, name) <= 1]
        warn(
            "%s: no block pays for its own mining at any destination; check the prices and units%s",
            study.origin,
            "".join(f', and whether elements.{name}.unit is "fraction"' for name in small[:1]),
        )


def _pays(study: Mine) -> bool:
    return bool(study.peak_values.max() > 0)


def _rates(study: Mine) -> Iterator[str]:
    """Find a rate that is given in per cent. A risk rate of 1 is meant: it halves each penalty."""
    settings, span = study.settings, "period" if study.settings.period_length == 1 else "year"
    for key, rate in (
        ("discount_rate", settings.discount_rate),
        ("risk_discount_rate", settings.risk_discount_rate or 0),
    ):
        if rate > 1 or (rate == 1 and key == "discount_rate"):
            yield (
                f"{key}: {rate:g} is {rate:.0%} a {span}; for {rate:g}% write {rate / 100:g}. For "
                "periods of many years, give period_length and a yearly rate"
            )


def _fractions(study: Mine) -> Iterator[str]:
    """Find percentages that are far below the limits on them, or that no ore would have."""
    for name, element in study.settings.elements.items():
        if not 0 < (highest := _highest_percent(study, name)) <= 1:
            continue
        major = fold(name) in MAJORS
        limits = [d.grades[name] for d in study.destinations.values() if name in d.grades]
        levels = [each.min for each in limits] + [each.max for each in limits if major]
        too_low = any(np.max(each) > max(10 * highest, 1) for each in levels if each is not None)
        if too_low or (major and element.price and not _pays(study)):
            yield (
                f"elements.{name}.unit: no grade is above {highest:g}%; for fractions, set unit = "
                '"fraction", and give its limits as fractions too'
            )
        elif major:
            warn(
                '%s: elements.%s: no grade is above %g%%; for fractions, set unit = "fraction"',
                study.origin,
                name,
                highest,
            )


def _highest_percent(study: Mine, element: str) -> float:
    return float(study.grade(element).max()) if study.settings.elements[element].unit == "%" else 0


def _mistaken_tonnes(study: Mine) -> Iterator[str]:
    """Find tonnes that another unit would turn into rock, unless the study states its unit."""
    keys = study.settings.blocks
    if "tonnes" not in study.blocks or keys.density or not (study.grid and _size_is_known(study)):
        return
    density = implied_density(study.tonnes[:, 0], study.grid.size, keys)
    explained = any(USUAL[0] <= density * slip <= USUAL[1] for slip in SLIPS)
    if explained and "tonnes_unit" not in keys.model_fields_set:
        yield f'{density_doubt(density)}. If they are right, set blocks.tonnes_unit = "t"'
    elif density < POSSIBLE[0] or density > POSSIBLE[1]:
        warn("%s: %s", study.origin, density_doubt(density))


def _capacities(study: Mine) -> Iterator[str]:
    total, periods = float(study.tonnes[:, 0].sum()), study.n_periods
    block = min(float(own.tonnes[:, 0].mean()) for _, _, own in study.deposits)
    deposit, flowsheet = f"the deposit has {total:,.0f} t", study.flowsheet
    concentrates = {
        f"destinations.{d}.tonnes" for d in study.destinations if flowsheet.gets_product(d)
    }
    for key, limit in study.settings.targets().items():
        if not key.endswith(".tonnes") or not total or key in concentrates:
            continue
        most, least = limit.upper(periods), limit.lower(periods).clip(0)
        if 0 < most.max() < block / 2 or 0 < most.sum() < total / OUT_OF_SCALE / 10:
            yield f"{key}.max: {most.max():,g} t is tiny: a block has {block:,.0f} t; {deposit}"
        elif OUT_OF_SCALE * total < most.min() < np.inf:
            yield f"{key}.max: {most.min():,.0f} t a period is out of scale: {deposit}"
        if least.sum() > total * (1 + 1e-9):
            yield f"{key}.min: asks for {least.sum():,.0f} t in all, and {deposit}"


def _size_is_known(study: Mine) -> bool:
    """Tell whether the block size is given, or is shown by real coordinates along each axis."""
    keys = study.settings.blocks
    if keys.size or keys.shape or keys.coordinates == "index":
        return bool(keys.size)
    assert study.grid
    cell = study.grid.size / (keys.reblock or 1)
    return bool((cell != 1).any()) and all(np.ptp(study.blocks[axis].values) for axis in "xyz")
