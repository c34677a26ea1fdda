"""Brika, Gamache and Dimitrakopoulos (2018): BZ beside the direct LP, the stages, the grades."""

import mineopt
from experiments.output import Row, draw_profiles, reason, stage_rows, write_table
from experiments.setting import VARIANTS, Deposit, Setting, warm_up
from mineopt.mine.mine import Mine

IRON = Deposit("iron-33k", (14, 14, 10), 10, 180)
FORMULATION = "multi-element"
SMALL = (8, 8, 5), (14, 14, 10)
"""Smaller deposits, which the direct LP has a chance with."""
DIRECT_TIMES = 3
"""The direct LP gets so many times the heuristic's limit."""


def run(setting: Setting) -> None:
    warm_up(setting, "tiny-iron", FORMULATION, "bz-tabu")
    mines = [setting.mine(IRON, shape=shape) for shape in SMALL[: 1 if setting.quick else None]]
    limit = DIRECT_TIMES * setting.seconds(IRON)
    bounds = [_bound(mine, m, limit) for mine in (*mines, setting.mine(IRON)) for m in ("bz", "lp")]
    write_table(setting.out, "bounds", bounds)
    results = {v: setting.solve(IRON, FORMULATION, "bz-tabu", variant=v) for v in VARIANTS}
    rows = (row for v, result in results.items() for row in stage_rows(result, Variant=v))
    write_table(setting.out, "stages", rows)
    grades = results["default"].production["grade"]
    plants = {name: grades.sel(destination=name) for name in ("product1", "product2")}
    panels = {
        f"{element}, %": {name: own.sel(element=element) for name, own in plants.items()}
        for element in grades["element"].values
    }
    draw_profiles(setting.out / "grades.png", panels)


def _bound(mine: Mine, method: str, limit: float) -> Row:
    row: Row = {"Blocks": mine.n_blocks, "Method": method}
    try:
        found = mineopt.bound(mine, FORMULATION, method=method, time_limit=limit)
    except mineopt.MineoptError as error:
        return row | {"Status": reason(error)}
    return row | {"Status": found.status, "Bound": found.bound, "Seconds": found.seconds}
