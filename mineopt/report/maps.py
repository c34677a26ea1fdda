"""Plans, sections and a 3D view of the schedule, each with a slider."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale

from mineopt.mine.blocks import gone_in, n_in_table
from mineopt.mine.geometry.lattice import cells_of, turned
from mineopt.report.cuts import Entries, walls
from mineopt.report.style import (
    ROCK,
    Chart,
    Trace,
    axis,
    destination_colours,
    numbers,
    plain,
    slider,
)
from mineopt.results.facts import Facts
from mineopt.results.result import Result
from mineopt.runtime.arrays import Bools, Floats, Ints

MOST_ACROSS = 150
"""The most cells shown along an axis. A larger grid shows every second or third cell."""
AIR, UNMINED = 0, 1
"""The codes that come before those of the periods, or of the destinations."""
MOST_SLICES, MOST_IN_3D = 40, 80
WIDTH, HEIGHTS = 1000, (220, 420)
"""In pixels: about the width of a chart, and the least and the greatest height of a picture."""
KEY = 0.13
"""The share of the width that a picture's key and margin take."""
SHADE = "rgba(220,30,30,0.75)"
BARE_AXIS = {"showgrid": False, "zeroline": False, "constrain": "domain", "exponentformat": "none"}


class Layer(NamedTuple):
    """A code for each cell, with the names and colours of the codes from 2."""

    title: str
    codes: Ints
    names: list[str]
    colours: list[str]


class Volume(NamedTuple):
    """Each axis's coordinates, bottom bench first, and the layers over x, y and z."""

    axes: list[Floats]
    layers: list[Layer]
    z_down: bool
    ratios: Floats
    """The true length of a unit along each axis."""
    narrow: Bools
    """Marks the cells in narrow cuts, over x, y and z."""
    phase: Ints | None
    """Each cell's phase, or 0."""
    entries: Entries | None


