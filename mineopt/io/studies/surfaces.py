"""The blocks that lie above a topography or an as-mined surface."""

import numpy as np
import pandas as pd

from mineopt.io.surface_files import SAME_HEIGHT, Surface
from mineopt.mine.geometry.lattice import SAMPLE
from mineopt.mine.labels import has_coordinates
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

ON_IT = 1e-12
"""A centre that is this share of the highest z from the surface lies on it, and stays."""
TRIANGLES_AT_ONCE = 50_000


def above_surface(mine: Mine, surface: Surface) -> Bools:
    """Return the blocks whose centres lie above the surface.

    It is flat within its own triangles, or else within a triangulation of its points. Beyond its
    outline it reaches as far as one block, or one gap between its points.
    """
    from scipy.spatial import KDTree

    where = f"{mine.origin}: blocks.surface"
    if not has_coordinates(mine):
        raise InputError(f"{where}: needs the blocks' coordinates")
    x, y, z = (mine.blocks[axis].values for axis in "xyz")
    column, places = pd.factorize(x + 1j * y)
    centre, heights = surface.points[:2].mean(axis=1), surface.points[2]
    plan = np.column_stack([places.real, places.imag]) - centre
    points = surface.points[:2].T - centre
    if surface.triangles is None:
        level = _between_points(points, heights, plan)
    else:
        level = _on_triangles(points, heights, surface.triangles, plan, centre, where)
    tree, outside = KDTree(points), np.flatnonzero(np.isnan(level))
    reach = np.hypot(*mine.grid.step[:2]) if mine.grid else 0
    if surface.triangles is None:
        reach = max(reach, np.median(tree.query(points[:: 1 + len(points) // SAMPLE], 2)[0][:, 1]))
    distance, nearest = tree.query(plan[outside])
    level[outside] = np.where(distance <= reach, heights[nearest], np.nan)
    if (uncovered := np.isnan(level)).all():
        raise InputError(f"{where}: lies over none of the blocks; check its coordinates")
    if uncovered.any():
        warn("%s: misses %d columns of blocks, which stay whole", where, uncovered.sum())
    height = (z - level[column]) * (-1 if mine.settings.blocks.z_down else 1)
    gone: Bools = height > ON_IT * np.abs(z).max()
    return gone


def _between_points(points: Floats, heights: Floats, plan: Floats) -> Floats:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    try:
        return np.asarray(LinearNDInterpolator(points, heights)(plan))
    except (QhullError, ValueError):  # too few points, or all on one line
        return np.full(len(plan), np.nan)


def _on_triangles(
    points: Floats, heights: Floats, triangles: Ints, plan: Floats, centre: Floats, where: str
) -> Floats:
    """Return the level at each place of the `plan`, or NaN where no triangle covers it."""
    from scipy.spatial import KDTree

    tree, places, flat = KDTree(plan), plan @ [1, 1j], points @ [1, 1j]
    low, high = np.full(len(plan), np.nan), np.full(len(plan), np.nan)
    upright = np.zeros(len(plan), bool)
    for start in range(0, len(triangles), TRIANGLES_AT_ONCE):
        batch = triangles[start : start + TRIANGLES_AT_ONCE]
        corners = flat[batch]
        middle = corners.mean(axis=1)
        radius = np.abs(corners - middle[:, None]).max(axis=1) * (1 + 1e-9)
        near = tree.query_ball_point(np.column_stack([middle.real, middle.imag]), radius)
        face = np.repeat(np.arange(len(batch)), [len(each) for each in near])
        place = np.concatenate(near).astype(np.int64)
        arms = corners[face] - places[place, None]
        # Twice the area that the place makes with the side opposite each corner.
        areas = (np.roll(arms, -1, axis=1).conj() * np.roll(arms, -2, axis=1)).imag
        whole, small = areas.sum(axis=1), 1e-9 * radius[face] ** 2
        inside = (areas * np.sign(whole)[:, None] >= -small[:, None]).all(axis=1) & (
            abs(whole) > small
        )
        level = (areas * heights[batch[face]]).sum(axis=1)[inside] / whole[inside]
        np.fmin.at(low, place[inside], level)
        np.fmax.at(high, place[inside], level)
        upright[place[(abs(areas) <= small[:, None]).all(axis=1)]] = True  # a wall joins two levels
    if (double := (high - low > SAME_HEIGHT) & ~upright).any():
        east, north = plan[double.argmax()] + centre
        raise InputError(
            f"{where}: has two heights at ({east:.10g}, {north:.10g}), as a solid or two surfaces "
            "have; save the one surface alone, on a layer for blocks.surface_layer"
        )
    return high
