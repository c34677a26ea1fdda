"""The ground after each period or phase, as a CSV of points and as a DXF of triangles."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mineopt.io.tables.formulas import guard_text
from mineopt.mine.geometry.cells import ROCK, Cells
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints

SURFACE_KINDS = (".csv", ".dxf")
COLOURS = 6
"""How many of DXF's colours are used, as the first are the bright ones."""


def ground_levels(cells: Cells, step: Ints, count: int) -> Floats:
    """Return the centre of each column's top, over (0 to `count` steps) x 3 x the plan's cells.

    `step` says when each block is taken, from 1, and is 0 if it stays. A column with no
    block has no level, and is NaN.
    """
    box = cells.box()
    taken = np.append(np.where(step > 0, step, count + 1), [count + 1, 0])[box]
    # A column that is mined out to its last block still has ground under it.
    floor = np.full(box.shape[:2], np.nan)
    x, y, z = cells.place[:, cells.place[0] >= 0]
    np.fmin.at(floor, (x, y), z)
    floor[box[..., 0] == ROCK] = 0
    across, along = np.indices(box.shape[:2]).reshape(2, -1)
    levels = np.empty((count + 1, 3, *box.shape[:2]))
    for done, level in enumerate(levels):
        height = np.maximum(((taken > done) * np.arange(1, box.shape[2] + 1)).max(axis=2), floor)
        level[:] = cells.grid.centres(
            np.array([across, along, np.nan_to_num(height).ravel() - 0.5])
        ).reshape(level.shape)
        level[2, np.isnan(height)] = np.nan
    return levels


def surfaces_of(mine: Mine, step: Ints, count: int) -> dict[str, Floats]:
    """Return each deposit's `ground_levels`, by its name."""
    return {name: ground_levels(own.cells, step[span], count) for name, span, own in mine.deposits}


def write_surfaces(surfaces: Mapping[str, Floats], name: str, path: Path, kind: str) -> None:
    """Write what `surfaces_of` gives. `name` is `period` or `phase`."""
    (_write_triangles if kind == ".dxf" else _write_points)(surfaces, name, path)


def _write_points(surfaces: Mapping[str, Floats], name: str, path: Path) -> None:
    tables = []
    for deposit, levels in surfaces.items():
        columns: dict[str, Any] = {"deposit": guard_text(deposit)} if deposit else {}
        columns[name] = np.arange(len(levels)).repeat(levels[0, 0].size)
        tables.append(
            pd.DataFrame(columns | {a: levels[:, at].ravel() for at, a in enumerate("xyz")})
        )
    pd.concat(tables).dropna().to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def _write_triangles(surfaces: Mapping[str, Floats], name: str, path: Path) -> None:
    """Write triangles as 3DFACE, the one kind of surface that every DXF reader takes.

    Each step of each deposit has a layer of its own.
    """
    from ezdxf.addons.r12writer import r12writer

    with r12writer(path) as drawing:
        for number, (deposit, levels) in enumerate(surfaces.items(), 1):
            faces = _faces(known := np.isfinite(levels[0, 2]))
            for step, ground in enumerate(levels):
                layer = f"deposit_{number}_" * bool(deposit) + (
                    f"{name}_{step}" if step else "original"
                )
                for triangle in ground[:, known].T[faces].tolist():
                    drawing.add_3dface(triangle, layer=layer, color=1 + step % COLOURS)


def _faces(known: Bools) -> Ints:
    """Return the triangles between the columns that have a level, by their numbers among those."""
    number = np.where(known, known.cumsum().reshape(known.shape) - 1, -1)
    corners = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    halves = (
        np.stack([corners[at] for at in half], axis=-1).reshape(-1, 3)
        for half in ((0, 1, 2), (0, 2, 3))
    )
    faces = np.vstack(list(halves))
    return faces[(faces >= 0).all(axis=1)]
