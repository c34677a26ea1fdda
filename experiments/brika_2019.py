"""Brika, Gamache and Dimitrakopoulos (2019): each instance with and without piles; pile limits."""

from experiments.output import Row, draw_bars, draw_profiles, outcome, stage_gaps, write_table
from experiments.setting import Deposit, Setting, warm_up

IRON = Deposit("iron-5k", (20, 20, 4), 8, 60)
INSTANCES = (
    IRON,
    Deposit("iron-33k", (14, 14, 10), 10, 180),
    Deposit("iron-133k", (16, 16, 10), 10, 600),
    Deposit("copper-22k", (20, 20, 10), 6, 120),
    Deposit("gold-120k", (20, 16, 10), 8, 300),
)
LIMITS = {"max_age": 1, "max_open": 2, "max_total": 3}


def run(setting: Setting) -> None:
    warm_up(setting, "tiny-iron", "stockpile", "bz-tabu")
    rows = [row for deposit in INSTANCES for row in _with_and_without(setting, deposit)]
    write_table(setting, "instances", rows)
    gains = {row["Mine"]: 100 * row["Gain"] for row in rows if row.get("Gain") is not None}
    draw_bars(setting.out / "gains.png", "Gain in objective from stockpiles, %", gains)

    changes = {"none": None} | {f"{k} = {v}": {f"stockpiles.{k}": v} for k, v in LIMITS.items()}
    results = {k: setting.solve(IRON, "stockpile", "bz-tabu", own) for k, own in changes.items()}
    rows = [{"Limit": name, "Bound": own.bound} | outcome(own) for name, own in results.items()]
    write_table(setting, "pile-limits", rows)
    held = {k: own.production["pile_held"].sum("destination") for k, own in results.items()}
    draw_profiles(setting.out / "piles.png", {"Tonnes on the piles": held})


def _with_and_without(setting: Setting, deposit: Deposit) -> list[Row]:
    blocks = setting.mine(deposit).n_blocks
    rows: list[Row] = []
    for piles, formulation in (("no", "multi-element"), ("yes", "stockpile")):
        result = setting.solve(deposit, formulation, "bz-tabu")
        labels = {"Mine": deposit.name, "Blocks": blocks, "Piles": piles}
        rows.append(labels | stage_gaps(result) | outcome(result))
    without, piled = (row["Objective"] for row in rows)
    rows[1]["Gain"] = (piled - without) / abs(without) if piled and without else None
    return rows
