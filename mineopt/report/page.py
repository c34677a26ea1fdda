"""`report.html`: a result's charts in order, in one file that needs no network."""

import json
from importlib.resources import files
from typing import Any

from mineopt import __version__
from mineopt.report import charts, economics, flowsheet, maps, searches, workability
from mineopt.report.style import Chart, axis
from mineopt.results.facts import Facts
from mineopt.results.headline import template
from mineopt.results.result import Result, headline_of
from mineopt.runtime.formatting import pit_rows


def report_html(result: Result) -> str:
    return page_html(
        "report.html",
        sections(result),
        pits=None if result.pits is None else pit_rows(result.pits),
        scenarios=result.production.sizes["scenario"],
        **headline_of(result),
    )


def page_html(file: str, found: dict[str, list[Chart]], **facts: Any) -> str:
    """Fill a template that extends `page.html` with these charts, under their headings."""
    figures = [chart.figure() for charts in found.values() for chart in charts]
    # No text can then close the script that holds it.
    text = json.dumps(figures, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8")
    parts = {"sections": found, "figures": text, "plotly": plotly, "version": __version__}
    return str(template(file).render(facts, **parts))


def sections(result: Result) -> dict[str, list[Chart]]:
    """Return the charts under their headings, in the report's order."""
    targets = charts.targets(result)
    found = {
        "Pit by pit": charts.pit_by_pit(result),
        "Targets": targets,
        "Production": charts.production(result, targets),
        "The flowsheet": flowsheet.all_of(result),
        "Economics": economics.all_of(result),
        "The pit": maps.views(result),
        "Room to mine": workability.all_of(result),
        "The search": searches.all_of(result),
    }
    years = Facts(result).years
    return {heading: [_dated(c, years) for c in drawn] for heading, drawn in found.items() if drawn}


def _dated(chart: Chart, years: list[str] | None) -> Chart:
    """Label a chart's periods with their years, if the study has any."""
    across = chart.layout.get("xaxis", {})
    if not years or across.get("title") != {"text": "Period"}:
        return chart
    labels = {str(period): year for period, year in enumerate(["Start", *years])}
    return chart._replace(layout=chart.layout | {"xaxis": across | axis("Year", labelalias=labels)})
