"""Narrow cuts, faces, working areas and vertical advance, in each period."""

from mineopt.report.style import PALETTE, Chart, bars, by_period
from mineopt.results.facts import Facts
from mineopt.results.result import Result


def all_of(result: Result) -> list[Chart]:
    flows, facts = result.production, Facts(result)
    if "narrow_share" not in flows:
        return []
    width = "the mining width" if "mining.width" in facts.geometry else "three blocks"
    narrow = 100 * flows["narrow_share"]
    kinds = (
        ("Narrow cuts", narrow, "% of what is mined", f"Narrower than {width}."),
        ("Faces", flows.get("faces"), "Count", "Pieces that are joined within a bench."),
        ("Working areas", flows["working_areas"], "Count", "Parts of a period that do not touch."),
        (
            "Vertical advance",
            flows.get("vertical_advance"),
            "Benches",
            "The most that one working area spans.",
        ),
    )
    periods, charts = range(1, flows.sizes["period"] + 1), []
    for title, figures, unit, note in kinds:
        if figures is None:  # in a result of an earlier release
            continue
        layout = by_period(len(periods), unit, from_zero=True, height=240)
        columns = bars(title, periods, figures.values, PALETTE[0])
        charts.append(Chart(title, [columns], layout, note))
    return charts
