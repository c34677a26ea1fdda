"""From a table's columns to the block model."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mineopt.io.studies.classes import with_classes
from mineopt.io.studies.ground import emptied
from mineopt.io.studies.mass import Space, tonnes_of
from mineopt.io.studies.rates import rate_columns
from mineopt.io.studies.stated_units import money_factors
from mineopt.io.studies.windows import counting_column, mined_column
from mineopt.io.tables.codes import Finder, code_among_amounts, code_among_values, refuse_unlisted
from mineopt.io.tables.columns import Table
from mineopt.io.tables.scenarios import one_sheet_each
from mineopt.io.tables.sheet import Sheet, high_code
from mineopt.mine.blocks import numbered_labels
from mineopt.mine.resources import AttributeLimit
from mineopt.mine.settings import Settings
from mineopt.mine.settings.rates import is_by_block
from mineopt.mine.units import GRAMS_PER_TONNE
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import fold
from mineopt.runtime.warnings import warn

BY_SCENARIO = ("block", "scenario")


def open_table(sheets: Sequence[Sheet], settings: Settings) -> Table:
    """Return the table from which a study's columns are read."""
    keys = settings.blocks
    columns = [keys.tonnes, keys.density, keys.volume, keys.fraction, keys.material, keys.value]
    columns += [element.grade or element.content for element in settings.elements.values()]
    columns += [destination.value for destination in settings.destinations.values()]
    columns += [column for limit in settings.limits.values() for column, _ in limit.columns]
    columns += [given for key, given in settings.rates().items() if is_by_block(key, given)]
    return Table(one_sheet_each(sheets, keys), [c for c in columns if isinstance(c, str)])


def block_model(
    table: Table, points: Floats | None, space: Space, settings: Settings
) -> xr.Dataset:
    """Read and check every column that the study names.

    `destination_value` is NaN for a destination with no ready value.
    """
    keys, shape = settings.blocks, (table.n_blocks, table.n_scenarios)
    amounts = partial(_or_zero, table, settings=settings, codes=code_among_amounts)
    tonnes = tonnes_of(table.sheets[0], amounts, space, settings)
    grade = _grades(table, tonnes, settings)
    found = {
        "tonnes": tonnes,
        "material": _materials(table, settings) if keys.material else None,
        "value": _values(table, keys.value, "blocks.value", tonnes, settings)
        if keys.value
        else None,
    }
    gone = mined_column(table.sheets[0], keys)
    rates, lacking, forbidden = rate_columns(table, settings, gone)
    found |= rates
    if keys.missing and (absent := np.isnan(grade)).any():
        grade[absent], found["no_data"] = 0, absent.any(axis=2)
        count = f"{absent.any(axis=(1, 2)).sum():,}"
        warn("%s: %s blocks lack a grade, and count as waste", table.sheets[0].name, count)
    if lacking.any():
        found["no_data"] = lacking[:, None] | found.get("no_data", np.False_)  # type: ignore[operator]
    variables: dict[str, Any] = {
        name: (BY_SCENARIO, np.broadcast_to(array, shape))
        for name, array in found.items()
        if array is not None
    }
    variables["grade"] = ((*BY_SCENARIO, "element"), grade)
    coords: dict[str, Any] = {
        "block": np.arange(table.n_blocks),
        "scenario": np.arange(1, table.n_scenarios + 1),
        "element": np.array(list(settings.elements), dtype=object),
    }
    if any(destination.value for destination in settings.destinations.values()):
        ready = np.full((*shape, len(settings.destinations)), np.nan)
        for d, (name, place) in enumerate(settings.destinations.items()):
            if place.value:
                ready[..., d] = _values(
                    table, place.value, f"destinations.{name}.value", tonnes, settings
                )
        variables["destination_value"] = ((*BY_SCENARIO, "destination"), ready)
        coords["destination"] = np.array(list(settings.destinations), dtype=object)
    if points is not None:
        coords |= {axis: ("block", along) for axis, along in zip("xyz", points, strict=True)}
    if forbidden.any():
        variables["forbidden"] = (("block", "destination"), forbidden)
    if isinstance(settings.slope.angle, str):
        variables["angle"] = (
            "block",
            _angles(table.sheets[0], settings.slope.angle, gone, settings),
        )
    if settings.slope.domain:
        coords["domain"] = (
            "block",
            table.sheets[0].texts(settings.slope.domain, "slope.domain", True),
        )
    for name in (name for name in ("earliest", "latest", "phase") if getattr(keys, name)):
        counts = counting_column(
            table.sheets[0], getattr(keys, name), f"blocks.{name}", keys.missing
        )
        variables[name] = ("block", counts)
    for _, array in variables.values():
        array.flags.writeable = False
    # Off its fast path, xarray would copy each label into a string of its own.
    kept = {
        name: xr.Variable(dims, data, fastpath=True) for name, (dims, data) in variables.items()
    }
    blocks = xr.Dataset(kept, coords)
    if keys.resource_class:
        labels = table.sheets[0].texts(keys.resource_class, "blocks.class", True)
        blocks = with_classes(blocks, labels, settings)
    return emptied(blocks, gone) if gone.any() else blocks


