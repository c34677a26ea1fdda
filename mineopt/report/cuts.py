"""What a plan shows of the pushbacks: the walls between them, and where each cut is entered."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.mine.geometry.lattice import turned
from mineopt.report.style import INK, Trace, numbers
from mineopt.runtime.arrays import Floats, Ints


class Entries(NamedTuple):
    """The entries of the cuts that are mined, in the grid's own axes."""

    points: Floats
    heading: Floats
    """The direction in which each cut is entered, in degrees clockwise from the y axis."""
    height: float

    @classmethod
    def of(cls, schedule: xr.Dataset, rotation: float, height: float) -> "Entries | None":
        if "entry" not in schedule:
            return None
        mined = schedule.isel(block=(schedule["entry"] * schedule["period"]).notnull().values)
        azimuth = np.radians(mined["entry"].values)
        across, along, _ = turned(
            np.array([-np.sin(azimuth), -np.cos(azimuth), 0 * azimuth]), rotation
        )
        points = turned(np.array([mined[axis].values for axis in "xyz"], float), rotation)
        return cls(points, np.degrees(np.arctan2(across, along)), height)

    def on_bench(self, z: float) -> Trace:
        """Return arrows whose tips lie on the entries."""
        there = np.abs(self.points[2] - z) <= self.height / 2
        x, y = map(_coordinates, self.points[:2, there])
        marker = {"symbol": "arrow", "size": 18, "angle": numbers(self.heading[there])}
        marker |= {"color": "white", "line": {"color": INK, "width": 1.5}}
        return {"type": "scatter", "mode": "markers", "x": x, "y": y, "marker": marker}


def walls(phase: Ints, x: Floats, y: Floats) -> Trace:
    """Return the lines between the cells of one bench that differ in phase."""
    phase, lines = np.pad(phase, 1), []
    edges = [np.append(at, 2 * at[-1] - at[-2]) - (at[1] - at[0]) / 2 for at in (x, y)]
    for axis, table in enumerate((phase, phase.T)):
        differs = np.pad(table[1:, 1:-1] != table[:-1, 1:-1], ((0, 0), (1, 1))).astype(np.int8)
        at, ends = np.nonzero(np.diff(differs, axis=1))
        line = np.array([edges[axis][at], edges[1 - axis][ends]]).reshape(2, -1, 2)
        gaps = np.pad(line, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).reshape(2, -1)
        lines.append(gaps[::-1] if axis else gaps)
    across, up = map(_coordinates, np.hstack(lines))
    return {
        "type": "scatter",
        "mode": "lines",
        "x": across,
        "y": up,
        "line": {"color": INK, "width": 1.2},
    }


def _coordinates(values: Floats) -> list[float | None]:
    """Keep more digits than `numbers` does, as a northing has seven before the point."""
    return [None if np.isnan(each) else each for each in values.round(3).tolist()]
