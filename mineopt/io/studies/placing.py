"""Putting each row in its cell, and naming the rows that fit none."""

import logging
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mineopt.io.tables.headings import Parents, stated_parents
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.geometry.lattice import (
    OFF_CENTRE,
    Grid,
    find_rotation,
    is_tilted,
    spacing,
    turned,
)
from mineopt.mine.settings import Blocks
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.ceilings import MOST_CELLS
from mineopt.runtime.errors import InputError, listing
from mineopt.runtime.warnings import warn

log = logging.getLogger(__name__)

FEW = 0.01
"""Up to this share of the rows can be strays. More are a sign of another grid."""
EMPTIEST = 2000
"""The most cells for each block that a grid of over a million cells may have."""


class ApartError(InputError):
    """A few rows lie on the grid, but above or beside the rest."""


class StrayError(InputError):
    """A few rows lie off a grid that is otherwise sound."""


class OriginError(InputError):
    """The sub-blocks do not show where their parent cells lie."""


class Placed(NamedTuple):
    """The `rows` that are kept, and their cells: 3 x rows, from 0, z upward."""

    grid: Grid
    rows: Ints
    cells: Ints


class _Fit(NamedTuple):
    rotation: float
    step: Floats
    anchor: Floats
    cells: Floats
    off: Bools
    """Marks the coordinates that lie off the grid, over 3 x rows."""
    guessed: tuple[str, ...] = ()
    """The axes along which the sub-blocks would fit more than one grid of parents."""

    @property
    def misfits(self) -> float:
        return float(self.off.any(axis=0).mean())


def place(points: Floats, extents: Floats | None, keys: Blocks, sheet: Sheet) -> Placed:
    """Put each row in its cell. With `extents`, the rows are sub-blocks of their cells."""
    try:
        return _place(points, extents, keys, sheet)
    except InputError:
        if extents is None and keys.coordinates == "centre" and is_tilted(points):
            raise InputError(
                f"{sheet.name}: the grid is tilted, as no block lies straight above another; "
                "benches must be level, so regrid the model with no dip or plunge"
            ) from None
        raise


def _place(points: Floats, extents: Floats | None, keys: Blocks, sheet: Sheet) -> Placed:
    parents = Parents(None, None) if extents is None else stated_parents(sheet)
    fitted = partial(_fit, points, extents, keys, parents)
    fit = fitted(keys.rotation or 0.0)
    if fit.misfits > FEW and keys.rotation is None and keys.coordinates == "centre":
        # The points show the axes, and only the sizes of oblong blocks show which one is x.
        found = find_rotation(_alike(points, extents))[0]
        turns = [found, round(found - math.copysign(90, found), 4)] if found else [found]
        other = fitted(turns[0])
        if other.misfits > FEW:
            other = min(other, fitted(turns[-1]), key=lambda f: f.misfits)
        if other.misfits < fit.misfits / 2:
            log.info("%s: the grid is rotated by %g degrees", sheet.name, other.rotation)
            fit = other
    rows = _without_strays(fit, points, extents is not None, keys, sheet)
    if fit.guessed:
        raise OriginError(
            f"{sheet.name}: the sub-blocks fit more than one grid of parent cells along "
            f"{' and '.join(fit.guessed)}; give the centre of any one parent cell in blocks.origin"
        )
    cells = fit.cells if len(rows) == points.shape[1] else fit.cells[:, rows]
    low, high = cells.min(axis=1), cells.max(axis=1)
    if keys.z_down:
        low[2] = high[2]
    step = fit.step * [1, 1, -1 if keys.z_down else 1]
    whole = np.abs(cells - low[:, None]).astype(np.int32)
    for name, along, each in zip("xyz", whole, fit.step, strict=True):
        if (stride := np.gcd.reduce(np.flatnonzero(np.bincount(along)))) > 1:
            raise InputError(
                f"{sheet.name}: no two blocks touch along {name}: they stand {stride * each:g} "
                f"apart, not {each:g}; check blocks.size and blocks.coordinates"
            )
    size = np.array(keys.size) if keys.size else fit.step
    return Placed(Grid(fit.anchor + low * fit.step, step, size, fit.rotation), rows, whole)


def _alike(points: Floats, extents: Floats | None) -> Floats:
    """Keep the points of the commonest size, which line up along the grid's axes."""
    if extents is None:
        return points
    _, kind, counts = np.unique(extents[:2].prod(axis=0), return_inverse=True, return_counts=True)
    return points[:, kind == counts.argmax()]


def _fit(
    points: Floats, extents: Floats | None, keys: Blocks, parents: Parents, rotation: float
) -> _Fit:
    indexed = keys.coordinates == "index"
    aligned = points if indexed else turned(points, rotation)
    if indexed or keys.size:
        step = np.ones(3) if indexed else np.array(keys.size)
    elif extents is not None:
        step = extents.max(axis=1) if parents.size is None else parents.size
    else:
        step = spacing(aligned, 0.1 * find_rotation(points)[1] if rotation else 1e-6)
    room = OFF_CENTRE + (0.0 if extents is None else (1 - extents / step[:, None]) / 2)
    guessed: tuple[str, ...] = ()
    if keys.origin:
        anchor = turned(np.array(keys.origin), 0.0 if indexed else rotation)
    elif parents.corner is not None:
        anchor = turned(parents.corner, rotation) + step / 2
    elif extents is None:
        anchor = _median(aligned)
    else:
        centres, sure = zip(*map(_parent_centre, aligned, extents, step), strict=True)
        anchor = np.array(centres)
        guessed = tuple(axis for axis, known in zip("xyz", sure, strict=True) if not known)
    exact = (aligned - anchor[:, None]) / step[:, None]
    cells = np.rint(exact)
    exact -= cells
    off = np.abs(exact, out=exact) > room
    return _Fit(0.0 if indexed else rotation, step, anchor, cells, off, guessed)


