"""A regular grid, and inferring its steps and its rotation from points."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.runtime.arrays import Floats, Ints

OFF_CENTRE = 0.02
"""How far from a cell's centre, in cells, a rounded coordinate may lie."""
SAMPLE = 20_000
BINS, SAME_STEP = 20, 0.04
"""Gaps between points are counted in so many bins for each factor of e, and agree within 4%."""


class Grid(NamedTuple):
    """A regular grid. `origin` is the centre of cell (0, 0, 0) along the grid's own axes.

    `step` is in the units of the coordinates, and negative for a z that grows downward. `size` is a
    cell's true size. `rotation` turns east into the grid's x axis, in degrees anticlockwise.
    """

    origin: Floats
    step: Floats
    size: Floats
    rotation: float = 0.0

    def centres(self, cells: Ints | Floats) -> Floats:
        """Return the centres of cells in the user's coordinates, over 3 x blocks."""
        return turned(self.origin[:, None] + self.step[:, None] * cells, -self.rotation)

    def cells(self, points: Floats) -> Ints:
        """Return the cells in which points lie, which undoes `centres`."""
        exact = (turned(points, self.rotation) - self.origin[:, None]) / self.step[:, None]
        return np.rint(exact).astype(np.int64)

    def coarser(self, factors: list[int]) -> "Grid":
        origin = self.origin + self.step * (np.array(factors) - 1) / 2
        return Grid(origin, self.step * factors, self.size * factors, self.rotation)


def turned(points: Floats, rotation: float) -> Floats:
    """Express points along the axes of a grid with this rotation."""
    if not rotation:
        return points
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    rotated: Floats = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ points
    return rotated


def spacing(points: Floats, noise: float = 1e-6) -> Floats:
    """Return the commonest step along each axis; an axis with one cell borrows another's."""
    steps = {}
    for axis, along in enumerate(points):
        levels = np.unique(along)
        plane = np.append(0, np.cumsum(np.diff(levels) > noise))
        gaps = np.diff(np.bincount(plane, levels) / np.bincount(plane))
        if len(gaps):
            kinds, counts = np.unique(np.rint(np.log(gaps) * BINS), return_counts=True)
            usual = np.median(gaps[np.rint(np.log(gaps) * BINS) == kinds[counts.argmax()]])
            # Rounded coordinates make the gaps differ a little.
            steps[axis] = round(float(gaps[np.abs(gaps / usual - 1) < SAME_STEP].mean()), 9)
    return np.array([steps.get(axis, next(iter(steps.values()), 1.0)) for axis in range(3)])


def find_rotation(points: Floats) -> tuple[float, float]:
    """Find the direction, from -45 to 45 degrees, and the distance of most neighbours."""
    from scipy.spatial import KDTree

    plan = np.unique(points[0] + 1j * points[1])
    if len(plan) < 4:
        return 0.0, 0.0
    tree, some = KDTree(np.column_stack([plan.real, plan.imag])), plan[:: 1 + len(plan) // SAMPLE]
    nearest = tree.query(np.column_stack([some.real, some.imag]), 2)[1][:, 1]
    apart = plan[nearest] - some
    fourfold = (apart / np.abs(apart)) ** 4
    degree = np.rint(np.angle(fourfold, deg=True) / 4).astype(int) % 90
    usual = (
        np.abs(np.angle(fourfold / np.exp(4j * np.radians(np.bincount(degree).argmax())))) < 0.15
    )
    rotation = round(float(np.angle(fourfold[usual].mean(), deg=True)) / 4, 4)
    return rotation + 0.0, float(np.median(np.abs(apart[usual])))


def is_tilted(points: Floats) -> bool:
    """Tell whether points lie at even distances on several levels, but form no upright columns."""
    from scipy.spatial import KDTree

    count = points.shape[1]
    if (
        count < 8
        or not np.ptp(points[2])
        or len(np.unique(points[0] + 1j * points[1])) < 0.9 * count
    ):
        return False
    apart = KDTree(points.T).query(points.T[:: 1 + count // SAMPLE], 2)[0][:, 1]
    usual = np.median(apart)
    return bool(np.mean(np.abs(apart - usual) < OFF_CENTRE * usual) > 0.9)


def cells_of(points: Floats, rotation: float = 0.0) -> tuple[Ints, Floats]:
    """Return the cells of points that are known to lie on a grid, and the step along each axis."""
    noise = 0.1 * find_rotation(points)[1] if rotation else 1e-6
    aligned = turned(points, rotation)
    step = spacing(aligned, noise)
    return np.rint((aligned - aligned.min(axis=1, keepdims=True)) / step[:, None]).astype(
        np.int64
    ), step
