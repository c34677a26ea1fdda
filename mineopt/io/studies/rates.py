"""The costs and recoveries that differ by block: columns, and tables by material."""

import numpy as np
import xarray as xr

from mineopt.io.tables.columns import Table
from mineopt.mine.blocks import gone_in, materials_in, numbered_labels
from mineopt.mine.settings.rates import is_by_block
from mineopt.mine.settings.study import Settings
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError, listing
from mineopt.runtime.names import fold


def rate_columns(table: Table, settings: Settings, gone: Bools) -> dict[str, Floats]:
    """By key: rows x scenarios, or rows x 1. A block that is `gone` needs no number."""
    found = {}
    for key, column in settings.rates().items():
        if not (is_by_block(key, column) and isinstance(column, str)):
            continue
        name, missing = ".".join(key), [*settings.blocks.missing, *[""] * bool(gone.any())]
        numbers = table.numbers(column, name, missing=missing or None)
        wrong, need = np.isnan(numbers) & ~gone[:, None], "a number for every block"
        if key[2:3] == ("recovery",) and not wrong.any():
            wrong, need = ((numbers < 0) | (numbers > 1)) & ~gone[:, None], "numbers from 0 to 1"
        if wrong.any():
            row, scenario = np.argwhere(wrong)[0]
            held = numbers[row, scenario]
            cell = "has no data" if np.isnan(held) else f"holds {held:g}"
            where = table.sheets[min(scenario, len(table.sheets) - 1)].at(int(row))
            raise InputError(f"{where}: column '{column}' {cell}; {name} needs {need}")
        found[name] = np.nan_to_num(numbers)
    return found


def with_material_rates(blocks: xr.Dataset, settings: Settings, origin: str) -> xr.Dataset:
    """Each table by material as a variable. A plant needs entries only for what it accepts."""
    tables = {key: own for key, own in settings.rates().items() if isinstance(own, dict)}
    if not tables:
        return blocks
    codes, materials = numbered_labels(materials_in(blocks))
    present = np.bincount(codes[~gone_in(blocks)].ravel(), minlength=len(materials)) > 0
    for key, entries in tables.items():
        accepts = settings.destinations[key[1]].accepts if key[0] == "destinations" else None
        folded = {fold(material): each for material, each in entries.items()}
        numbers = np.array([entries.get(m, folded.get(fold(m), np.nan)) for m in materials])
        for material in materials[np.isnan(numbers) & present]:
            if accepts is None or material in accepts:
                raise InputError(
                    f"{origin}: {'.'.join(key)}: has no entry for the material '{material}'; "
                    f"it has {listing(entries)}"
                )
        own = np.broadcast_to(np.nan_to_num(numbers)[codes], blocks["material"].shape)
        blocks = blocks.assign({".".join(key): (("block", "scenario"), own)})
    return blocks
