"""Where each block may go."""

import re

import numpy as np
import xarray as xr

from mineopt.mine.blocks import gone_in, materials_in, numbered_labels, piled_in
from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError, hint, nearest
from mineopt.runtime.names import fold
from mineopt.runtime.warnings import warn

MISSPELT = 0.85
"""How alike, from 0 to 1, a label must be to a material to count as its misspelling."""
TIE = 1e-10
"""Values this near are equal, or the order of a sum would choose a block's destination."""


def check_accepts(settings: Settings, blocks: xr.Dataset, origin: str) -> None:
    """Name each accepted material that no block has.

    Simulations may well lack a rare one. It is an error only if it looks misspelt, or if it leaves
    its destination with none while the data has a material that the study never names.
    """
    materials = list(numbered_labels(materials_in(blocks))[1])
    named = {label for place in settings.places.values() for label in place.accepts or ()}
    unnamed = [label for label in materials if label not in named]
    for name, destination in settings.places.items():
        accepts = destination.accepts or []
        for label in (each for each in accepts if each not in materials):
            where = f"{origin}: destinations.{name}.accepts"
            absent = f"{where}: no block is of the material '{label}'"
            if _misspelt(label, materials) or (unnamed and not set(accepts) & set(materials)):
                raise InputError(f"{absent}; {hint(label, materials)}")
            warn("%s%s", absent, f"; {hint(label, unnamed)}" if unnamed else "")


def _misspelt(label: str, materials: list[str]) -> bool:
    """Tell whether a label is near a material, and is no code or other mix of their words."""
    words = {word for material in materials for word in fold(material).split("_")}
    if re.search(r"\d", label) or words.issuperset(fold(label).split("_")):
        return False
    return nearest(label, materials, likeness=MISSPELT) is not None


def accepted(settings: Settings, blocks: xr.Dataset, origin: str) -> Bools:
    """Mark the destinations that take each block, over blocks x scenarios x destinations."""
    shape = (blocks.sizes["block"], blocks.sizes["scenario"], len(settings.places))
    routes = np.ones(shape, dtype=bool)
    flowsheet, names = settings.flowsheet, list(settings.places)
    if "material" in blocks:
        codes, materials = numbered_labels(materials_in(blocks))
        takes = np.ones((len(materials), shape[2]), dtype=bool)
        for d, name in enumerate(names):
            if (labels := flowsheet.accepts(name)) is not None:
                takes[:, d] = [label in labels for label in materials]
        routes[:] = takes[codes]
    # With a grade of 0 in every contaminant, a block with no data would sweeten any blend.
    dumps = [place.is_dump for place in settings.places.values()]
    if "no_data" in blocks and any(dumps):
        routes[blocks["no_data"].values > 0] = dumps
    if "forbidden" in blocks:
        reaches = np.array([np.isin(names, flowsheet.gets_rock_of(name)) for name in names])
        routes &= ~(blocks["forbidden"].values @ reaches.T)[:, None]
    routes &= _from_a_pit(settings)
    if (gone := gone_in(blocks)).any():  # whatever they were made of
        routes[gone] = np.arange(shape[2]) == _from_a_pit(settings).argmax()
    if (piled := piled_in(blocks)).any():
        routes[piled] = blocks["pile"].values[piled, :, None] == np.arange(shape[2])
    if "material" in blocks and (homeless := ~routes.any(axis=2)).any():
        block, scenario = divmod(int(homeless.argmax()), shape[1])
        when = f" in scenario {scenario + 1}" if shape[1] > 1 else ""
        raise InputError(
            f"{origin}: destinations.*.accepts: no destination accepts "
            f"'{blocks['material'].values[block, scenario]}', the material of block "
            f"{block}{when}"
        )
    return routes


def _from_a_pit(settings: Settings) -> Bools:
    """Mark the destinations that take anything straight from a pit."""
    return np.array([place.accepts != [] for place in settings.places.values()])


def restricted(blocks: xr.Dataset) -> bool:
    """Tell whether some block may be barred from some destination."""
    return any(name in blocks for name in ("material", "no_data", "forbidden", "gone"))


def accepted_in_all(settings: Settings, blocks: xr.Dataset, origin: str) -> Bools:
    """Mark the destinations that take each block in every scenario."""
    if not restricted(blocks):
        return np.tile(_from_a_pit(settings), (blocks.sizes["block"], 1))
    allowed: Bools = np.all(accepted(settings, blocks, origin), axis=1)
    if "material" in blocks and not allowed.any(axis=1).all():
        block = int(allowed.any(axis=1).argmin())
        materials = dict.fromkeys(blocks["material"].values[block])
        kinds = " and ".join(f"'{label}'" for label in materials)
        raise InputError(
            f"{origin}: destinations.*.accepts: block {block} needs one destination that "
            f"accepts {kinds}, and there is none; the formulation smsc routes by scenario"
        )
    return allowed


def keep_best(values: Floats, allowed: Bools) -> Bools:
    """Keep only each block's most valuable allowed destination, the first where several tie."""
    values = np.where(allowed, values, -np.inf)
    most = values.max(axis=1, keepdims=True)
    best = (values >= most - TIE * np.abs(most)).argmax(axis=1)
    only: Bools = allowed & (np.arange(values.shape[1]) == best[:, None])
    return only
