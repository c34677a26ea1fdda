"""The page `comparison.html`, with its charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mineopt.report.page import page_html
from mineopt.report.style import PALETTE, Chart, axis, bars, faded, line, nth_colour, numbers, plain
from mineopt.results.comparison import BASE, SENSITIVITY, Comparison
from mineopt.runtime.formatting import money


def comparison_html(comparison: Comparison) -> str:
    rows = comparison.summary()
    charts = [*_by_run(rows), *(_by_key(rows, key) for key in comparison.swept)]
    if SENSITIVITY in comparison.swept:
        charts = [*_tornados(rows), *charts]
    drawn = {"Charts": [chart for chart in charts if chart]}
    return page_html(
        "comparison.html",
        drawn if any(row["feasible"] for row in rows) else {},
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
    gaps = bars("Gap", runs, 100 * column("gap"), PALETTE[0])
    times = bars("Seconds", runs, column("seconds"), PALETTE[0])
    per_cent = axis("%", rangemode="nonnegative", exponentformat="none")
    return [
        Chart("Value", marks, {"xaxis": across, "height": 340}, wide=True),
        Chart("Proven gap", [gaps], {"xaxis": across, "yaxis": per_cent}),
        Chart("Time", [times], {"xaxis": across, "yaxis": axis("Seconds")}),
    ]


def _by_key(rows: list[dict[str, Any]], key: str) -> Chart | None:
    """Chart each formulation's best objective against a swept key, if its values are numbers."""
    best: dict[str, dict[float, float]] = {}
    for row in (row for row in rows if row["feasible"]):
        if not isinstance(row[key], int | float):
            return None
        curve = best.setdefault(row["formulation"], {})
        curve[row[key]] = max(curve.get(row[key], -np.inf), row["objective"])
    traces = [
        line(name, sorted(curve), [curve[x] for x in sorted(curve)], nth_colour(n))
        for n, (name, curve) in enumerate(best.items())
    ]
    return Chart(f"Best objective by {key}", traces, {"xaxis": axis(key), "showlegend": True})


def _tornados(rows: list[dict[str, Any]]) -> Iterator[Chart]:
    """Give a tornado chart for each base run, with the widest swing on top."""
    bases = [row for row in rows if row[SENSITIVITY] == BASE]
    for number, base in enumerate(bases):
        runs = rows[number :: len(bases)][1:]
        if base["feasible"]:
            title = "Sensitivity" + f" of run {number + 1}" * (len(bases) > 1)
            yield _tornado(title, base["objective"], list(zip(runs[::2], runs[1::2], strict=True)))


def _tornado(title: str, base: float, pairs: list[tuple[dict[str, Any], ...]]) -> Chart:
    def change(row: dict[str, Any], kept: bool) -> float:
        value = row["kept_objective"] if kept else row["objective"] if row["feasible"] else None
        return np.nan if value is None else float(value - base)

    pairs.sort(key=lambda pair: abs(change(pair[1], True) - change(pair[0], True)))
    names = [plain(pair[1][SENSITIVITY].replace(" +", " \u00b1")) for pair in pairs]
    traces = []
    for kept, how in ((True, "base schedule"), (False, "solved anew")):
        for side, way in enumerate(("Lower", "Higher")):
            changes = numbers([change(pair[side], kept) for pair in pairs])
            look = {"color": faded(PALETTE[1 - side], 0.45 if kept else 1)}
            trace = {"type": "bar", "orientation": "h", "name": f"{way}, {how}", "marker": look}
            traces.append(trace | {"x": changes, "y": names, "offset": -0.36 * kept, "width": 0.35})
    layout = {
        "barmode": "overlay",
        "height": 150 + 60 * len(pairs),
        "xaxis": axis(f"Change from the base objective of {money(base)}", exponentformat="B"),
        "yaxis": {"type": "category"},
    }
    return Chart(title, traces, layout, wide=True)