def volume_of(result: Result, facts: Facts, deposit: str = "") -> Volume | None:
    schedule, rotation = result.schedule, facts.rotations.get(deposit, 0.0)
    keys = facts.study.each_deposit()[deposit].blocks if facts.study else None
    own = schedule["deposit"].values == deposit if deposit else slice(n_in_table(schedule))
    schedule = schedule.isel(block=own)
    points = np.array([schedule[name].values for name in "xyz"])
    cells, step = cells_of(points, rotation)
    shape = cells.max(axis=1) + 1
    stride = -(-shape // MOST_ACROSS)
    shown = np.flatnonzero((cells % stride[:, None] == 0).all(axis=0) & ~gone_in(schedule))
    if not len(shown):
        return None
    low, z_down = turned(points, rotation).min(axis=1), bool(keys and keys.z_down)
    axes = [low[i] + step[i] * np.arange(0, shape[i], stride[i]) for i in range(3)]

    def layer(title: str, number: Any, names: list[str], colours: list[str]) -> Layer:
        codes = np.zeros([len(each) for each in axes], np.int16)
        codes[tuple(cells[:, shown] // stride[:, None])] = number + 2
        return Layer(title, codes[..., ::-1] if z_down else codes, names, colours)

    title, name = ("Pit", "pit") if "pit" in schedule else ("Period", "period")
    when = np.nan_to_num(schedule[name].values[shown]).astype(int) - 1
    count = result.pits.sizes["pit"] if result.pits else result.production.sizes["period"]
    names = [str(n + 1) for n in range(count)] if count > 1 else ["Mined"]
    names = facts.years if facts.years and name == "period" and count > 1 else names
    ramp = sample_colorscale("Viridis_r", count if count > 1 else [0.5])
    layers = [layer(title if count > 1 else "", when, names, ramp)]
    if len(facts.places) > 1:
        sent = schedule["destination"].values[shown].reshape(len(shown), -1)
        number = pd.Index(facts.places).get_indexer(sent.ravel()).reshape(sent.shape)
        votes = np.array([(number == d).sum(axis=1) for d in range(-1, len(facts.places))])
        title = "Destination" if sent.shape[1] == 1 else "Likeliest destination"
        names, colours = list(map(facts.label, facts.places)), destination_colours(facts.dumps)
        layers.append(layer(title, votes.argmax(axis=0) - 1, names, colours))
    indexed = keys and keys.coordinates == "index" and keys.size
    ratios = np.array(keys.size) if keys and indexed else np.ones(3)
    thin = schedule["narrow"].values[shown] if "narrow" in schedule else np.zeros(len(shown))
    narrow = layer("", thin.astype(int) - 2, [], []).codes > 0
    phase = None
    if "phase" in schedule:
        phase = layer("", np.nan_to_num(schedule["phase"].values[shown]) - 2, [], []).codes
    upward = [*axes[:2], axes[2][::-1] if z_down else axes[2]]
    return Volume(
        upward, layers, z_down, ratios, narrow, phase, Entries.of(schedule, rotation, abs(step[2]))
    )


def views(result: Result) -> list[Chart]:
    if "x" not in result.schedule.coords or not result.blocks_mined:
        return []
    facts, charts = Facts(result), []
    for deposit in facts.study.each_deposit() if facts.study else [""]:
        if volume := volume_of(result, facts, deposit):
            charts += [
                c._replace(title=f"{deposit}: " * bool(deposit) + c.title) for c in _of(volume)
            ]
    return charts


def _of(volume: Volume) -> list[Chart]:
    slices = (("Plan", 2), ("Section along x", 1), ("Section along y", 0))
    shape = volume.layers[0].codes.shape
    charts = [_slices(volume, name, cut) for name, cut in slices if min(np.delete(shape, cut)) > 1]
    return charts + ([_surface(volume)] if min(shape[:2]) > 1 else [])


def _colouring(layer: Layer, x: float, air: bool) -> Trace:
    """Return a colour for each code, with a key that leaves air out."""
    colours = ["rgba(255,255,255,0)"] * air + [ROCK, *layer.colours]
    scale = [[(n + end) / len(colours), c] for n, c in enumerate(colours) for end in (0, 1)]
    names, every = ["Unmined", *layer.names], 1 + len(layer.names) // 9
    ticks = [0, *range(every, len(names), every)]
    key = {
        "tickvals": [UNMINED + tick for tick in ticks],
        "ticktext": [plain(names[tick][:22]) for tick in ticks],
        "title": {"text": plain(layer.title)},
        "outlinewidth": 0,
        "thickness": 14,
        "len": min(1, 0.2 + 0.09 * len(names)),
        "x": x,
        "y": 1,
        "yanchor": "top",
    }
    return {"colorscale": scale, "colorbar": key}


def _slices(volume: Volume, title: str, cut: int) -> Chart:
    across, up = (i for i in range(3) if i != cut)
    mined = (volume.layers[0].codes > UNMINED).sum(axis=(across, up))
    span = np.flatnonzero(mined) if mined.any() else np.arange(len(mined))
    places = np.arange(span[0], span[-1] + 1)
    places = places[:: math.ceil(len(places) / MOST_SLICES)]
    first = int(np.searchsorted(mined[places].cumsum(), mined[places].sum() / 2))
    pictures = [[layer.codes.take(at, cut).T.tolist() for layer in volume.layers] for at in places]
    lengths = [(np.ptp(volume.axes[i]) or 1) * volume.ratios[i] for i in (across, up)]
    natural = WIDTH * (1 / len(volume.layers) - KEY) * lengths[1] / lengths[0]
    height = np.clip(natural, *HEIGHTS)

    traces, layout, share = [], dict[str, Any](), 1 / len(volume.layers)
    for n, layer in enumerate(volume.layers):
        suffix, right = str(n + 1) * bool(n), (n + 1) * share - KEY + 0.02
        traces.append(
            _colouring(layer, right, air=True)
            | {
                "type": "heatmap",
                "z": pictures[first][n],
                "xaxis": f"x{suffix}",
                "yaxis": f"y{suffix}",
            }
            | {"x": volume.axes[across].round(6).tolist(), "y": volume.axes[up].round(6).tolist()}
            | {"zmin": AIR - 0.5, "zmax": len(layer.names) + 1.5, "hoverinfo": "x+y"}
        )
        domain = [n * share + 0.02, right]
        layout[f"xaxis{suffix}"] = axis(
            "xyz"[across], **BARE_AXIS, domain=domain, anchor=f"y{suffix}"
        )
        upward = axis("xyz"[up], **BARE_AXIS, anchor=f"x{suffix}", scaleanchor=f"x{suffix}")
        upward["scaleratio"] = float(volume.ratios[up] / volume.ratios[across])
        upward["autorange"] = "reversed" if up == 2 and volume.z_down else True
        layout[f"yaxis{suffix}"] = upward
    notes = []
    changes: list[dict[str, Any]] = [{"z": each} for each in pictures]
    if cut == 2 and volume.narrow.any():
        marks = [np.where(volume.narrow[..., at].T, 1, None).tolist() for at in places]  # type: ignore[call-overload]
        look = {"colorscale": [[0, SHADE], [1, SHADE]], "showscale": False, "hoverinfo": "skip"}
        traces.append(
            {key: traces[0][key] for key in ("type", "x", "y")} | look | {"z": marks[first]}
        )
        changes = [{"z": [*layers, mark]} for layers, mark in zip(pictures, marks, strict=True)]
        notes.append("Blocks in narrow cuts are red.")
    if cut == 2 and volume.phase is not None:
        drawn = [_cuts(volume, at) for at in places]
        for change, lines in zip(changes, drawn, strict=True):
            change |= {name: [each[name] for each in (*traces, *lines)] for name in "xy"}
            change["marker.angle"] = [
                each.get("marker", {}).get("angle") for each in (*traces, *lines)
            ]
            change["z"] += [None] * len(lines)
        traces += drawn[first]
        notes.append("Lines part the pushbacks.")
        notes += ["An arrow shows where each cut is entered, and in which direction."] * bool(
            volume.entries
        )
        for i, name in enumerate(("xaxis", "yaxis")):
            half = abs(volume.axes[i][1] - volume.axes[i][0]) / 2
            layout[name] |= {
                "autorange": False,
                "range": [volume.axes[i][0] - half, volume.axes[i][-1] + half],
            }
    steps = [
        (f"{volume.axes[cut][at]:.8g}", change) for at, change in zip(places, changes, strict=True)
    ]
    layout |= {"height": int(height) + 150, "sliders": [slider(f"{'xyz'[cut]} = ", steps, first)]}
    return Chart(title, traces, layout, " ".join(notes), wide=True)


def _cuts(volume: Volume, bench: int) -> list[Trace]:
    assert volume.phase is not None
    x, y, z = volume.axes
    drawn = [walls(volume.phase[..., bench], x, y)]
    if volume.entries:
        drawn.append(volume.entries.on_bench(z[bench]))
    return [each | {"showlegend": False, "hoverinfo": "skip"} for each in drawn]


def _surface(volume: Volume) -> Chart:
    layer = volume.layers[0]
    every = [math.ceil(len(each) / MOST_IN_3D) for each in volume.axes[:2]]
    codes = layer.codes[:: every[0], :: every[1]].transpose(1, 0, 2)
    z = volume.axes[2]
    step = z[1] - z[0] if len(z) > 1 else 1.0
    floors, bench = np.append(z - step / 2, z[-1] + step / 2), np.arange(1, len(z) + 1)

    def after(period: int) -> dict[str, Any]:
        dug = (codes > UNMINED) & (codes <= period + 1)
        top = np.where((codes != AIR) & ~dug, bench, 0).max(axis=2)
        deepest = np.take_along_axis(codes, dug.argmax(axis=2)[..., None], 2)[..., 0]
        ground = np.where(dug.any(axis=2), floors[dug.argmax(axis=2)], floors[top])
        ground[~codes.any(axis=2)] = np.nan
        colour = np.where(dug.any(axis=2), deepest, UNMINED)
        return {"z": [[numbers(row) for row in ground]], "surfacecolor": [colour.tolist()]}

    count = len(layer.names)
    periods = np.unique(np.linspace(0, count, min(count, MOST_SLICES) + 1).round().astype(int))
    steps = [(str(period), after(period)) for period in periods.tolist()]
    trace = _colouring(layer, 1, air=False) | {name: each[0] for name, each in steps[-1][1].items()}
    trace |= {"type": "surface", "cmin": UNMINED - 0.5, "cmax": count + 1.5, "hoverinfo": "x+y+z"}
    trace["lighting"] = {"ambient": 0.6, "diffuse": 0.55, "specular": 0.0}
    trace |= {name: volume.axes[i][:: every[i]].round(6).tolist() for i, name in enumerate("xy")}
    lengths = np.array([np.ptp(each) for each in (*volume.axes[:2], floors)]) * volume.ratios
    shape = np.maximum(1.7 * lengths / lengths.max(), 0.25)
    scene = {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", shape.tolist(), strict=True)),
        "zaxis": {"range": [float(floors[0]), float(floors[-1] + step / 10)], "nticks": 4},
        "camera": {"eye": {"x": 0.9, "y": -1.9, "z": 1.3}, "center": {"x": 0, "y": 0, "z": -0.2}},
    }
    control = slider(f"After {layer.title.lower() or 'step'} ", steps, len(steps) - 1)
    layout = {"scene": scene, "height": 560, "sliders": [control | {"pad": {"t": 0}}]}
    note = "Coloured by when it was laid bare. Drag to turn it."
    return Chart("The ground in 3D", [trace], layout, note, wide=True)
