"""`comparison.html`."""

from typing import Any

import numpy as np

from mineopt.report.page import page_html
from mineopt.report.style import PALETTE, Chart, axis, bars, line
from mineopt.results.comparison import Comparison


def comparison_html(comparison: Comparison) -> str:
    rows = comparison.summary()
    charts = [*_by_run(rows), *(_by_key(rows, key) for key in comparison.swept)]
    return page_html(
        "comparison.html",
        {"Charts": [chart for chart in charts if chart]}
        if any(row["feasible"] for row in rows)
        else {},
        name=comparison.name,
        cells=comparison.cells(),
        notes=comparison.notes,
        reasons=comparison.reasons(),
    )


def _by_run(rows: list[dict[str, Any]]) -> list[Chart]:
    runs = list(range(1, len(rows) + 1))
    across = axis("Run", dtick=1 + len(rows) // 25)

    def column(key: str) -> Any:
        return np.array([row[key] if row["feasible"] else None for row in rows], dtype=float)

    marks = [
        line(name, runs, column(key), colour)
        | {"mode": "markers", "marker": {"size": 10, "symbol": symbol, "color": colour}}
        for name, key, colour, symbol in (
            ("Bound", "bound", PALETTE[1], "triangle-down-open"),
            ("Objective", "objective", PALETTE[0], "circle"),
            ("Common score", "common_score", PALETTE[2], "x-thin-open"),
        )
    ]
    return [
        Chart("Value", marks, {"xaxis": across, "height": 340}, wide=True),
        Chart(
            "Proven gap",
            [bars("Gap", runs, 100 * column("gap"), PALETTE[0])],
            {"xaxis": across, "yaxis": axis("%", rangemode="nonnegative")},
        ),
        Chart(
            "Time",
            [bars("Seconds", runs, column("seconds"), PALETTE[0])],
            {"xaxis": across, "yaxis": axis("Seconds")},
        ),
    ]


def _by_key(rows: list[dict[str, Any]], key: str) -> Chart | None:
    """For a key with numbers: each formulation's best objective at each."""
    best: dict[str, dict[float, float]] = {}
    for row in (row for row in rows if row["feasible"]):
        if not isinstance(row[key], int | float):
            return None
        own = best.setdefault(row["formulation"], {})
        own[row[key]] = max(own.get(row[key], -np.inf), row["objective"])
    traces = [
        line(name, sorted(own), [own[x] for x in sorted(own)], PALETTE[n % len(PALETTE)])
        for n, (name, own) in enumerate(best.items())
    ]
    return Chart(f"Best objective by {key}", traces, {"xaxis": axis(key), "showlegend": True})
