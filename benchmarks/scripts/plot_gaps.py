"""FOLDER: draw gap against time for the results in FOLDER/MINE/METHOD, as FOLDER/gaps.png."""

import math
import sys
from pathlib import Path

from matplotlib.figure import Figure

import mineopt

folder = Path(sys.argv[1])
if mines := sorted({path.parent.parent for path in folder.glob("*/*/result.nc")}):
    across = min(len(mines), 4)
    down = math.ceil(len(mines) / across)
    figure = Figure((3.2 * across, 2.5 * down), layout="constrained")
    for number, mine in enumerate(mines, 1):
        axes = figure.add_subplot(down, across, number, title=mine.name, yscale="log")
        for path in sorted(mine.glob("*/result.nc")):
            history = mineopt.load(path.parent).history
            gap = 100 * (history["bound"] - history["incumbent"]) / abs(history["bound"])
            gap = gap.where(gap < 50).clip(min=1e-4)
            axes.step(history["seconds"], gap, ".-", where="post", ms=2, label=path.parent.name)
        axes.set_xlim(left=0)
        axes.legend(frameon=False, fontsize="small")
    figure.supxlabel("Seconds")
    figure.supylabel("Proven gap, %")
    figure.savefig(folder / "gaps.png", dpi=90)
