"""Synthetic deposits, drawn from correlated random fields, with grades for every scenario."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from mineopt.runtime.arrays import Floats

IRON_ELEMENTS = {
    "fe": (57.2, 1.6, -0.8),
    "p": (0.034, 0.006, 0.2),
    "sio2": (5.9, 1.3, 0.8),
    "al2o3": (1.45, 0.45, 0.7),
    "loi": (10.2, 0.6, 0.1),
}
"""Each element's mean, spread, and correlation with the gangue content."""
WEATHERING = {"sulphide": 1.05, "transition": 0.97, "oxide": 0.88}
"""The zones from the bottom up, with their relative densities."""
TINY = 100
"""A deposit of fewer cells gets flatter grades, or it would have hardly any ore."""

Columns = dict[str, Any]
"""A deposit's columns. `hours`, and each that starts with `tonnes`, is for a nominal tonne."""


class Ground:
    """A grid of `shape` (z, y, x), x fastest. `x`, `y` and `z` run from 0 to 1 across it."""

    def __init__(self, shape: tuple[int, int, int], seed: int) -> None:
        self._shape = shape
        self._rng = np.random.default_rng(seed)
        self.centres = np.indices(shape).reshape(3, -1) + 0.5
        self.z, self.y, self.x = self.centres / np.array(shape)[:, None]

    def field(self, *reach: float) -> Floats:
        """Draw a standard normal field, correlated over these shares of the (z, y, x) extent."""
        sigma = [share * cells for share, cells in zip(reach, self._shape, strict=True)]
        smooth = gaussian_filter(self._rng.standard_normal(self._shape), sigma, mode="wrap")
        field: Floats = ((smooth - smooth.mean()) / (smooth.std() or 1.0)).ravel()
        return field


def iron(ground: Ground, scenarios: int) -> Columns:
    """Draw iron ore throughout, whose contaminants make it a matter of blending."""
    wide, narrow = (0.08, 0.1, 0.1), (0.04, 0.05, 0.05)
    gangue = ground.field(*wide)
    trend = {name: ground.field(*wide) for name in IRON_ELEMENTS}
    columns = {}
    for s in range(1, scenarios + 1):
        shared = 0.85 * gangue + 0.53 * ground.field(*narrow)
        for name, (mean, spread, correlation) in IRON_ELEMENTS.items():
            local = 0.8 * trend[name] + 0.6 * ground.field(*narrow)
            grade = mean + spread * (correlation * shared + (1 - correlation**2) ** 0.5 * local)
            columns[f"{name}_{s}"] = np.maximum(grade, 0.1 * mean)
    return columns


def deep_copper(ground: Ground, scenarios: int) -> Columns:
    """Draw a copper porphyry under waste."""
    body = _orebody(ground, height=0.4, width=0.05, depth=0.2)
    trend = ground.field(0.12, 0.05, 0.05)
    return {
        f"cu_{s}": 0.75 * body * np.exp(0.45 * trend + 0.35 * ground.field(0.06, 0.03, 0.03))
        for s in range(1, scenarios + 1)
    }


def planned_copper(ground: Ground, scenarios: int) -> Columns:
    """Draw the porphyry of `deep_copper`, with the columns that a planner brings."""
    columns = deep_copper(ground, scenarios)
    oxide = ground.z + 0.08 * ground.field(0.3, 0.1, 0.1) > 0.7
    benches, rows, across = ground.centres.max(axis=1) + 0.5
    depth, east, north = benches - 0.5 - ground.centres[0], ground.x - 0.5, ground.y - 0.5
    reach = depth + np.hypot(east * across, north * rows)
    within = [reach <= 1 + share * across for share in (0.25, 0.34, 0.42)]
    return columns | {
        "rock": np.where(oxide, "oxide", "fresh"),
        "haul": 0.8 + 0.5 * np.hypot(ground.x, ground.y),
        "leach_recovery": np.where(oxide, 0.72, 0.4) + 0.03 * ground.field(0.2, 0.1, 0.1),
        "gone": 1 * ((depth == 0) & (np.maximum(abs(east), abs(north)) < 0.17)),
        "earliest": np.where(ground.x < 0.3, 2, 1),
        "latest": np.where((depth == 0) & (ground.x > 0.85) & (ground.y > 0.7), 2, np.nan),
        "phase": np.select(within, [1, 2, 3], np.nan),
    }


def porphyry(
    ground: Ground, scenarios: int, richer: float = 1.0, arsenic: float = 0.004
) -> Columns:
    """Draw the copper of `deep_copper` with gold, arsenic, and the mill hours of each block."""
    columns, wide = deep_copper(ground, scenarios), [(0.15, 0.1, 0.1), (0.2, 0.12, 0.12)]
    power = 0.4 if len(ground.x) < TINY else 1
    gold_trend, arsenic_trend = (ground.field(*reach) for reach in wide)
    columns["hours"] = np.exp(0.25 * ground.field(0.25, 0.15, 0.15) + 0.4 * (0.5 - ground.z)) / 1000
    for s in range(1, scenarios + 1):
        cu = columns[f"cu_{s}"] = richer * columns[f"cu_{s}"] ** power
        columns[f"au_{s}"] = (
            0.4 * cu * np.exp(0.4 * gold_trend + 0.3 * ground.field(0.06, 0.04, 0.04))
        )
        columns[f"as_{s}"] = arsenic * np.exp(
            0.5 * arsenic_trend + 0.25 * ground.field(0.08, 0.05, 0.05)
        )
    return columns


