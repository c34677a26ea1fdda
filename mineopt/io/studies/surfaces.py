"""A topography or an as-mined surface, as a table of points."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from mineopt.io.tables.delimited import NoHeaderError
from mineopt.io.tables.formats import read_sheets
from mineopt.io.tables.roles import block_keys
from mineopt.io.tables.survey import columns_of
from mineopt.mine.geometry.lattice import SAMPLE
from mineopt.mine.labels import has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.settings.blocks import Blocks
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError

log = logging.getLogger(__name__)

ON_IT = 1e-12
"""A centre that is this share of the highest z from the surface lies on it, and stays."""


def read_surface(path: Path, keys: Blocks) -> Floats:
    """3 x points. The columns are x, y and z, or are named as the block table's, or are three."""
    try:
        sheet = read_sheets(path, Blocks())[0]
    except NoHeaderError as error:
        if error.width != 3:
            raise
        sheet = read_sheets(path, Blocks(columns=list("xyz")))[0]
    guessed = block_keys(sheet, columns_of(sheet))
    choices = (list("xyz"), [keys.x, keys.y, keys.z], [str(guessed.get(a, a)) for a in "xyz"])
    names = next((own for own in choices if all(map(sheet.has, own))), choices[0])
    points = np.array([sheet.numbers(name, "blocks.surface") for name in names])
    if not points.size:
        raise InputError(f"{sheet.name}: blocks.surface needs at least one point")
    return points


def above_surface(mine: Mine, surface: Floats) -> Bools:
    """The blocks whose centres lie above it. It is flat between its points, as in a triangulation.

    Beyond its outline it reaches as far as one block, or one gap between its points.
    """
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    where = f"{mine.origin}: blocks.surface"
    if not has_coordinates(mine):
        raise InputError(f"{where}: needs the blocks' coordinates")
    x, y, z = (mine.blocks[axis].values for axis in "xyz")
    column, places = pd.factorize(x + 1j * y)
    centre = surface[:2].mean(axis=1)
    plan, points = np.column_stack([places.real, places.imag]) - centre, surface[:2].T - centre
    try:
        level = LinearNDInterpolator(points, surface[2])(plan)
    except (QhullError, ValueError):  # too few points, or all on one line
        level = np.full(len(plan), np.nan)
    tree, outside = KDTree(points), np.flatnonzero(np.isnan(level))
    gap = np.median(tree.query(points[:: 1 + len(points) // SAMPLE], 2)[0][:, 1])
    cell = np.hypot(*mine.grid.step[:2]) if mine.grid else 0
    distance, nearest = tree.query(plan[outside])
    level[outside] = np.where(distance <= max(cell, gap), surface[2, nearest], np.nan)
    if (uncovered := np.isnan(level)).all():
        raise InputError(f"{where}: lies over none of the blocks; check its coordinates")
    if uncovered.any():
        log.warning("%s: misses %d columns of blocks, which stay whole", where, uncovered.sum())
    height = (z - level[column]) * (-1 if mine.settings.blocks.z_down else 1)
    gone: Bools = height > ON_IT * np.abs(z).max()
    return gone
