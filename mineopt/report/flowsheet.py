"""The flowsheet as a Sankey diagram, and each mixed pile's tonnes and grades."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mineopt.report.style import (
    INK,
    Chart,
    band,
    by_period,
    destination_colours,
    faded,
    numbers,
    plain,
    slider,
)
from mineopt.results.facts import Facts
from mineopt.results.result import Result

MOST_STEPS = 100
"""The most periods that the diagram's slider has."""


def all_of(result: Result) -> list[Chart]:
    if (flows := result.flows) is None or not np.nansum(flows["tonnes"].values):
        return []
    facts = Facts(result)
    return [_sankey(flows, facts), *_piles(flows, facts)]


def _sankey(flows: xr.Dataset, facts: Facts) -> Chart:
    sources = [str(name) for name in flows["source"].values]
    names = [name for name in sources if name not in facts.places] + facts.places
    colours = [INK] * (len(names) - len(facts.places)) + destination_colours(facts.dumps)
    tonnes = np.nan_to_num(flows["tonnes"].values)
    start, end = np.nonzero(tonnes.any(axis=(0, 3)))
    content = np.nan_to_num(tonnes[..., None] * flows["grade"].values).mean(axis=3)[:, start, end]
    tonnes = tonnes.mean(axis=3)[:, start, end]
    elements = facts.study.elements if facts.study else {}

    def during(periods: slice) -> dict[str, list[object]]:
        mass, metal = tonnes[periods].sum(axis=0), content[periods].sum(axis=0)
        grades = [
            ", ".join(
                f"{e} {g:.3g} {keys.unit or ''}"
                for (e, keys), g in zip(elements.items(), row, strict=True)
            )
            for row in metal / np.where(mass > 0, mass, 1)[:, None]
        ]
        return {"link.value": [numbers(mass)], "link.label": [list(map(plain, grades))]}

    steps = [("all", during(slice(None)))]
    steps += [(str(t + 1), during(slice(t, t + 1))) for t in range(min(len(tonnes), MOST_STEPS))]
    targets = [names.index(facts.places[d]) for d in end]
    link = {name.removeprefix("link."): each[0] for name, each in steps[0][1].items()}
    link |= {"source": [names.index(sources[u]) for u in start], "target": targets}
    trace = {
        "type": "sankey",
        "valueformat": ",.0f",
        "valuesuffix": " t",
        "node": {
            "label": list(map(plain, names)),
            "color": colours,
            "pad": 22,
            "line": {"width": 0},
        },
        "link": link | {"color": [faded(colours[at], 0.4) for at in targets]},
    }
    note = "Mean tonnes on each link. Point at one for its figure and its grades."
    return Chart(
        "Flows",
        [trace],
        {"height": 520, "sliders": [slider("Period: ", steps, 0)]},
        note,
        wide=True,
    )


def _piles(flows: xr.Dataset, facts: Facts) -> Iterator[Chart]:
    periods, colours = flows.sizes["period"], destination_colours(facts.dumps)
    piles = {str(pile): colours[facts.places.index(pile)] for pile in flows["pile"].values}
    figures = {"Tonnes": (flows["stock"], "t at the period's end")} if piles else {}
    for name, element in facts.study.elements.items() if facts.study and piles else ():
        figures[f"{name} grade"] = flows["stock_grade"].sel(element=name), element.unit or ""
    for title, (figure, unit) in figures.items():
        traces = [
            t
            for pile, colour in piles.items()
            for t in band(figure.sel(pile=pile).values, colour, pile)
        ]
        yield Chart(
            f"{title} on the piles", traces, by_period(periods, unit, True, showlegend=True)
        )
