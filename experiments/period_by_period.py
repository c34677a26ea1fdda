"""The period-by-period paper (2023): its heuristic against the MIP of the whole model."""

from collections.abc import Iterator

import mineopt
from experiments.output import (
    LIMIT,
    Row,
    cumulative_npv,
    draw_profiles,
    outcome,
    reason,
    write_table,
)
from experiments.setting import Deposit, Setting, warm_up
from mineopt import Result

INSTANCES = (
    Deposit("copper-5k", (9, 9, 5), 8, 60),
    Deposit("copper-22k", (12, 12, 6), 8, 60),
    Deposit("gold-120k", (12, 10, 6), 8, 120),
)
RUNS: dict[str, tuple[str, dict[str, int]]] = {
    "whole model": ("conventional", {}),
    "period by period": ("period-by-period", {}),
    "with a look-ahead of 1": ("period-by-period", {"look_ahead": 1}),
}


def run(setting: Setting) -> None:
    warm_up(setting, "tiny-gold", "period-by-period", "mip")
    rows: list[Row] = []
    panels = {}
    for deposit in INSTANCES:
        results = dict(_solved(setting, deposit))
        labels = {"Mine": deposit.name, "Blocks": setting.mine(deposit).n_blocks}
        for name, own in results.items():
            figures = {LIMIT: setting.seconds(deposit)} if isinstance(own, str) else outcome(own)
            status = own if isinstance(own, str) else own.status
            rows.append(labels | {"Run": name, "Status": status} | figures)
        panels[f"Cumulative NPV, {deposit.name}"] = {
            name: cumulative_npv(own) for name, own in results.items() if isinstance(own, Result)
        }
    write_table(setting, "instances", rows)
    draw_profiles(setting.out / "npv.png", panels)


def _solved(setting: Setting, deposit: Deposit) -> Iterator[tuple[str, Result | str]]:
    """Each run's result, or the reason why it was refused."""
    for name, (formulation, options) in RUNS.items():
        try:
            yield name, setting.solve(deposit, formulation, "mip", None, gap=1e-3, **options)
        except mineopt.MineoptError as error:
            yield name, reason(error)
