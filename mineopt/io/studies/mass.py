"""Each row's tonnes: from a column, or from a density and the rock in its cell."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mineopt.io.tables.sheet import Sheet
from mineopt.mine.settings import Blocks, Settings
from mineopt.mine.units import GRADE, METRES, TONNES, TONNES_PER_M3
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

ROCK = (1.0, 8.0)
"""The densities of rock, in t/m3."""
DENSEST = 23
"""The density of the densest element, in t/m3."""
OVERFULL = 1.02
"""A volume may exceed its cell by this factor, from rounding."""

Reader = Callable[[str, str], Floats]
"""Reads a column, given its name and its key, over rows x scenarios or rows x 1."""


class Space(NamedTuple):
    """A cell's volume in the coordinates' unit, if known, and each row's share of its cell."""

    cell: float | None
    share: Floats | None = None


def tonnes_of(sheet: Sheet, read: Reader, space: Space, settings: Settings) -> Floats | None:
    """Return each row's tonnes, or None for a study of bare values, which needs none."""
    keys = settings.blocks
    if keys.density is not None:
        cubic = METRES[keys.length_unit] ** 3
        return _density(sheet, read, keys) * cubic * _rock(sheet, read, space, keys, True)
    if isinstance(keys.tonnes, float):
        return TONNES[keys.tonnes_unit] * keys.tonnes * _rock(sheet, read, space, keys, False)
    if keys.tonnes or sheet.has("tonnes"):
        for key in (key for key in ("volume", "fraction") if getattr(keys, key)):
            warn("%s: blocks.%s has no effect beside a column of tonnes", sheet.name, key)
        return TONNES[keys.tonnes_unit] * read(keys.tonnes or "tonnes", "blocks.tonnes")
    by_the_tonne = any(d.cost or d.price for d in settings.destinations.values())
    needed = by_the_tonne or settings.mining.cost or settings.elements or settings.targets()
    if needed or settings.mining.depth_cost or keys.volume or keys.fraction:
        raise InputError(
            f"{sheet.name}: no column 'tonnes'; name the column, or give a number, "
            "in blocks.tonnes or blocks.density"
        )
    return None


def implied_density(tonnes: Floats, size: Floats, keys: Blocks) -> float:
    """Return the density of the fuller blocks in t/m3, as those at the surface may be air."""
    some = tonnes[:: 1 + len(tonnes) // 100_000]
    full = np.quantile(some[some > 0], 0.9) if (some > 0).any() else np.nan
    return float(full / (np.prod(size) * METRES[keys.length_unit] ** 3))


def density_doubt(density: float) -> str:
    return (
        f"blocks.tonnes: these tonnes in blocks of this size make {density:.3g} t/m3, which is no "
        "density of rock; check blocks.tonnes_unit, blocks.length_unit and blocks.size"
    )


def _density(sheet: Sheet, read: Reader, keys: Blocks) -> Floats:
    source = keys.density
    given = read(source, "blocks.density") if isinstance(source, str) else np.full((1, 1), source)
    density = given * TONNES_PER_M3[keys.density_unit]
    usual = float(np.median(density[density > 0])) if density.any() else 0.0
    stated = "density_unit" in keys.model_fields_set
    if (unusual := not (stated or ROCK[0] <= usual <= ROCK[1])) or density.max() > DENSEST:
        raise InputError(
            f"{sheet.name}: blocks.density: {usual if unusual else density.max():g} t/m3 is no "
            "density of rock; give blocks.density_unit, and list any no-data code in blocks.missing"
        )
    return density


def _rock(sheet: Sheet, read: Reader, space: Space, keys: Blocks, as_volume: bool) -> Floats:
    """Return each row's rock, as a volume or else as a share of its cell."""
    share = np.ones((1, 1)) if space.share is None else space.share[:, None]
    if space.cell is None and as_volume != bool(keys.volume):
        key = "density" if as_volume else "volume"
        raise InputError(f"{sheet.name}: blocks.{key} needs the block size, in blocks.size")
    cell = space.cell or 1.0
    if keys.volume:
        volume = read(keys.volume, "blocks.volume")
        if space.cell:
            most = f"the block's own {{:g}} {keys.length_unit}3; check blocks.size"
            _refuse_above(sheet, keys.volume, volume, cell * share, most)
        return volume if as_volume else volume / cell
    if keys.fraction:
        fraction = read(keys.fraction, "blocks.fraction")
        whole = 100.0 if sheet.unit(keys.fraction, GRADE) == "%" else 1.0
        most = "the whole cell, which is {:g}; a column of percentages needs (%) in its name"
        _refuse_above(sheet, keys.fraction, fraction, np.full((1, 1), whole), most)
        share = share * fraction / whole
    return share * cell if as_volume else share


def _refuse_above(sheet: Sheet, column: str, amounts: Floats, most: Floats, what: str) -> None:
    if (over := amounts > OVERFULL * most).any():
        row, scenario = np.argwhere(over)[0]
        limit = np.broadcast_to(most, amounts.shape)[row, scenario]
        raise InputError(
            f"{sheet.at(int(row))}: column '{column}' holds {amounts[row, scenario]:g}, more than "
            + what.format(limit)
        )
