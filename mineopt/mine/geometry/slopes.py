"""Slope rules as cell offsets (x, y, z) from a block to its predecessors, z upward."""

from collections.abc import Sequence

import numpy as np

from mineopt.mine.settings import Slope
from mineopt.runtime.arrays import Floats, Ints

Walls = float | Sequence[Sequence[float]]
"""One angle, or pairs of an azimuth and the angle of the wall that stands in that direction."""


def slope_offsets(
    slope: Slope, size: Sequence[float], shape: Sequence[int], rotation: float = 0.0
) -> Ints:
    if slope.angle is None:
        return pattern_offsets(str(slope.pattern))
    assert not isinstance(slope.angle, str)
    return cone_offsets(slope.angle, slope.benches, size, shape, rotation)


def pattern_offsets(pattern: str) -> Ints:
    """Return the cross ("1:5") or the square ("1:9") of cells on the bench above."""
    most = {"1:5": 1, "1:9": 2}[pattern]
    sides = (-1, 0, 1)
    return np.array([(x, y, 1) for y in sides for x in sides if abs(x) + abs(y) <= most])


def cone_offsets(
    walls: Walls,
    benches: int,
    size: Sequence[float],
    shape: Sequence[int],
    rotation: float = 0.0,
    others: Sequence[Walls] = (),
) -> Ints:
    """Return the cells whose centres lie in the cone, less those that are a sum of two others.

    The second of the two must also lie in the cones of the `others`, as the block between may be
    of their domain. Offsets longer than a grid of this `shape` are left out.
    """
    benches = min(benches, shape[2] - 1)

    def benches_to(x: Ints, y: Ints, rules: Sequence[Walls]) -> Floats:
        """Return how far up the cone reaches these columns. Centres on the cone count."""
        east, north = x * size[0], y * size[1]
        azimuth = np.degrees(np.arctan2(east, north)) - rotation
        angle = np.max([_angles(rule, azimuth) for rule in rules], axis=0)
        height: Floats = np.hypot(east, north) * np.tan(np.radians(angle)) / size[2]
        return height / (1 + 1e-9)

    run = size[2] / np.tan(np.radians(_angles(walls, np.arange(0, 360, 0.5)).min() * 0.99))
    reach_x, reach_y = (int(min(benches * run / size[i], shape[i] - 1)) for i in (0, 1))
    y, x = np.mgrid[-reach_y : reach_y + 1, -reach_x : reach_x + 1]
    height = benches_to(x, y, [walls])

    kept: list[tuple[int, int, int]] = []
    for level in range(1, benches + 1):
        # Each offset of the cone is a sum of kept ones, so it is enough to try those first.
        open_x, open_y = x[height <= level], y[height <= level]
        for dx, dy, dz in kept:
            beyond = benches_to(open_x - dx, open_y - dy, [walls, *others]) > level - dz
            open_x, open_y = open_x[beyond], open_y[beyond]
        kept += [(int(dx), int(dy), level) for dx, dy in zip(open_x, open_y, strict=True)]
    return np.array(kept, dtype=np.int64).reshape(-1, 3)


def distinct_cones(
    angles: Floats, benches: int, size: Sequence[float], shape: Sequence[int]
) -> tuple[list[float], Ints]:
    """Group angles whose cones hold the same cells. Return one angle of each group, and the groups.

    A cone changes only at an angle at which its wall passes through a cell's centre.
    """
    benches = max(min(benches, shape[2] - 1), 1)
    run = benches * size[2] / np.tan(np.radians(angles.min() * 0.99))
    x, y = (size[i] * np.arange(int(min(run / size[i], shape[i] - 1)) + 1) for i in (0, 1))
    rises = size[2] * np.arange(1, benches + 1) * (1 + 1e-9)
    critical = np.unique(np.degrees(np.arctan2(rises[:, None, None], np.hypot(x[:, None], y))))
    _, first, group = np.unique(
        np.searchsorted(critical, angles), return_index=True, return_inverse=True
    )
    return angles[first].tolist(), group


def _angles(walls: Walls, azimuth: Floats) -> Floats:
    if not isinstance(walls, Sequence):
        return np.full(azimuth.shape, walls)
    directions, angles = np.array(walls, dtype=float).T
    found: Floats = np.interp(azimuth, directions, angles, period=360)
    return found
