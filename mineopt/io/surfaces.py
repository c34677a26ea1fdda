"""The ground after each period or phase, as a CSV of points or a DXF of triangles and lines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mineopt.io.tables.formulas import guard_text
from mineopt.mine.geometry.cells import ROCK, Cells
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints

SURFACE_KINDS = (".csv", ".dxf")
COLOURS = 6
"""How many of DXF's colours are used, as the first are the bright ones."""
DXF_UNITS = {"ft": 2, "m": 6}
HEADER = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n{}\n0\nENDSEC\n"


class Ground(NamedTuple):
    """A deposit, the step at which each block is taken, and `ground_levels` by step."""

    mine: Mine
    step: Ints
    levels: dict[int, Floats]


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


def surfaces_of(mine: Mine, step: Ints, count: int, only: int | None = None) -> dict[str, Ground]:
    """Return each deposit's ground by its name, at every step or `only` at one."""
    found = {}
    for name, span, own in mine.deposits:
        levels = enumerate(ground_levels(own.cells, step[span], count))
        found[name] = Ground(own, step[span], {n: z for n, z in levels if only in (None, n)})
    return found


def write_surfaces(surfaces: Mapping[str, Ground], name: str, path: Path, kind: str) -> None:
    """Write what `surfaces_of` gives. `name` is `period`, `phase` or `pit`."""
    (_write_drawing if kind == ".dxf" else _write_points)(surfaces, name, path)


def _write_points(surfaces: Mapping[str, Ground], name: str, path: Path) -> None:
    tables = []
    for deposit, ground in surfaces.items():
        for step, level in ground.levels.items():
            columns: dict[str, Any] = {"deposit": guard_text(deposit)} if deposit else {}
            points = dict(zip("xyz", level.reshape(3, -1), strict=True))
            tables.append(pd.DataFrame(columns | {name: step} | points))
    pd.concat(tables).dropna().to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def _write_drawing(surfaces: Mapping[str, Ground], name: str, path: Path) -> None:
    """Write triangles as 3DFACE, the one kind of surface that every DXF reader takes.

    Each step of each deposit has a layer for those, and one for the outlines of its benches.
    """
    from ezdxf.addons.r12writer import r12writer

    tables = [(each.mine.settings.blocks, each.mine.minelib) for each in surfaces.values()]
    units = {
        0 if cells or k.coordinates == "index" else DXF_UNITS[k.length_unit] for k, cells in tables
    }
    with path.open("w", encoding="ascii") as file:
        file.write(HEADER.format(units.pop() if len(units) == 1 else 0))
        with r12writer(file) as drawing:
            for number, (deposit, ground) in enumerate(surfaces.items(), 1):
                for step, level in ground.levels.items():
                    layer = f"deposit_{number}_" * bool(deposit) + (
                        f"{name}_{step}" if step else "original"
                    )
                    colour, known = 1 + step % COLOURS, np.isfinite(level[2])
                    for triangle in level[:, known].T[_faces(known)].tolist():
                        drawing.add_3dface(triangle, layer=layer, color=colour)
                    for ring in _bench_outlines(
                        ground.mine.cells, (ground.step > 0) & (ground.step <= step)
                    ):
                        drawing.add_polyline(
                            ring.tolist(), closed=True, layer=f"{layer}_benches", color=colour
                        )


def _bench_outlines(cells: Cells, mined: Bools) -> Iterator[Floats]:
    """Give the corners of each ring around what is mined of a bench, at the bench's floor."""
    box = np.append(mined, [False, False])[cells.box()]
    for bench in np.flatnonzero(box.any(axis=(0, 1))):
        for ring in _rings(box[..., bench]):
            yield cells.grid.centres(np.vstack([ring.T, np.full(len(ring), bench)]) - 0.5).T


def _rings(inside: Bools) -> Iterator[Ints]:
    """Give the corners of each ring along the cells' edges, which has the inside on its left."""
    padded, onward = np.pad(inside, 1), defaultdict(list)
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    for side, away in enumerate([(0, 1), (-1, 0), (0, -1), (1, 0)]):
        cells = np.argwhere(padded & ~np.roll(padded, away, (0, 1))) - 1
        for start, end in zip(
            (cells + corners[side]).tolist(), (cells + corners[side + 1]).tolist(), strict=True
        ):
            onward[tuple(start)].append(tuple(end))
    for start in list(onward):
        while onward[start]:
            points = [start]
            while (following := onward[points[-1]].pop()) != start:
                points.append(following)
            ring = np.array(points)
            yield ring[(np.roll(ring, 1, 0) + np.roll(ring, -1, 0) != 2 * ring).any(axis=1)]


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
