"""Surfaces of the ground, as a CSV of points and as a DXF of triangles."""

from pathlib import Path

import numpy as np
import pandas as pd

from mineopt.runtime.arrays import Floats

SURFACE_KINDS = (".csv", ".dxf")
COLOURS = 6
"""How many of DXF's colours are used, as the first are the bright ones."""


def write_surfaces(levels: Floats, name: str, path: Path, kind: str) -> None:
    """Write `levels`, over steps x 3 x the cells along x and y. `name` is `period` or `phase`."""
    (_write_triangles if kind == ".dxf" else _write_points)(levels, name, path)


def _write_points(levels: Floats, name: str, path: Path) -> None:
    columns = {axis: levels[:, at].ravel() for at, axis in enumerate("xyz")}
    table = pd.DataFrame({name: np.arange(len(levels)).repeat(levels[0, 0].size)} | columns)
    table.dropna().to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def _write_triangles(levels: Floats, name: str, path: Path) -> None:
    """Write triangles as 3DFACE, the one kind of surface that every DXF reader takes.

    Each step has a layer of its own.
    """
    from ezdxf.addons.r12writer import r12writer

    known = np.isfinite(levels[0, 2])
    number = np.where(known, known.cumsum().reshape(known.shape) - 1, -1)
    corners = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    halves = (
        np.stack([corners[at] for at in part], axis=-1).reshape(-1, 3)
        for part in ((0, 1, 2), (0, 2, 3))
    )
    faces = np.vstack(list(halves))
    faces = faces[(faces >= 0).all(axis=1)]
    with r12writer(path) as drawing:
        for step, part in enumerate(levels):
            layer = f"{name}_{step}" if step else "original"
            for triangle in part[:, known].T[faces].tolist():
                drawing.add_3dface(triangle, layer=layer, color=1 + step % COLOURS)
