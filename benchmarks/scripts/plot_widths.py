"""FOLDER: draw benches of kd without and with a width, as FOLDER/widths.png, if both are there."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import mineopt

RUNS = {"auto": "No width", "width": "Width 3"}
DEPTHS = 0.75, 0.5, 0.25
"""The benches drawn, as quantiles of the mined blocks' levels."""

folder = Path(sys.argv[1])
if all((folder / "kd.cpit" / run / "result.nc").exists() for run in RUNS):
    schedules = {
        title: mineopt.load(folder / "kd.cpit" / run)
        .schedule.to_dataframe()
        .dropna(subset="period")
        for run, title in RUNS.items()
    }
    levels = schedules["No width"]["z"].quantile(DEPTHS, interpolation="nearest")
    periods = int(max(own["period"].max() for own in schedules.values()))
    figure = Figure((10, 3.4), layout="constrained")
    panels = figure.subplots(len(RUNS), len(DEPTHS), sharex=True, sharey=True)
    for row, (title, schedule) in zip(panels, schedules.items(), strict=True):
        for axes, level in zip(row, levels, strict=True):
            bench = schedule[schedule["z"] == level]
            x, y = (np.arange(bench[own].min(), bench[own].max() + 1) for own in "xy")
            plan = bench.pivot(index="y", columns="x", values="period").reindex(index=y, columns=x)
            colours = colormaps["viridis"].resampled(periods)
            drawn = axes.pcolormesh(x, y, plan, cmap=colours, vmin=0.5, vmax=periods + 0.5)
            narrow = bench[bench["narrow"]]
            axes.plot(narrow["x"], narrow["y"], "r.", markersize=2)
            axes.set(title=f"{title}, bench {level:g}", aspect="equal", xticks=[], yticks=[])
    figure.colorbar(drawn, ax=panels, label="Period (a red dot marks a narrow block)", shrink=0.8)
    figure.savefig(folder / "widths.png", dpi=90)
