"""What all charts share: colours, the frame, and the P10 to P90 band."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mineopt.runtime.arrays import Bools, Floats

Trace = dict[str, Any]

PALETTE = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a5195", "#8c6d31",
)  # fmt: skip
"""The charts' colours. The first six are Okabe and Ito's, which suit the colour-blind."""
TARGET, WASTE, ROCK, INK = "#c0392b", "#9aa0a6", "#e8e4dc", "#24292f"


class Chart(NamedTuple):
    """A chart. `title` and `note` are plain text, and the figure's text is escaped by `plain`."""

    title: str
    data: list[Trace]
    layout: dict[str, Any]
    note: str = ""
    wide: bool = False

    def figure(self) -> dict[str, Any]:
        lines = {"gridcolor": "#eceff1", "zerolinecolor": "#c5cad0", "automargin": True}
        layout = {
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "height": 300,
            "margin": {"l": 50, "r": 15, "t": 30, "b": 40},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.02,
                "yanchor": "bottom",
                "traceorder": "normal",
            },
            "template": {"layout": {"xaxis": lines, "yaxis": lines | {"exponentformat": "B"}}},
        }
        return {"data": self.data, "layout": layout | self.layout}

    def titled(self) -> dict[str, Any]:
        """Return the figure with its title inside, so that it can stand by itself."""
        figure = self.figure()
        layout = figure["layout"]
        layout["title"] = {"text": plain(self.title), "x": 0.01, "y": 0.98, "yanchor": "top"}
        layout["margin"], layout["height"] = layout["margin"] | {"t": 75}, layout["height"] + 90
        return figure


def plain(text: object) -> str:
    """Escape text for Plotly, which reads tags, and %{...} in some places."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def numbers(array: Any) -> list[Any]:
    """Return numbers for JSON, with seven digits, and None for each that is not finite."""
    return [float(f"{x:.7g}") if np.isfinite(x) else None for x in np.asarray(array, dtype=float)]


def nth_colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": plain(title)}, **more}


def by_period(periods: int, unit: str, from_zero: bool = False, **more: Any) -> dict[str, Any]:
    """Return the layout of a chart over the periods."""
    across = axis("Period", range=[0.5, periods + 0.5], dtick=1 + (periods - 1) // 12, tick0=1)
    up = axis(unit, rangemode="tozero" if from_zero else "normal")
    return {"xaxis": across | {"showgrid": False}, "yaxis": up, "hovermode": "x unified", **more}


def line(name: str, x: Sequence[Any], y: Any, colour: str, **more: Any) -> Trace:
    look = {"mode": "lines+markers", "line": {"color": colour}, "marker": {"size": 5}}
    return {"type": "scatter", "name": plain(name), "x": list(x), "y": numbers(y)} | look | more


def bars(name: str, x: Sequence[Any], y: Any, colour: str) -> Trace:
    look = {"marker": {"color": colour}}
    return {"type": "bar", "name": plain(name), "x": list(x), "y": numbers(y), **look}


def band(amounts: Floats, colour: str = PALETTE[0], name: str = "") -> list[Trace]:
    """Draw amounts over periods x scenarios as a P50 line in a P10 to P90 band, ignoring NaN."""
    periods = range(1, len(amounts) + 1)
    low, middle, high = np.full((3, len(amounts)), np.nan)
    some = np.flatnonzero(~np.isnan(amounts).all(axis=1))
    if len(some):
        low[some], middle[some], high[some] = np.nanpercentile(amounts[some], (10, 50, 90), axis=1)
    if np.allclose(low, high, equal_nan=True):
        name = name or ("All scenarios" if amounts.shape[1] > 1 else "Schedule")
        return [line(name, periods, middle, colour)]
    prefix = f"{name} " * bool(name)
    edge = {"mode": "lines", "line": {"width": 0.6, "color": colour}}
    shade = faded(colour, 0.18)
    traces = [
        line(f"{prefix}P10", periods, low, colour, **edge, showlegend=False),
        line(f"{prefix}P90", periods, high, colour, **edge, showlegend=False),
        line(name or "P50", periods, middle, colour),
    ]
    # One outline for each run of periods, so that no shade spans a period with no feed.
    outline: list[tuple[Any, float]] = []
    for run in np.split(some, np.flatnonzero(np.diff(some) > 1) + 1):
        outline += [(t + 1, low[t]) for t in run.tolist()]
        outline += [(t + 1, high[t]) for t in run[::-1].tolist()] + [(None, np.nan)]
    look = {"mode": "none", "fill": "toself", "fillcolor": shade, "hoverinfo": "skip"}
    across, up = zip(*outline, strict=True)
    return [line("P10 to P90", across, up, colour, **look, showlegend=not name), *traces]


def faded(colour: str, opacity: float) -> str:
    """Make a colour translucent. Unlike a marker's opacity, this also reaches the legend."""
    return "rgba({}, {}, {}, {})".format(*bytes.fromhex(colour[1:]), opacity)


def destination_colours(dumps: Bools) -> list[str]:
    """Return a colour for each destination. The first dump is grey."""
    plants = np.cumsum(~dumps) - 1
    first_dump = dumps & (np.cumsum(dumps) == 1)
    others = np.where(dumps, plants[-1] + np.cumsum(dumps) - 1, plants)
    return [WASTE if grey else nth_colour(n) for grey, n in zip(first_dump, others, strict=True)]


def slider(prefix: str, steps: list[tuple[str, dict[str, Any]]], first: int) -> dict[str, Any]:
    """Return a slider whose steps each have a label, and a change to the traces."""
    buttons = [{"label": label, "method": "restyle", "args": [change]} for label, change in steps]
    look = {"currentvalue": {"prefix": prefix}, "pad": {"t": 35}, "minorticklen": 0}
    return {"active": first, "steps": buttons, **look}
