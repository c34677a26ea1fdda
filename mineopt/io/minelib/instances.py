"""`.upit`, `.cpit` and `.pcpsp` files, with the `.prec` and `.blocks` beside them."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mineopt.io.files import beside, kind_of
from mineopt.io.minelib.limits import read_resources, read_side_constraints
from mineopt.io.minelib.lines import Lines
from mineopt.io.minelib.sections import OBJECTIVE, Sections
from mineopt.io.minelib.slopes import read_slopes
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings import Destination, Settings, Slope
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.ceilings import MOST_BLOCKS, MOST_PERIODS
from mineopt.runtime.errors import InputError

FORBIDDEN = -1e18
"""MineLib marks a destination that a block must not go to with a value near -5e19."""


def read_instance(path: Path) -> Mine:
    file = Sections(path)
    kind = kind_of(path)[1:]
    if file.text("TYPE", kind).lower() != kind:
        raise file.fault("TYPE", f"is '{file.text('TYPE', kind)}', but the file is named .{kind}")
    timed, routed = kind != "upit", kind == "pcpsp"
    n_blocks = file.count("NBLOCKS", 1, MOST_BLOCKS)
    periods = file.count("NPERIODS", 1, MOST_PERIODS) if timed else 1
    destinations = file.count("NDESTINATIONS", 1, 1000) if routed else 1
    rate = file.number("DISCOUNT_RATE") if timed else 0.0

    lines = file.section(OBJECTIVE)
    table = lines.table(1 + destinations, "block, then its value at each destination")
    block = lines.every_block(table[:, 0], n_blocks, f"{OBJECTIVE} ")
    values = table[np.argsort(block), 1:]
    allowed = values > FORBIDDEN
    values[~allowed] = 0
    resources = read_resources(file, values, periods, routed)
    general = read_side_constraints(file, values, periods)

    if not (slopes := beside(path, ".prec")):
        raise InputError(f"{path}: needs its predecessors beside it, in a .prec of the same name")
    mine = minelib_mine(
        str(path),
        _read_blocks(places := beside(path, ".blocks"), n_blocks),
        read_slopes(slopes, n_blocks),
        values,
        allowed,
        name=file.text("NAME", "") or path.name.partition(".")[0],
        formulation=kind,
        periods=periods if timed else None,
        discount_rate=rate,
        **({"split_blocks": True} if routed else {}),
    )
    sources = tuple(each.absolute() for each in (path, slopes, places) if each)
    return mine.altered(resources=tuple(resources), general=general, sources=sources)


def minelib_mine(
    origin: str,
    blocks: xr.Dataset,
    precedence: Precedence,
    values: Floats,
    allowed: Bools,
    **keys: Any,
) -> Mine:
    """Make a mine of one scenario, with ready `values` over blocks x numbered destinations."""
    places = {str(number): Destination(value="value") for number in range(values.shape[1])}
    blocks = blocks.assign(
        destination_value=(("block", "scenario", "destination"), values[:, None]),
        forbidden=(("block", "destination"), ~allowed),
        grade=(("block", "scenario", "element"), np.empty((len(values), 1, 0))),
    ).assign_coords(scenario=[1], destination=np.array(list(places), dtype=object))
    # MineLib's own limits on the rate and the counts are wider than a study's.
    settings = Settings.model_construct(slope=Slope(file=origin), destinations=places, **keys)
    mine = Mine(origin, settings, blocks, precedence)
    return mine.altered(minelib=settings.formulation).with_settings(discounting="start")


def _read_blocks(path: Path | None, n_blocks: int) -> xr.Dataset:
    blocks = xr.Dataset(coords={"block": np.arange(n_blocks)})
    if path is None:
        return blocks
    lines = Lines.read(path)
    if len(lines) and len(lines[:1].worded()):
        lines = lines[1:]
    table = lines.first(4).table(4, "block, x, y, z")
    points = table[np.argsort(lines.every_block(table[:, 0], n_blocks)), 1:].T
    return blocks.assign_coords({a: ("block", p) for a, p in zip("xyz", points, strict=True)})