def _median(points: Floats) -> Floats:
    """Return a median block's coordinates, so that a stray row is the one that gets named."""
    some = points[..., :: 1 + points.shape[-1] // 99_991]
    return np.asarray(np.quantile(some, 0.5, axis=-1, method="lower"))


def _parent_centre(along: Floats, extent: Floats, step: float) -> tuple[float, bool]:
    """Return the centre of a parent cell on one axis, and whether the sub-blocks show it.

    They do if one of them is as long as its parent, or if they fit only one grid, or if they fit
    a grid that they fill from end to end.
    """
    if (full := np.abs(extent / step - 1) < 2 * OFF_CENTRE).any():
        return float(_median(along[full])), True
    low, high = along - extent / 2, along + extent / 2
    pairs = np.unique(np.round((low - low.min()) / step % 1, 6) + 1j * np.round(extent / step, 6))
    starts, lengths = pairs.real, pairs.imag
    rounded = np.round(starts / (2 * OFF_CENTRE)) * 2 * OFF_CENTRE % 1
    shifts = np.unique(rounded, return_index=True)[1]
    fitting = [
        shift
        for shift in starts[shifts]
        if ((starts - shift + OFF_CENTRE) % 1 + lengths <= 1 + 2 * OFF_CENTRE).all()
    ]
    cells = (high.max() - low.min()) / step
    fills = bool(fitting) and fitting[0] == 0 and abs(cells - round(cells)) < OFF_CENTRE
    is_shown = bool(fills or len(fitting) < 2 or cells < 1)
    return low.min() + step * (0.5 + (fitting or [0])[0]), is_shown


def _without_strays(fit: _Fit, points: Floats, parts: bool, keys: Blocks, sheet: Sheet) -> Ints:
    off: Bools = np.any(fit.off, axis=0)
    apart = np.array([_apart(along, ~off) for along in fit.cells])
    far = apart > np.maximum(_spans(fit.cells, ~off & ~apart.any(axis=0)), 20)[:, None]
    strays: Bools = off | apart.any(axis=0)
    height = fit.cells[2] * (-1 if keys.z_down else 1)
    # A row beneath the rest is no free ore: the rock above it is there, or else it is a hole.
    afloat = strays & (apart[:2].any(axis=0) | (height > height.mean()))

    def cause(row: int) -> str:
        axis = int((fit.off if off[row] else apart)[:, row].argmax())
        given = f"{'xyz'[axis]} = {points[axis, row]:.10g}"
        if not off[row]:
            return f"{given} stands {apart[axis, row]:,.0f} cells from the rest"
        if parts:
            return f"the sub-block at {given} does not lie in one cell of {fit.step[axis]:g}"
        return f"{given} is not on a grid with steps of {fit.step[axis]:g}"

    rows = np.flatnonzero(strays)
    named = listing((f"{sheet.locate(row)}: {cause(row)}" for row in rows[:8].tolist()), 8, "; ")
    named += f" ({len(rows):,} rows in all)" if len(rows) > 8 else ""
    few = len(rows) <= max(FEW * len(strays), 1)
    if keys.strays == "drop" and few and len(rows):
        warn("%s: leaves out %s", sheet.name, named)
    elif off.any() or (far.any() and keys.strays != "keep"):
        if few and len(strays) > 50:
            raise StrayError(
                f'{sheet.name}, {named}; mend these rows, or set blocks.strays = "drop"'
            )
        raise InputError(
            f"{sheet.name}, {named}; check blocks.size, blocks.coordinates, blocks.rotation and "
            "blocks.extent" + ", and blocks.origin" * (parts or bool(keys.origin))
        )
    elif afloat.any() and keys.strays != "keep":
        raise ApartError(
            f'{sheet.name}, {named}; mend these rows, or set blocks.strays to "drop" or to "keep"'
        )
    else:
        strays[:] = False
    most = min(MOST_CELLS, max(1_000_000, EMPTIEST * len(strays)))
    if _spans(fit.cells, ~strays).prod() > most:
        axis, row = np.unravel_index((np.abs(fit.cells) * ~strays).argmax(), fit.cells.shape)
        raise InputError(
            f"{sheet.at(int(row))}: {'xyz'[axis]} = {points[axis, row]:.10g} stretches the grid "
            f"past {most:,} cells; check this row and blocks.size"
        )
    return np.flatnonzero(~strays)


def _spans(cells: Floats, chosen: Bools) -> Floats:
    spans: Floats = cells.max(axis=1, where=chosen, initial=0) + 1
    spans -= cells.min(axis=1, where=chosen, initial=0)
    return spans


def _apart(along: Floats, on_grid: Bools) -> Floats:
    """Return how far from the rest each row stands, if empty planes cut it off, and else 0."""
    planes, counts = np.unique(along[on_grid], return_counts=True)
    below, most = counts.cumsum(), min(FEW * counts.sum(), 10)
    cuts = np.flatnonzero(np.diff(planes) > 1)
    low = planes[cuts[below[cuts] <= most] + 1].max(initial=-np.inf)
    high = planes[cuts[counts.sum() - below[cuts] <= most]].min(initial=np.inf)
    distance: Floats = np.maximum(np.maximum(low - along, along - high), 0) * on_grid
    return distance
