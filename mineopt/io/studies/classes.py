"""Resource classes. Rock of a class that is no reserve is barren."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mineopt.mine.blocks import accepted_name, numbered_labels
from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Bools
from mineopt.runtime.errors import InputError, hint, nearest
from mineopt.runtime.names import fold
from mineopt.runtime.warnings import warn

MISSPELT = 0.8
"""How alike, from 0 to 1, a listed class must be to one of the table's to be its misspelling."""


def with_classes(rows: xr.Dataset, labels: NDArray[Any], settings: Settings) -> xr.Dataset:
    """Give the rows their classes, and take the metal out of those that do not count.

    Barren rock earns no price by the tonne. With no contaminant it would sweeten any blend, so it
    may not go where a grade has a maximum either.
    """
    codes, found = numbered_labels(labels)
    listed = settings.reserves.classes if settings.reserves else []
    spelling = {fold(label): label for label in (*found[::-1], *listed)}
    labels = np.array([spelling[fold(label)] for label in found], object)[codes]
    rows = rows.assign_coords({"class": xr.Variable("block", labels, fastpath=True)})
    if (counts := counted(rows, settings)).all():
        return rows
    rows["grade"] = rows.variables["grade"] * xr.Variable("block", counts)
    barred = np.zeros((len(counts), len(settings.places)), bool)
    has_a_dump = any(place.is_dump for place in settings.places.values())
    for d, (name, place) in enumerate(settings.places.items()):
        if sells := np.max(place.price) > 0:
            share = np.broadcast_to(1.0 * counts[:, None], rows["grade"].shape[:2])
            rows[accepted_name(name)] = ("block", "scenario"), share
        blends = any(limit.max is not None for limit in place.grades.values())
        barred[:, d] = ~counts & (has_a_dump and not place.is_dump and (sells or blends))
    if barred.any():
        barred |= rows["forbidden"].values if "forbidden" in rows else False
        rows["forbidden"] = ("block", "destination"), barred
    return rows


def counted(rows: xr.Dataset, settings: Settings) -> Bools:
    """Mark the rows whose metal counts."""
    codes, found = numbered_labels(rows["class"].values)
    counts: Bools = np.isin(found, settings.reserves.classes if settings.reserves else found)[codes]
    return counts


def check_classes(settings: Settings, found: set[str], origin: str) -> None:
    """Name each listed class that no block has. It is an error if it looks misspelt, or all are."""
    listed = settings.reserves.classes if settings.reserves else []
    others = sorted(found - set(listed))
    for label in (each for each in listed if each not in found):
        absent = f"{origin}: reserves.classes: no block is of the class '{label}'"
        if found.isdisjoint(listed) or nearest(label, others, likeness=MISSPELT):
            raise InputError(f"{absent}; {hint(label, sorted(found))}")
        warn("%s", absent)
