"""Joining the parts of several deposits into those of one study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mineopt.io.studies.assembly import Parts, repeated
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings import Settings
from mineopt.mine.settings.rates import Key
from mineopt.runtime.errors import InputError

ABSENT = {"material": "", "domain": "", "class": "", "phase": -1, "accepted": 1.0}
"""What a block has of a variable that its deposit lacks, where that is not 0."""


def joined(settings: Settings, deposits: Mapping[str, Parts], origin: str) -> Parts:
    """Put the deposits' blocks one after the other. One of a single scenario is repeated."""
    counts = {name: parts.blocks.sizes["scenario"] for name, parts in deposits.items()}
    if len(several := {count: name for name, count in counts.items() if count > 1}) > 1:
        each = " and ".join(f"{name} has {count}" for count, name in several.items())
        raise InputError(
            f"{origin}: deposits: the scenario counts disagree: {each}; they must be equal, or 1"
        )
    if len(placed := {"x" in parts.blocks.coords: name for name, parts in deposits.items()}) > 1:
        raise InputError(
            f"{origin}: deposits.{placed[False]}.blocks: needs coordinates, like {placed[True]}"
        )
    parts = [repeated(each, max(counts.values())) for each in deposits.values()]
    tables = [
        each.blocks.rename(
            {"mining.cost": settings.cost_key(name)} if "mining.cost" in each.blocks else {}
        )
        for name, each in zip(deposits, parts, strict=True)
    ]
    limits = tuple(
        alike[0]._replace(amounts=np.vstack([limit.amounts for limit in alike]))
        for alike in zip(*(each.limits for each in parts), strict=True)
    )
    return Parts(
        _with_inferred(settings, deposits, origin),
        _stacked(dict(zip(deposits, tables, strict=True))),
        limits,
        Precedence.joined([each.precedence for each in parts]),
    )


def _stacked(tables: Mapping[str, xr.Dataset]) -> xr.Dataset:
    sizes = [table.sizes["block"] for table in tables.values()]
    variables = {name: each for table in tables.values() for name, each in table.variables.items()}
    for name, like in variables.items():
        if "block" in like.dims:
            words = str(name).split(".")
            absent: Any = ABSENT.get("accepted" if "accepted" in words[2:3] else str(name), 0)
            data = np.concatenate(
                [
                    table.variables[name].values
                    if name in table.variables
                    else np.full((size, *like.shape[1:]), absent, like.dtype)
                    for table, size in zip(tables.values(), sizes, strict=True)
                ]
            )
            data.flags.writeable = False
            variables[name] = xr.Variable(like.dims, data, fastpath=True)
    coords: dict[Any, Any] = {name: variables[name] for t in tables.values() for name in t.coords}
    deposit = np.repeat(np.array(list(tables), object), sizes)
    coords |= {
        "block": np.arange(sum(sizes)),
        "deposit": xr.Variable("block", deposit, fastpath=True),
    }
    return xr.Dataset({name: v for name, v in variables.items() if name not in coords}, coords)


def _with_inferred(settings: Settings, deposits: Mapping[str, Parts], origin: str) -> Settings:
    """Add the keys that the tables have stated. They must agree on each element's units."""
    changes: dict[Key, Any] = {}
    for name, parts in deposits.items():
        given, found = settings.of_deposit(name).blocks, parts.settings.blocks
        for key in sorted(found.model_fields_set - given.model_fields_set):
            changes["deposits", name, "blocks", key] = getattr(found, key)
        for element, keys in parts.settings.elements.items():
            for key in sorted(keys.model_fields_set - settings.elements[element].model_fields_set):
                unit = getattr(keys, key)
                if changes.setdefault(("elements", element, key), unit) != unit:
                    raise InputError(
                        f"{origin}: elements.{element}.{key}: the table of {name} is in {unit}, "
                        f"and an earlier one in {changes['elements', element, key]}; use one unit"
                    )
    return settings.replaced(changes)
