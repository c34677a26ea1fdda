"""A schedule as coloured codes on its grid."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mineopt.mine.blocks import gone_in, n_parcels
from mineopt.mine.geometry.lattice import cells_of, turned
from mineopt.report.style import destination_colours
from mineopt.results.facts import Facts
from mineopt.results.result import Result
from mineopt.runtime.arrays import Bools, Floats, Ints

MOST_ACROSS = 150
"""The most cells shown along an axis. A larger grid shows every second or third cell."""
AIR, UNMINED = 0, 1
"""The codes that come before those of the periods, or of the destinations."""
VIRIDIS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")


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


def volume_of(result: Result, facts: Facts) -> Volume | None:
    schedule, keys = result.schedule, facts.study.blocks if facts.study else None
    schedule = schedule.isel(block=slice(schedule.sizes["block"] - n_parcels(schedule)))
    points = np.array([schedule[name].values for name in "xyz"])
    cells, step = cells_of(points, facts.rotation)
    shape = cells.max(axis=1) + 1
    stride = -(-shape // MOST_ACROSS)
    shown = np.flatnonzero((cells % stride[:, None] == 0).all(axis=0) & ~gone_in(schedule))
    if not len(shown):
        return None
    low, z_down = turned(points, facts.rotation).min(axis=1), bool(keys and keys.z_down)
    axes = [low[i] + step[i] * np.arange(0, shape[i], stride[i]) for i in range(3)]

    def layer(title: str, number: Any, names: list[str], colours: list[str]) -> Layer:
        codes = np.zeros([len(each) for each in axes], np.int16)
        codes[tuple(cells[:, shown] // stride[:, None])] = number + 2
        return Layer(title, codes[..., ::-1] if z_down else codes, names, colours)

    title, name = ("Pit", "pit") if "pit" in schedule else ("Period", "period")
    when = np.nan_to_num(schedule[name].values[shown]).astype(int) - 1
    count = result.pits.sizes["pit"] if result.pits else result.production.sizes["period"]
    names = [str(n + 1) for n in range(count)] if count > 1 else ["Mined"]
    layers = [layer(title if count > 1 else "", when, names, _ramp(count))]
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
    return Volume([*axes[:2], axes[2][::-1] if z_down else axes[2]], layers, z_down, ratios, narrow)


def _ramp(count: int) -> list[str]:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in VIRIDIS])
    at = np.linspace(0, 1, count) if count > 1 else [0.5]
    parts = [np.interp(at, np.linspace(0, 1, len(stops)), part).round() for part in stops.T]
    return ["#" + bytes(map(int, colour)).hex() for colour in zip(*parts, strict=True)]
