"""Production over the periods, with its spread over the scenarios."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mineopt.evaluation.findings import cash_flow, scenario_npv, tonnes_mined
from mineopt.evaluation.returns import initial_capital
from mineopt.report.style import (
    INK,
    PALETTE,
    TARGET,
    WASTE,
    Chart,
    axis,
    band,
    bars,
    by_period,
    destination_colours,
    line,
    nth_colour,
)
from mineopt.results.facts import Facts
from mineopt.results.result import Result
from mineopt.runtime.arrays import Floats

MOST_TARGETS = 60
MOST_TICKS = 8


def targets(result: Result) -> list[Chart]:
    """Chart each limit against what the schedule achieves."""
    limits, facts, charts = result.limits, Facts(result), []
    for key in limits["limit"].values[:MOST_TARGETS] if limits else ():
        limit = limits.sel(limit=key)
        amounts, (title, unit) = limit["achieved"].values, facts.describe(str(key))
        traces, edges = band(amounts), np.arange(0.5, len(amounts) + 1)
        for name, dash in (("min", "dot"), ("max", "dash")):
            if np.isfinite(levels := limit[name].values).any():
                look = {"color": TARGET, "dash": dash, "width": 1.5}
                steps = line(
                    name.capitalize(), edges.repeat(2)[1:-1].tolist(), levels.repeat(2), TARGET
                )
                traces.append(steps | {"mode": "lines", "line": look, "hoverinfo": "skip"})
        layout = by_period(len(amounts), unit, from_zero=".grades." not in key)
        charts.append(Chart(title, traces, layout))
    return charts


def production(result: Result, shown: list[Chart]) -> list[Chart]:
    """Chart the NPV, the tonnes, the piles and the metal, but for what is `shown` already."""
    if result.formulation == "upit":
        return []
    flows, facts = result.production, Facts(result)
    cash = cash_flow(result.production).cumsum(axis=0) - initial_capital(flows)
    charts = [
        Chart(
            "Cumulative NPV",
            band(cash),
            by_period(len(cash), f"{facts.currency} before penalties".strip()),
        )
    ]
    charts += [*_npv_distribution(result, facts), *_purchases(flows)]
    titles = {chart.title for chart in shown}
    charts += [*_tonnes(flows, facts), *_piles(flows, facts), *_elements(flows, facts)]
    return [chart for chart in charts if chart.title not in titles]


def pit_by_pit(result: Result) -> list[Chart]:
    if (pits := result.pits) is None:
        return []
    factors = [f"{factor:g}" for factor in pits["factor"].values]
    unit = "tonnes" if "tonnes" in pits else "blocks"
    ore = pits[f"ore_{unit}"].values
    traces = [
        bars("Ore", factors, ore, PALETTE[1]),
        bars("Waste", factors, pits[unit].values - ore, WASTE),
        line("Value at the base price", factors, pits["value"].values, PALETTE[0], yaxis="y2"),
    ]
    cases = {"npv_best": ("NPV, best case", PALETTE[2]), "npv_worst": ("NPV, worst case", TARGET)}
    traces += [
        line(t, factors, pits[n].values, c, yaxis="y2") for n, (t, c) in cases.items() if n in pits
    ]
    right = {"overlaying": "y", "side": "right", "showgrid": False, "rangemode": "tozero"}
    layout = {
        "barmode": "stack",
        "height": 380,
        "xaxis": axis("Revenue factor", type="category"),
        "yaxis": axis(unit.capitalize()),
        "yaxis2": axis(Facts(result).currency or "Value", **right, tickmode="auto"),
        "hovermode": "x unified",
    }
    note = "The best case mines pit by pit, and the worst bench by bench." * ("life" in pits)
    charts = [Chart("Nested pits", traces, layout, note, wide=True)]
    for name, figures in pits.data_vars.items():
        kind, _, element = str(name).partition("_")
        if kind in ("life", "grade", "metal"):
            up = axis(figures.attrs["units"].replace("year", "Years"), rangemode="tozero")
            title = f"{element} {kind} of the ore" if element else "Mine life"
            trace = line(title, factors, figures.values, PALETTE[0])
            charts.append(Chart(title, [trace], {"xaxis": layout["xaxis"], "yaxis": up}))
    return charts


def _npv_distribution(result: Result, facts: Facts) -> Iterator[Chart]:
    flows = result.production
    if len(npv := np.sort(scenario_npv(flows))) < 2:
        return
    share = 100 * np.arange(len(npv) + 1) / len(npv)
    steps = line("NPV", npv.repeat(2).tolist(), share.repeat(2)[1:-1], PALETTE[0])
    traces, marks = [steps | {"mode": "lines"}], {"Mean": npv.mean()}
    if "cvar" in flows and facts.study and facts.study.risk:
        marks[f"CVaR, worst {facts.study.risk.level:.0%}"] = flows["cvar"].item()
    for (name, level), colour in zip(marks.items(), (INK, TARGET), strict=False):
        look = {"mode": "lines", "line": {"color": colour, "dash": "dash", "width": 1.5}}
        traces.append(line(name, [float(level)] * 2, np.array([0, 100]), colour) | look)
    layout = {"xaxis": axis("NPV"), "yaxis": axis("% of scenarios at or below"), "showlegend": True}
    yield Chart("Distribution of NPV", traces, layout)


def _purchases(flows: xr.Dataset) -> Iterator[Chart]:
    if "purchases" not in flows:
        return
    periods = range(1, flows.sizes["period"] + 1)
    traces = [
        bars(str(bought["investment"].item()), periods, bought.values, nth_colour(n))
        for n, bought in enumerate(flows["purchases"])
    ]
    layout = by_period(len(periods), "Bought", barmode="stack", showlegend=True)
    layout["yaxis"] |= {"dtick": 1 + int(flows["purchases"].sum("investment").max()) // MOST_TICKS}
    yield Chart("Investments", traces, layout, "Each target's maximum includes what they add.")


def _tonnes(flows: xr.Dataset, facts: Facts) -> Iterator[Chart]:
    periods = range(1, flows.sizes["period"] + 1)
    name = str(tonnes_mined(flows).name)
    moved = _cube(flows, name)
    colours, mean = destination_colours(facts.dumps), moved.mean(axis=2)
    stacks = [
        bars(facts.label(p), periods, mean[:, d], colours[d]) for d, p in enumerate(facts.places)
    ]
    layout = by_period(len(periods), "Blocks" if name == "blocks" else "t", barmode="stack")
    note = "The mean over the scenarios." if moved.shape[2] > 1 else ""
    yield Chart("Mined, by destination", stacks, layout, note)
    if name == "blocks":
        return
    fed = _cube(flows, "tonnes")
    for d, place in enumerate(facts.places):
        if np.ptp(fed[:, d], axis=1).max() > 0 or ("mined" in flows and not facts.dumps[d]):
            yield Chart(f"Tonnes to {place}", band(fed[:, d]), by_period(len(periods), "t"))
    if facts.dumps.any() and (ore := moved[:, ~facts.dumps].sum(axis=1)).any():
        ratio = moved[:, facts.dumps].sum(axis=1) / np.where(ore > 0, ore, np.nan)
        layout = by_period(len(periods), "Waste over ore, as mined", from_zero=True)
        yield Chart("Strip ratio", band(ratio), layout)


def _piles(flows: xr.Dataset, facts: Facts) -> Iterator[Chart]:
    if "pile_held" not in flows or not facts.study or facts.study.flowsheet.piles:
        return
    held, places = _cube(flows, "pile_held"), facts.study.destinations
    traces = []
    for d, place in enumerate(facts.places):
        if places[place].stockpile:
            traces += band(held[:, d], destination_colours(facts.dumps)[d], place)
    layout = by_period(len(held), "t at the period's end", from_zero=True, showlegend=True)
    yield Chart("Stockpile levels", traces, layout)


def _elements(flows: xr.Dataset, facts: Facts) -> Iterator[Chart]:
    for name, element in facts.study.elements.items() if facts.study else ():
        metal_of, periods = flows.sel(element=name), flows.sizes["period"]
        if np.nansum(metal := _cube(metal_of, "metal")) > 0:
            layout = by_period(periods, element.per or "t")
            yield Chart(f"{name} recovered", band(metal[:, facts.sellers].sum(axis=1)), layout)
        grades = _cube(metal_of, "grade")
        for d, place in enumerate(facts.places):
            if not facts.dumps[d] and np.isfinite(grades[:, d]).any():
                layout = by_period(periods, element.unit or "")
                yield Chart(f"{name} grade at {place}", band(grades[:, d]), layout)


def _cube(flows: xr.Dataset, name: str) -> Floats:
    """Return a variable over periods x destinations x scenarios."""
    array: Floats = flows[name].values
    return array if array.ndim == 3 else array[..., None]
