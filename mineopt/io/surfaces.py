"""Surfaces of the ground, as a CSV of points and as a DXF mesh."""

from pathlib import Path

import numpy as np
import pandas as pd

from mineopt.runtime.arrays import Floats

SURFACE_KINDS = (".csv", ".dxf")
COLOURS = 6
"""DXF's first colours are the bright ones."""


def write_surfaces(levels: Floats, name: str, path: Path, kind: str) -> None:
    """`levels` is steps x 3 x cells along x and y. `name` is `period` or `phase`."""
    (_write_meshes if kind == ".dxf" else _write_points)(levels, name, path)


def _write_points(levels: Floats, name: str, path: Path) -> None:
    columns = {axis: levels[:, at].ravel() for at, axis in enumerate("xyz")}
    table = pd.DataFrame({name: np.arange(len(levels)).repeat(levels[0, 0].size)} | columns)
    table.dropna().to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def _write_meshes(levels: Floats, name: str, path: Path) -> None:
    """A mesh of triangles for each step, on a layer of its own."""
    from ezdxf.filemanagement import new

    drawing, known = new("R2010", units=0), np.isfinite(levels[0, 2])
    number = np.where(known, known.cumsum().reshape(known.shape) - 1, -1)
    corners = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    halves = (
        np.stack([corners[at] for at in own], axis=-1).reshape(-1, 3)
        for own in ((0, 1, 2), (0, 2, 3))
    )
    faces = np.vstack(list(halves))
    for step, own in enumerate(levels):
        layer = f"{name}_{step}" if step else "original"
        drawing.layers.add(layer, color=1 + step % COLOURS)
        with drawing.modelspace().add_mesh({"layer": layer}).edit_data() as mesh:
            mesh.vertices, mesh.faces = (
                own[:, known].T.tolist(),
                faces[(faces >= 0).all(axis=1)].tolist(),
            )
    drawing.saveas(path)
