"""The precedence of blocks on a grid, by one slope rule, by domain, or by a column of angles."""

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.io.studies.regridding import Regridded
from mineopt.mine.geometry.slopes import Walls, cone_offsets, distinct_cones, slope_offsets
from mineopt.mine.geometry.voids import arcs_through_voids, covered_cells
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings import Settings, Slope
from mineopt.runtime.arrays import Ints
from mineopt.runtime.ceilings import MOST_BLOCKS, refuse_above
from mineopt.runtime.errors import InputError, hint
from mineopt.runtime.names import matches


def grid_precedence(
    settings: Settings, regridded: Regridded, blocks: xr.Dataset, origin: str
) -> Precedence:
    """Return the slopes. With `blocks.holes = "air"`, they hold through the absent cells too."""
    cells, count = regridded.cells, regridded.cells.shape[1]
    offsets, rule = _rules(settings.slope, regridded, blocks, origin)
    if settings.blocks.holes == "air":
        absent = covered_cells(cells, np.ones(count, bool))
        refuse_above(int(absent.sum()), MOST_BLOCKS, "cells in or under rock", origin)
        absent[tuple(cells)] = False
        cells = np.hstack([cells, np.array(np.nonzero(absent), cells.dtype)])
    if rule is None:
        precedence = Precedence.from_grid(cells, offsets[0])
    else:
        precedence = Precedence.from_domains(cells, offsets, _with_those_above(rule, cells))
    if not (void := np.arange(cells.shape[1]) >= count).any():
        return precedence
    block, above = arcs_through_voids(precedence, cells, void)
    return precedence.within(~void).with_arcs(block, above, np.zeros_like(block))


def _rules(
    slope: Slope, regridded: Regridded, blocks: xr.Dataset, origin: str
) -> tuple[list[Ints], Ints | None]:
    """Return the offsets of each slope rule, and each block's rule if there are several."""
    (*_, lengths, rotation), cells, _ = regridded
    size, shape = lengths.tolist(), (cells.max(axis=1) + 1).tolist()
    walls: list[Walls]
    if isinstance(slope.angle, str):
        angles, rule = distinct_cones(blocks["angle"].values, slope.benches, size, shape)
        walls, used = [*angles], [max(angles)]
    elif slope.domain and slope.angle is not None:
        walls, rule = [slope.angle, *slope.domains.values()], _domains(slope, blocks, origin)
        used = [walls[number] for number in np.unique(rule)]
    else:
        return [slope_offsets(slope, size, shape, rotation)], None
    return [cone_offsets(w, slope.benches, size, shape, rotation, used) for w in walls], rule


def _domains(slope: Slope, blocks: xr.Dataset, origin: str) -> Ints:
    """Return each block's place in `slope.domains` from 1, or 0 if it is of no such domain."""
    codes, found = pd.factorize(blocks["domain"].values)
    rule_of = np.zeros(len(found), np.int64)
    for number, name in enumerate(slope.domains, 1):
        if not (found_at := matches(name, list(found))):
            raise InputError(
                f"{origin}: slope.domains.{name}: no block is of it; {hint(name, found)}"
            )
        rule_of[found_at] = number
    rule: Ints = rule_of[codes]
    return rule


def _with_those_above(rule: Ints, cells: Ints) -> Ints:
    """Extend the blocks' rules to the void cells after them, each by the next block above it."""
    if len(rule) == cells.shape[1]:
        return rule
    place = np.ravel_multi_index(tuple(cells), tuple(cells.max(axis=1) + 1))
    order = np.argsort(place[: len(rule)])
    return np.append(rule, rule[order[np.searchsorted(place[order], place[len(rule) :])]])
