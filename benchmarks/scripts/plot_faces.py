"""FOLDER: draw benches of kd under a width alone, and in pushbacks, if both runs are there."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import mineopt

RUNS = {"width": "width-alone.png", "4 phases": "faces.png"}
DEPTHS = np.linspace(0.9, 0.1, 6)
"""The benches drawn, as quantiles of the mined blocks' levels."""


def draw_cuts(axes: Axes, bench: pd.DataFrame, phase: pd.DataFrame) -> None:
    number, x, y = phase.fillna(0).to_numpy(), phase.columns.to_numpy(), phase.index.to_numpy()
    j, i = np.nonzero(number[:, 1:] != number[:, :-1])
    axes.vlines(x[i] + 0.5, y[j] - 0.5, y[j] + 0.5, "black", linewidth=0.9)
    j, i = np.nonzero(number[1:] != number[:-1])
    axes.hlines(y[j] + 0.5, x[i] - 0.5, x[i] + 0.5, "black", linewidth=0.9)
    entries = bench.dropna(subset=["entry", "period"])
    angle = np.radians(entries["entry"])
    arrows = entries["x"], entries["y"], -np.sin(angle), -np.cos(angle)
    axes.quiver(
        *arrows,
        pivot="tip",
        color="white",
        edgecolor="black",
        linewidth=0.8,
        scale=16,
        width=0.014,
        headlength=3,
        headaxislength=3,
    )


folder = Path(sys.argv[1])
if all((folder / "kd.cpit" / run / "result.nc").exists() for run in RUNS):
    schedules = [mineopt.load(folder / "kd.cpit" / run).schedule.to_dataframe() for run in RUNS]
    mined = pd.concat(schedules).dropna(subset="period")
    levels, periods = (
        mined["z"].quantile(DEPTHS, interpolation="nearest"),
        int(mined["period"].max()),
    )
    x, y = (np.arange(mined[axis].min() - 1, mined[axis].max() + 2) for axis in "xy")
    colours = colormaps["turbo"].resampled(periods)
    for schedule, name in zip(schedules, RUNS.values(), strict=True):
        figure = Figure((11, 3.9), layout="constrained")
        panels = figure.subplots(2, len(DEPTHS) // 2, sharex=True, sharey=True)
        for axes, level in zip(panels.ravel(), levels, strict=True):
            bench = schedule[schedule["z"] == level]
            plans = bench.pivot(index="y", columns="x")
            plan = plans["period"].reindex(index=y, columns=x).astype(float)
            drawn = axes.pcolormesh(x, y, plan, cmap=colours, vmin=0.5, vmax=periods + 0.5)
            if "entry" in bench:
                draw_cuts(axes, bench, plans["phase"].reindex(index=y, columns=x))
            axes.set(title=f"Bench {level:g}", aspect="equal", xticks=[], yticks=[])
        figure.colorbar(drawn, ax=panels, label="Period", shrink=0.8)
        figure.savefig(folder / name, dpi=90)
