"""Reading and writing MineLib's `.sol` files, which hold a schedule or a pit."""

from pathlib import Path

import numpy as np
import xarray as xr

from mineopt.io.minelib.lines import Lines
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares


def read_solution(path: Path, mine: Mine) -> Shares:
    """Read `block destination period fraction` lines, or for a pit one block id a line."""
    lines = Lines.read(path)
    if len(lines) and [word.upper() for word in lines.words(len(lines) - 1)] == ["EOF"]:
        lines = lines[:-1]
    if len(lines) and lines.widths()[0] == 1:
        if mine.n_periods > 1:
            raise lines.fault(0, "this is a pit, with no periods; check it as formulation 'upit'")
        block = lines.ids(lines.table(1, "block")[:, 0], mine.n_blocks, "block")
        lines.refuse_repeats(block, "block")
        period = np.full(mine.n_blocks, -1)
        period[block] = 0
        return Shares.whole(period, mine.best_routing()[1])

    table = lines.table(4, "block, destination, period, fraction")
    block = lines.ids(table[:, 0], mine.n_blocks, "block")
    destination = lines.ids(table[:, 1], len(mine.destinations), "destination")
    period = lines.ids(table[:, 2], mine.n_periods, "period")
    if (table[:, 3] < 0).any():
        raise lines.fault(int(table[:, 3].argmin()), "a fraction cannot be negative")
    return Shares(block, period, destination, table[:, 3], period).fitted(mine)


def solution_text(schedule: xr.Dataset, pit: bool) -> str:
    """Return the `.sol` of a MineLib schedule, or of a pit."""
    mined = np.flatnonzero(schedule["period"].notnull().values)
    if pit:
        return "".join(f"{block}\n" for block in mined)
    period = schedule["period"].values
    if "share" in schedule:
        block, place = np.nonzero(share := schedule["share"].values)
        names, fractions = schedule["to"].values[place], share[block, place].tolist()
    else:
        block, names, fractions = mined, schedule["destination"].values[mined], [1.0] * len(mined)
    rows = zip(block, names, period[block].astype(int) - 1, fractions, strict=True)
    return "".join(
        f"{b} {name} {t} {'1.000000' if fraction == 1 else repr(fraction)}\n"
        for b, name, t, fraction in rows
    )
