"""The costs and recoveries that differ by block: columns, and tables by material."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.io.studies.stated_units import money_factors
from mineopt.io.tables.codes import code_among_rates, refuse_unlisted
from mineopt.io.tables.columns import Table
from mineopt.io.tables.sheet import NEGATIVE
from mineopt.mine.blocks import gone_in, materials_in, numbered_labels
from mineopt.mine.settings.rates import is_by_block
from mineopt.mine.settings.study import Settings
from mineopt.mine.units import GRADE
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError, listing
from mineopt.runtime.names import fold
from mineopt.runtime.warnings import warn


class Rates(NamedTuple):
    """The columns of costs and recoveries, and the blocks for which they have no data."""

    columns: dict[str, Floats]
    """Each key's numbers, over rows x scenarios or rows x 1."""
    waste: Bools
    """The rows that lack a cost of mining. They count as waste, as those without a grade do."""
    forbidden: Bools
    """Marks the plants whose cost or recovery a row lacks, over rows x destinations."""


def rate_columns(table: Table, settings: Settings, gone: Bools) -> Rates:
    """Read the costs and recoveries. A cell with no data has the highest cost, or no recovery.

    A block that is `gone` needs no number.
    """
    places = settings.destinations
    found = Rates({}, np.zeros(len(gone), bool), np.zeros((len(gone), len(places)), bool))
    has_a_dump = any(place.is_dump for place in places.values())
    for key, column in settings.rates().items():
        if not (is_by_block(key, column) and isinstance(column, str)):
            continue
        name, recovers = ".".join(key), key[2:3] == ("recovery",)
        numbers = (_recoveries if recovers else _costs)(table, column, name, settings, gone)
        lacking = np.isnan(numbers).any(axis=1) & ~gone
        if lacking.any():
            if np.isnan(numbers).all() and not recovers:
                raise InputError(
                    f"{table.sheets[0].name}: column '{column}' has no data for {name}"
                )
            outcome = "recover nothing there" if recovers else "pay the column's highest cost"
            if key[0] == "mining":
                found.waste[lacking], outcome = True, f"count as waste and {outcome}"
            elif has_a_dump and not places[key[1]].is_dump:
                found.forbidden[lacking, list(places).index(key[1])] = True
                outcome = f"may not go to '{key[1]}'"
            count = f"{lacking.sum():,}"
            warn("%s: %s blocks lack %s, and %s", table.sheets[0].name, count, name, outcome)
        worst = 0.0 if recovers else np.fmax.reduce(numbers, axis=None, initial=0.0)
        found.columns[name] = np.where(np.isnan(numbers), worst, numbers)
    return found


def _numbers(
    table: Table, column: str, key: str, settings: Settings, gone: Bools, percent: bool = False
) -> Floats:
    """Read a column, with NaN for the listed no-data codes and for the blocks that are gone."""
    sources, rows = list(table.sources(column)), np.flatnonzero(~gone)
    numbers = np.full((len(gone), len(sources)), np.nan)
    for scenario, (sheet, name) in zip(numbers.T, sources, strict=True):
        there = sheet.rows(rows) if gone.any() else sheet
        scenario[rows] = there.numbers(name, key, missing=settings.blocks.missing, percent=percent)
    if NEGATIVE in settings.blocks.missing:
        numbers[numbers < 0] = np.nan
    return numbers


def _costs(table: Table, column: str, key: str, settings: Settings, gone: Bools) -> Floats:
    numbers = _numbers(table, column, key, settings, gone)
    refuse_unlisted(table.sources(column), numbers, code_among_rates, key, settings.blocks)
    return numbers * money_factors(table, column, key)


def _recoveries(table: Table, column: str, key: str, settings: Settings, gone: Bools) -> Floats:
    whole = np.array(
        [100 if s.unit(name, GRADE) == "%" else 1 for s, name in table.sources(column)]
    )
    numbers = _numbers(table, column, key, settings, gone, bool((whole > 1).all()))
    if (wrong := (numbers < 0) | (numbers > whole)).any():
        row, scenario = np.argwhere(wrong)[0]
        held, (sheet, _) = numbers[row, scenario], list(table.sources(column))[scenario]
        advice = "a column of percentages needs (%) in its name"
        if held < 0 or held > 100:
            advice = f"if that means no data, put {held:g} in the list blocks.missing"
        raise InputError(
            f"{sheet.at(int(row))}: column '{column}' holds {held:g}; {key} needs numbers from 0 "
            f"to {whole[scenario]}; {advice}"
        )
    return np.asarray(numbers / whole)


def with_material_rates(blocks: xr.Dataset, settings: Settings, origin: str) -> xr.Dataset:
    """Add each table by material as a variable. A plant needs entries only for what it accepts."""
    tables = {key: rate for key, rate in settings.rates().items() if isinstance(rate, dict)}
    if not tables:
        return blocks
    codes, materials = numbered_labels(materials_in(blocks))
    present = np.bincount(codes[~gone_in(blocks)].ravel(), minlength=len(materials)) > 0
    for key, entries in tables.items():
        accepts = settings.flowsheet.materials(key[1]) if key[0] == "destinations" else None
        folded = {fold(material): each for material, each in entries.items()}
        given = [entries.get(m, folded.get(fold(m), np.nan)) for m in materials]
        numbers = np.array([0 if isinstance(each, list) else each for each in given], float)
        for material in materials[np.isnan(numbers) & present]:
            if accepts is None or material in accepts:
                raise InputError(
                    f"{origin}: {'.'.join(key)}: has no entry for the material '{material}'; "
                    f"it has {listing(entries)}"
                )
        rate = np.broadcast_to(np.nan_to_num(numbers)[codes], blocks["material"].shape)
        for code, curve in ((c, each) for c, each in enumerate(given) if isinstance(each, list)):
            fed = blocks["grade"].sel(element=key[3]).values / (1 + settings.mining.dilution)
            rate = np.where(codes == code, np.interp(fed, *np.transpose(curve)), rate)
        blocks = blocks.assign({".".join(key): (("block", "scenario"), rate)})
    return blocks
