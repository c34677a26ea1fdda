"""De Freitas Silva, Lamghari and Dimitrakopoulos (2014): the two starts, and the pile's grade."""

from typing import Any

from experiments.output import cumulative_npv, draw_profiles, outcome, stage_rows, write_table
from experiments.setting import Deposit, Setting, warm_up

GOLD = Deposit("gold-120k", (20, 16, 10), 15, 300)
RUNS: dict[str, dict[str, Any]] = {
    "greedy start, as printed": {"variant": "paper"},
    "greedy start, single grade": {"initial": "greedy", "iterations": 1},
    "MIP start, single grade": {"initial": "mip", "iterations": 1},
    "MIP start, iterated grade": {"initial": "mip", "iterations": 5},
}


def run(setting: Setting) -> None:
    warm_up(setting, "tiny-gold", "grade-stockpile", "network-flow")
    results = {
        name: setting.solve(GOLD, "grade-stockpile", "network-flow", None, **options)
        for name, options in RUNS.items()
    }
    rows = ({"Run": k, "Realised NPV": own.npv} | outcome(own) for k, own in results.items())
    write_table(setting, "runs", rows)
    rows = (row for name, own in results.items() for row in stage_rows(own, Run=name))
    write_table(setting, "stages", rows)
    panels = {"Cumulative NPV": {name: cumulative_npv(own) for name, own in results.items()}}
    for plant in ("mill", "leach"):
        for title, figure in (("Tonnes fed", "tonnes"), ("Tonnes on the pile", "pile_held")):
            panels[f"{title}, {plant}"] = {
                name: own.production[figure].sel(destination=plant) for name, own in results.items()
            }
    draw_profiles(setting.out / "risk-profiles.png", panels)
