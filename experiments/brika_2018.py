"""Brika, Gamache and Dimitrakopoulos (2018): BZ beside the direct LP, the stages, the grades."""

from typing import Any

import mineopt
from experiments.output import LIMIT, Row, draw_profiles, reason, stage_rows, write_table
from experiments.setting import VARIANTS, Deposit, Setting, warm_up
from mineopt.mine.mine import Mine

IRON = Deposit("iron-33k", (14, 14, 10), 10, 180)
FORMULATION = "multi-element"
SMALL = (8, 8, 5), (14, 14, 10)
"""Smaller deposits, which the direct LP has a chance with."""
ALGORITHMS: dict[str, dict[str, Any]] = {
    "BZ": {"method": "bz"},
    "direct, dual simplex": {"method": "lp", "solver_options": {"solver": "simplex"}},
    "direct, interior point": {"method": "lp", "solver_options": {"solver": "ipm"}},
}


def run(setting: Setting) -> None:
    warm_up(setting, "tiny-iron", FORMULATION, "bz-tabu")
    mines = [setting.mine(IRON, shape=shape) for shape in SMALL[: 1 if setting.quick else None]]
    bounds = [_bound(setting, m, name) for m in (*mines, setting.mine(IRON)) for name in ALGORITHMS]
    write_table(setting, "bounds", bounds)
    results = {v: setting.solve(IRON, FORMULATION, "bz-tabu", variant=v) for v in VARIANTS}
    rows = (row for v, result in results.items() for row in stage_rows(result, Variant=v))
    write_table(setting, "stages", rows)
    grades = results["default"].production["grade"]
    plants = {name: grades.sel(destination=name) for name in ("product1", "product2")}
    panels = {
        f"{element}, %": {name: own.sel(element=element) for name, own in plants.items()}
        for element in grades["element"].values
    }
    draw_profiles(setting.out / "grades.png", panels)


def _bound(setting: Setting, mine: Mine, algorithm: str) -> Row:
    limit = setting.seconds(IRON)
    row: Row = {"Blocks": mine.n_blocks, "Algorithm": algorithm, LIMIT: limit}
    try:
        found = mineopt.bound(mine, FORMULATION, **ALGORITHMS[algorithm], **setting.options(limit))
    except mineopt.MineoptError as error:
        return row | {"Status": reason(error)}
    return row | {"Status": found.status, "Bound": found.bound, "Seconds": found.seconds}
