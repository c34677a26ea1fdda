"""Tables and figures."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from experiments.setting import Setting
from mineopt import Result

Row = dict[str, Any]
Profiles = Mapping[str, xr.DataArray]
"""By label: a figure over period and scenario."""
PERCENTILES = 0.1, 0.5, 0.9
PANELS_ACROSS = 3
LIMIT = "Time limit"


def write_table(setting: Setting, name: str, rows: Iterable[Row]) -> None:
    """Write a table in full as CSV, and rounded as Markdown, which is also printed.

    Each row must state its run's `LIMIT`. The rest of the setting is added: as columns in the CSV
    file, and as a caption in Markdown.
    """
    table, record = pd.DataFrame(rows), setting.record()
    table[LIMIT] = table.pop(LIMIT)
    table.assign(**record).to_csv(setting.out / f"{name}.csv", index=False)
    cells = [[_cell(key, row[key]) for key in table] for row in table.to_dict("records")]
    lines = [list(table), ["---"] * table.shape[1], *cells]
    text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    text += "\n" + "; ".join(f"{key}: {value}" for key, value in record.items()) + ".\n"
    (setting.out / f"{name}.md").write_text(text, "utf-8")
    print(f"\n{name}\n\n{text}", end="", flush=True)


def _cell(heading: str, value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        return ""
    if any(word in heading.lower() for word in ("gap", "share", "gain")):
        return f"{value:.2%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.1f}"


def limit_of(result: Result) -> Row:
    return {LIMIT: result.settings["options"]["time_limit"]}


def bound_name(result: Result) -> str:
    """Name a run's first bound, which is the LP's value only if BZ has converged."""
    return "bound, not converged" if result.lp_bound is None else "LP"


def stage_rows(result: Result, **labels: object) -> list[Row]:
    """Return a row for each stage of the method."""
    return [
        labels
        | {key.capitalize(): value for key, value in stage.items()}
        | ({"Stage": bound_name(result)} if stage["stage"] == "LP" else {})
        | limit_of(result)
        for stage in result.summary()["stages"]
    ]


def stage_gaps(result: Result) -> Row:
    """One row, with a column for each stage that gives a schedule."""
    stages = result.summary()["stages"]
    return {f"Gap, {own['stage']}": own["gap"] for own in stages if own["stage"] != "LP"}


def outcome(result: Result) -> Row:
    objective = result.objective if result.feasible else None
    figures = {"Objective": objective, "Gap": result.gap, "Against": bound_name(result)}
    return figures | {"Seconds": result.seconds} | limit_of(result)


def reason(error: Exception) -> str:
    """Why a run was refused, without the file's name and the advice."""
    return str(error).split(": ")[1]


def cumulative_npv(result: Result) -> xr.DataArray:
    """Over period and scenario."""
    return result.production["discounted_cash"].sum("destination").cumsum("period")


def draw_profiles(path: Path, panels: Mapping[str, Profiles]) -> None:
    """Risk profiles: each period's median over the scenarios, in a band from P10 to P90."""
    across = min(len(panels), PANELS_ACROSS)
    down = math.ceil(len(panels) / across)
    figure = Figure((4.2 * across, 2.9 * down), layout="constrained")
    for number, (title, profiles) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(down, across, number, title=title, xlabel="Period")
        for label, values in profiles.items():
            low, middle, high = values.quantile(PERCENTILES, "scenario", skipna=False).values
            (line,) = axes.plot(values["period"], middle, ".-", label=label)
            axes.fill_between(values["period"], low, high, color=line.get_color(), alpha=0.2, lw=0)
        axes.xaxis.get_major_locator().set_params(integer=True)
        if number == 1 and len(profiles) > 1:
            axes.legend(frameon=False)
    figure.savefig(path, dpi=90)


def draw_bars(path: Path, unit: str, bars: Mapping[str, float]) -> None:
    figure = Figure((6.5, 1 + 0.25 * len(bars)), layout="constrained")
    axes = figure.add_subplot(xlabel=unit)
    axes.barh(list(bars), list(bars.values()))
    axes.invert_yaxis()
    figure.savefig(path, dpi=90)