def attribute_limits(table: Table, settings: Settings) -> tuple[AttributeLimit, ...]:
    """Return the study's `limits`, each with its column."""
    shape = (table.n_blocks, table.n_scenarios)
    return tuple(
        AttributeLimit(
            f"limits.{name}",
            np.broadcast_to(_or_zero(table, column, f"limits.{name}.attribute", settings), shape),
            limit,
            destinations,
        )
        for name, limit in settings.limits.items()
        for column, destinations in limit.columns
    )


def _or_zero(
    table: Table, column: str, key: str, settings: Settings, codes: Finder = code_among_values
) -> Floats:
    """Read a column of amounts, in which a cell with no data counts as 0."""
    signed = codes is code_among_values
    amounts = table.numbers(column, key, signed=signed, missing=settings.blocks.missing)
    refuse_unlisted(table.sources(column), amounts, codes, key, settings.blocks)
    if settings.blocks.missing and (absent := np.isnan(amounts)).any():
        amounts[absent] = 0
        name, count = table.sheets[0].name, f"{absent.sum():,}"
        warn("%s: %s cells of '%s' have no data, and count as 0", name, count, column)
    return amounts


def _values(
    table: Table, column: str, key: str, tonnes: Floats | None, settings: Settings
) -> Floats:
    """Read a column of ready values, which its heading may give in thousands or by the tonne."""
    values = _or_zero(table, column, key, settings)
    factors = money_factors(
        table, column, key, np.full((1, 1), np.nan) if tonnes is None else tonnes
    )
    if np.isnan(factors).any():
        raise InputError(
            f"{table.sheets[0].name}: column '{column}' is a value by the tonne, so {key} needs "
            "blocks.tonnes or blocks.density"
        )
    return values if (factors == 1).all() else values * factors


def _angles(sheet: Sheet, column: str, gone: Bools, settings: Settings) -> Floats:
    """Read a slope angle for each block. One with no data gets the flattest of the others."""
    angles = sheet.numbers(column, "slope.angle", missing=settings.blocks.missing)
    angles = np.where(gone & (angles == 0), np.nan, angles)
    if (wrong := (angles <= 0) | (angles > 90) | np.isnan(angles).all()).any():
        raise InputError(
            f"{sheet.at(int(wrong.argmax()))}: column '{column}' holds {angles[wrong.argmax()]:g}; "
            "slope.angle needs degrees above 0 and at most 90, or a code of blocks.missing"
        )
    if np.nanmax(angles) <= np.pi / 2:
        raise InputError(
            f"{sheet.name}: column '{column}' looks like radians; slope.angle needs degrees"
        )
    if absent := int((np.isnan(angles) & ~gone).sum()):
        warn("%s: %s blocks lack a slope angle, and get the flattest", sheet.name, f"{absent:,}")
    return np.where(np.isnan(angles), np.nanmin(angles), angles)


def _grades(table: Table, tonnes: Floats | None, settings: Settings) -> Floats:
    grade = np.empty((table.n_blocks, table.n_scenarios, len(settings.elements)))
    for e, (name, element) in enumerate(settings.elements.items()):
        key = f"elements.{name}.{'content' if element.content else 'grade'}"
        column, keys = element.content or element.grade or name, settings.blocks
        grades = table.numbers(
            column, key, signed=False, missing=keys.missing, percent=element.unit == "%"
        )
        refuse_unlisted(table.sources(column), grades, high_code, key, keys)
        if element.content:
            assert tonnes is not None
            grades = grades / (np.where(tonnes > 0, tonnes, np.inf) * element.metal_factor)
        whole = 1e6 * (1 + 1e-9) / GRAMS_PER_TONNE[element.unit] if element.unit else np.inf
        if np.fmax.reduce(grades, axis=None) > whole:
            row, scenario = np.argwhere(grades > whole)[0]
            raise InputError(
                f"{table.sheets[min(scenario, len(table.sheets) - 1)].at(int(row))}: a grade of "
                f"{grades[row, scenario]:g} ({element.unit}) is above 100%; check elements.{name}."
                f"{'per' if element.content else 'unit'}, and list any no-data code in "
                "blocks.missing"
            )
        grade[..., e] = grades
    return grade


def _materials(table: Table, settings: Settings) -> Any:
    """Read the materials. Labels that differ only in case take the spelling of `accepts`."""
    keys = settings.blocks
    labels = table.texts(str(keys.material), "blocks.material", "" in keys.missing)
    codes, found = numbered_labels(labels)
    accepted = [label for d in settings.destinations.values() for label in d.accepts or ()]
    by_count = found[np.bincount(codes.ravel()).argsort()]
    spelling = {fold(label): label for label in (*by_count, *accepted)}
    if all(label in accepted or spelling[fold(label)] == label for label in found):
        return labels
    unified = [label if label in accepted else spelling[fold(label)] for label in found]
    return np.array(unified, dtype=object)[codes]
