"""How the search went, and what each limit costs."""

from collections.abc import Iterator

import numpy as np

from mineopt.report.style import PALETTE, Chart, axis, bars, by_period, line, nth_colour, plain
from mineopt.results.facts import Facts
from mineopt.results.result import Result, has_assumed_grades

MOST_PRICES = 12


def all_of(result: Result) -> list[Chart]:
    return [*_convergence(result), *_operators(result), *_prices(result)]


def _convergence(result: Result) -> Iterator[Chart]:
    history = result.history
    if history.sizes["step"] < 2 or not np.isfinite(result.bound):
        return
    seconds = [*history["seconds"].values.round(2).tolist(), round(result.seconds, 2)]
    traces = []
    for name, colour in (("bound", PALETTE[1]), ("incumbent", PALETTE[0])):
        levels = np.append(history[name].values, history[name].values[-1])
        steps = {"line": {"color": colour, "shape": "hv"}}
        traces.append(line(name.capitalize(), seconds, levels, colour) | steps)
    # The first bounds and schedules are far off, and would flatten the rest.
    room = max(2.5 * abs(result.bound - result.objective), 0.004 * abs(result.bound), 1e-9)
    window = [result.objective - room, result.bound + room]
    title = "Linear model's objective" if has_assumed_grades(result) else "Objective"
    layout = {"xaxis": axis("Seconds", rangemode="tozero"), "yaxis": axis(title, range=window)}
    yield Chart("Convergence", traces, layout)


def _operators(result: Result) -> Iterator[Chart]:
    if (operators := result.operators) is None:
        return
    names = [plain(name) for name in operators["operator"].values]
    if "gain" in operators:
        across = axis("Operator", type="category", dtick=1)
        trace = bars("Work", names, operators["work"].values, PALETTE[0])
        yield Chart("Operators: work", [trace], {"xaxis": across, "yaxis": axis("Units")})
        return
    across = axis("Destroy, then repair", type="category", dtick=1, tickangle=-90)
    counts = [
        bars(n.capitalize(), names, operators[n].values, PALETTE[c])
        for c, n in enumerate(("calls", "successes"))
    ]
    layout = {"xaxis": across, "yaxis": axis("Count"), "barmode": "overlay"}
    yield Chart("ALNS operators: calls", counts, layout)
    for name, title in (("seconds", "time"), ("weight", "final weights")):
        trace = bars(unit := name.capitalize(), names, operators[name].values, PALETTE[0])
        yield Chart(f"ALNS operators: {title}", [trace], {"xaxis": across, "yaxis": axis(unit)})


def _prices(result: Result) -> Iterator[Chart]:
    """Give a chart of shadow prices for each unit, since different units cannot share an axis."""
    if result.prices is None or "price" not in result.prices:
        return
    facts, prices, groups = Facts(result), result.prices["price"], dict[str, list[str]]()
    for key in map(str, prices["limit"].values):
        if np.abs(prices.sel(limit=key).values).max() > 0:
            kind = key.rpartition(".grades.")[2] if ".grades." in key else ""
            unit = facts.describe(key)[1] or "unit"
            groups.setdefault(f"{kind}, a tonne x {unit}" if kind else f"a {unit}", []).append(key)
    note = "What one unit more on the limit adds to the LP bound. Below zero, a minimum binds."
    for number, (unit, keys) in enumerate(list(groups.items())[:MOST_PRICES]):
        periods = prices["period"].values.tolist()
        traces = [
            line(facts.describe(key)[0], periods, prices.sel(limit=key).values, nth_colour(n))
            for n, key in enumerate(keys[:MOST_PRICES])
        ]
        layout = by_period(len(periods), "Discounted", showlegend=True)
        title = "Shadow prices: " + ("a tonne" if unit == "a t" else unit)
        yield Chart(title, traces, layout, note * (not number))
