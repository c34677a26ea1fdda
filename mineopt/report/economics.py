"""The cash flow, the cut-off grades, the metal by plant, and the grade-tonnage curves."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import xarray as xr

from mineopt.mine.settings.economics import Element
from mineopt.report.style import (
    INK,
    PALETTE,
    TARGET,
    Chart,
    axis,
    band,
    bars,
    by_period,
    destination_colours,
    line,
)
from mineopt.results.facts import Facts
from mineopt.results.period_tables import CAPITAL, COSTS, RULES, cash_table
from mineopt.results.result import Result

FURTHER_COLOURS = ("#9aa0a6", "#f0e442", "#4d4d4d", "#b2df8a", "#fb9a99")


def all_of(result: Result) -> list[Chart]:
    """Chart a result's economics. A result of an early release has none of these figures."""
    flows, facts = result.production, Facts(result)
    if "cash_flow" not in flows or not facts.study:
        return []
    charts = (
        []
        if result.formulation == "upit"
        else [_cash_flow(result, facts), *_cut_offs(flows, facts)]
    )
    for name, element in facts.study.elements.items() if "cut_off" in flows else ():
        of_element = flows.sel(element=name)
        if element.price and result.formulation != "upit":
            charts += _by_plant(of_element, name, element, facts)
        charts.append(_grade_tonnage(of_element, name, element))
    return charts


def _cash_flow(result: Result, facts: Facts) -> Chart:
    table = cash_table(result.production)
    periods = table.index.tolist()
    parts = ["Revenue", *(title for title in (*COSTS.values(), RULES, CAPITAL) if title in table)]
    colours = (PALETTE[2], *(each for each in PALETTE if each != PALETTE[2]), *FURTHER_COLOURS)
    traces = [bars(name, periods, table[name], c) for name, c in zip(parts, cycle(colours))]
    traces.append(line("Cash flow", periods, table["Cash flow"], INK))
    traces.append(line("Cumulative", periods, table["Cumulative cash flow"], TARGET))
    when = result.payback and facts.when(result.payback).lower()
    paid = f"It pays back in {when}." if when else "It never pays back."
    unit = f"{facts.currency} undiscounted" if facts.currency else "Undiscounted"
    layout = by_period(periods[-1], unit, barmode="relative", height=380)
    layout["xaxis"]["range"][0] = periods[0] - 0.5
    mean = "The mean over the scenarios. " * (result.production.sizes["scenario"] > 1)
    return Chart("Cash flow", traces, layout, mean + paid, wide=True)


def _cut_offs(flows: xr.Dataset, facts: Facts) -> Iterator[Chart]:
    colours = destination_colours(facts.dumps)
    for name in (name for name in ("cut_off_nsr", "cut_off_equivalent") if name in flows):
        levels, main = flows[name].values, flows[name].attrs.get("element")
        fed = np.flatnonzero(np.isfinite(levels).any(axis=(0, 2)))
        traces = [trace for d in fed for trace in band(levels[:, d], colours[d], facts.places[d])]
        layout = by_period(len(levels), flows[name].attrs["units"], from_zero=True, showlegend=True)
        title = f"{main} cut-off grade" if main else "Cut-off, as net smelter return"
        note = "That of the marginal block" + f", with all its metal as {main} equivalent" * bool(
            main
        )
        yield from [Chart(title, traces, layout, f"{note}.")] * bool(traces)


def _by_plant(flows: xr.Dataset, name: str, element: Element, facts: Facts) -> Iterator[Chart]:
    metal = np.nan_to_num(flows["metal"].values).mean(axis=2)
    periods, plants = range(1, len(metal) + 1), np.flatnonzero(metal.any(axis=0))
    if not len(plants):
        return
    colours, places = destination_colours(facts.dumps), facts.places
    traces = [bars(places[d], periods, metal[:, d], colours[d]) for d in plants if facts.sellers[d]]
    layout = by_period(len(periods), element.per or "t", barmode="stack", showlegend=True)
    yield Chart(f"{name} by plant", traces, layout, "Metal recovered.")


def _grade_tonnage(flows: xr.Dataset, name: str, element: Element) -> Chart:
    cut_offs, traces = flows["curve_cut_off"].values.round(10).tolist(), []
    for rock, dash in (("deposit", "dot"), ("mined", "solid")):
        part = flows.sel(rock=rock)
        tonnes, grade = part["tonnes_above"].values, part["grade_above"].values
        total = tonnes.sum(axis=1)
        mean = np.nansum(tonnes * grade, axis=1) / np.where(total > 0, total, np.nan)
        curves = (("Tonnes", tonnes.mean(axis=1), "y"), ("Grade", mean, "y2"))
        for (title, figures, side), colour in zip(curves, PALETTE, strict=False):
            look = {"mode": "lines", "line": {"color": colour, "dash": dash}, "yaxis": side}
            traces.append(line(f"{title}, {rock}", cut_offs, figures, colour) | look)
    unit = f" ({element.unit})" if element.unit else ""
    right = {"overlaying": "y", "side": "right", "showgrid": False, "automargin": True}
    layout = {
        "xaxis": axis(f"Cut-off grade{unit}"),
        "yaxis": axis("Tonnes above", rangemode="tozero"),
        "yaxis2": axis(f"Mean grade{unit}", **right, rangemode="tozero", tickmode="auto"),
        "hovermode": "x unified",
    }
    return Chart(f"{name} grade-tonnage curve", traces, layout)