def satellite(ground: Ground, scenarios: int) -> Columns:
    """Draw a porphyry that is half as rich again, and has far more arsenic."""
    return porphyry(ground, scenarios, richer=1.5, arsenic=0.03)


def arsenical_copper(ground: Ground, scenarios: int) -> Columns:
    """Draw a shallow copper porphyry with arsenic."""
    wide, narrow = (0.19, 0.1, 0.1), (0.1, 0.05, 0.05)
    body = _orebody(ground, height=0.6, width=0.09, depth=0.4)
    copper_trend, arsenic_trend = ground.field(*wide), ground.field(*wide)
    columns = {}
    for s in range(1, scenarios + 1):
        shared, local = ground.field(*narrow), ground.field(*narrow)
        columns[f"cu_{s}"] = 0.9 * body * np.exp(0.3 * copper_trend + 0.25 * shared)
        columns[f"as_{s}"] = (
            135 * np.exp(0.4 * arsenic_trend + 0.15 * shared + 0.2 * local)
        ).round()
    return columns


def copper_under_hills(ground: Ground, scenarios: int) -> Columns:
    """Draw a porphyry with arsenic, under a barren cap and a ridge. Air has no tonnes."""
    columns = arsenical_copper(ground, scenarios)
    shallow = _orebody(ground, height=0.6, width=0.09, depth=0.4)
    buried = 1.7 * _orebody(ground, height=0.35, width=0.04, depth=0.09) / shallow
    ridge = 0.3 * np.exp(-((ground.x - 0.85) ** 2) / 0.07 - (ground.y - 0.6) ** 2 / 0.3)
    knoll = 0.17 * np.exp(-((ground.x - 0.15) ** 2 + (ground.y - 0.25) ** 2) / 0.04)
    columns |= {name: buried * grade for name, grade in columns.items() if name.startswith("cu")}
    return {"tonnes": 1.0 * (ground.z < 0.72 + ridge + knoll)} | columns


def gold(ground: Ground, scenarios: int) -> Columns:
    """Draw gold lodes in barren rock, with walls that differ from one simulation to the next."""
    lodes, trend = ground.field(0.25, 0.1, 0.025), ground.field(0.1, 0.05, 0.03)
    zone = 0.3 - 7 * (ground.x - 0.5) ** 2 - 5 * (ground.y - 0.5) ** 2
    columns = {"tonnes": 1 + 0.04 * ground.field(0.1, 0.1, 0.1)}
    for s in range(1, scenarios + 1):
        inside = 0.9 * lodes + 0.43 * ground.field(0.05, 0.03, 0.015) + zone > 0
        grade = np.exp(0.35 * trend + 0.4 * ground.field(0.03, 0.02, 0.015))
        columns[f"au_{s}"] = np.where(inside, 1.1, 0.06) * grade
    return columns


def copper_gold(ground: Ground, scenarios: int) -> Columns:
    """Draw sulphide under transition under oxide, each poor or rich: six uncertain materials."""
    body = _orebody(ground, height=0.5, width=0.13, depth=0.35)
    wide, narrow = (0.1, 0.06, 0.06), (0.04, 0.025, 0.025)
    copper_trend, gold_trend = ground.field(*wide), ground.field(*wide)
    weathering = ground.field(0.3, 0.1, 0.1)
    names = [f"{zone}_{kind}" for zone in WEATHERING for kind in ("low", "high")]
    columns: Columns = {}
    for s in range(1, scenarios + 1):
        noise = ground.field(*narrow)
        cu = np.round(0.45 * body * np.exp(0.4 * copper_trend + 0.35 * noise), 4)
        spread = 0.25 * copper_trend + 0.35 * gold_trend + 0.4 * ground.field(*narrow)
        au = 0.4 * body * np.exp(spread)
        zone = np.digitize(
            ground.z + 0.05 * weathering + 0.04 * ground.field(*narrow), [0.72, 0.88]
        )
        rich = np.where(zone == 2, au > 0.1, cu > 0.2)
        columns[f"tonnes_{s}"] = np.array([*WEATHERING.values()])[zone] * (1 + 0.02 * noise)
        columns[f"material_{s}"] = pd.Categorical.from_codes(2 * zone + rich, names)
        columns[f"cu_{s}"], columns[f"au_{s}"] = cu, au
    return columns


def _orebody(ground: Ground, height: float, width: float, depth: float) -> Floats:
    across = (ground.x - 0.5) ** 2 + (ground.y - 0.5) ** 2
    body: Floats = np.exp(-across / width - (ground.z - height) ** 2 / depth)
    return body
