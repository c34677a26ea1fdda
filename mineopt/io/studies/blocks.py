"""From a table's columns to the block model."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mineopt.io.studies.ground import emptied
from mineopt.io.studies.mass import Space, tonnes_of
from mineopt.io.studies.rates import rate_columns
from mineopt.io.studies.windows import counting_column, mined_column
from mineopt.io.tables.columns import Table
from mineopt.io.tables.scenarios import one_sheet_each
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.attributes import AttributeLimit
from mineopt.mine.blocks import numbered_labels
from mineopt.mine.settings import Settings
from mineopt.mine.settings.rates import is_by_block
from mineopt.runtime.arrays import Floats
from mineopt.runtime.names import fold

log = logging.getLogger(__name__)

BY_SCENARIO = ("block", "scenario")


def open_table(sheets: Sequence[Sheet], settings: Settings) -> Table:
    """The table that a study's columns are read from."""
    keys = settings.blocks
    columns = [keys.tonnes, keys.density, keys.volume, keys.fraction, keys.material, keys.value]
    columns += [element.grade or element.content for element in settings.elements.values()]
    columns += [destination.value for destination in settings.destinations.values()]
    columns += [limit.attribute for limit in settings.limits.values()]
    columns += [given for key, given in settings.rates().items() if is_by_block(key, given)]
    return Table(one_sheet_each(sheets, keys), [c for c in columns if isinstance(c, str)])


def block_model(
    table: Table, points: Floats | None, space: Space, settings: Settings
) -> xr.Dataset:
    """Read and check every column that the study names.

    `destination_value` is NaN for a destination with no ready value.
    """
    keys, shape = settings.blocks, (table.n_blocks, table.n_scenarios)
    amounts = partial(_or_zero, table, settings=settings, signed=False)
    tonnes = tonnes_of(table.sheets[0], amounts, space, settings)
    grade = _grades(table, tonnes, settings)
    found = {
        "tonnes": tonnes,
        "material": _materials(table, settings) if keys.material else None,
        "value": _or_zero(table, keys.value, "blocks.value", settings) if keys.value else None,
    }
    gone = mined_column(table.sheets[0], keys)
    found |= rate_columns(table, settings, gone)
    if keys.missing and (absent := np.isnan(grade)).any():
        grade[absent], found["no_data"] = 0, absent.any(axis=2)
        count = f"{absent.any(axis=(1, 2)).sum():,}"
        log.warning("%s: %s blocks lack a grade, and count as waste", table.sheets[0].name, count)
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
                ready[..., d] = _or_zero(table, place.value, f"destinations.{name}.value", settings)
        variables["destination_value"] = ((*BY_SCENARIO, "destination"), ready)
        coords["destination"] = np.array(list(settings.destinations), dtype=object)
    if points is not None:
        coords |= {axis: ("block", along) for axis, along in zip("xyz", points, strict=True)}
    if settings.slope.domain:
        coords["domain"] = (
            "block",
            table.sheets[0].texts(settings.slope.domain, "slope.domain", True),
        )
    for name in (name for name in ("earliest", "latest", "phase") if getattr(keys, name)):
        own = counting_column(table.sheets[0], getattr(keys, name), f"blocks.{name}", keys.missing)
        variables[name] = ("block", own)
    for _, array in variables.values():
        array.flags.writeable = False
    # Off its fast path, xarray would copy each label into a string of its own.
    kept = {
        name: xr.Variable(dims, data, fastpath=True) for name, (dims, data) in variables.items()
    }
    blocks = xr.Dataset(kept, coords)
    return emptied(blocks, gone) if gone.any() else blocks


def attribute_limits(table: Table, settings: Settings) -> tuple[AttributeLimit, ...]:
    """The study's `limits`, each with its column."""
    shape = (table.n_blocks, table.n_scenarios)
    return tuple(
        AttributeLimit(
            f"limits.{name}",
            np.broadcast_to(
                _or_zero(table, limit.attribute, f"limits.{name}.attribute", settings), shape
            ),
            limit,
            limit.destinations,
        )
        for name, limit in settings.limits.items()
    )


def _or_zero(
    table: Table, column: str, key: str, settings: Settings, signed: bool = True
) -> Floats:
    """A column of amounts, of which a cell with no data has none."""
    amounts = table.numbers(column, key, signed=signed, missing=settings.blocks.missing)
    if settings.blocks.missing and (absent := np.isnan(amounts)).any():
        amounts[absent] = 0
        name, count = table.sheets[0].name, f"{absent.sum():,}"
        log.warning("%s: %s cells of '%s' have no data, and count as 0", name, count, column)
    return amounts


def _grades(table: Table, tonnes: Floats | None, settings: Settings) -> Floats:
    grade = np.empty((table.n_blocks, table.n_scenarios, len(settings.elements)))
    for e, (name, element) in enumerate(settings.elements.items()):
        key = f"elements.{name}.{'content' if element.content else 'grade'}"
        grade[..., e] = table.numbers(
            element.content or element.grade or name,
            key,
            signed=False,
            missing=settings.blocks.missing,
            percent=element.unit == "%",
        )
        if element.content:
            assert tonnes is not None
            grade[..., e] /= np.where(tonnes > 0, tonnes, np.inf) * element.metal_factor
    return grade


def _materials(table: Table, settings: Settings) -> Any:
    """Labels that differ in case alone are one, spelt as in `accepts` or as is commonest."""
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
