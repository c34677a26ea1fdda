"""The sinking rate and the phases, as arcs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mineopt.mine.geometry.cells import Cells
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings.blocks import Phases
from mineopt.runtime.arrays import Bools, Ints


class Arcs(NamedTuple):
    """Each `block` needs a `predecessor` at least `lag` periods earlier, because of a study key."""

    key: str
    block: Ints
    predecessor: Ints
    lag: int


def by_key(arcs: Iterable[Arcs]) -> list[Arcs]:
    """Join the arcs that several deposits have because of the same key."""
    found: dict[str, Arcs] = {}
    for each in arcs:
        if known := found.get(each.key):
            block, predecessor = np.hstack([known[1:3], each[1:3]])
            found[each.key] = Arcs(each.key, block, predecessor, each.lag)
        else:
            found[each.key] = each
    return list(found.values())


def sinking_arcs(cells: Cells, benches: int, slopes: Precedence) -> Arcs:
    """Tie each block to the nearest so many benches above, and to those that this does not need."""
    there = np.flatnonzero(~cells.gone)
    x, y, z = cells.place[:, there]
    column = x * cells.shape[1] + y
    place = column * (2 * cells.shape[2] + 1) + z
    order = np.argsort(place)
    there, column, place = there[order], column[order], place[order]
    following = np.full(len(cells.gone), -1)
    following[there[:-1]] = there[1:]
    tail, head = slopes.arcs(there)
    needs_next = np.isin(there, tail[head == following[tail]])
    breaks = np.append(np.flatnonzero(~needs_next) + 1, len(there))
    start = np.arange(len(there))
    above = np.searchsorted(place, place + min(benches, cells.shape[2]))
    pairs = [np.empty((2, 0), np.int64)]
    while (found := np.append(column, -1)[above] == column[start]).any():
        start, above = start[found], above[found]
        pairs.append(there[np.array([start, above])])
        above = breaks[np.searchsorted(breaks, above, side="right")]
    block, predecessor = np.hstack(pairs)
    return Arcs("mining.sinking_rate", block, predecessor, 1)


class BenchPhases(NamedTuple):
    """A helper node for each bench of each phase, which stands for all of that phase down to it.

    The nodes are numbered after the blocks, by phase and then upward. With them a block needs a few
    arcs, and not one to each block of a bench.
    """

    phase: Ints
    bench: Ints
    arcs: list[Arcs]
    unphased: Ints
    """The blocks that have no phase, and so stay in the ground."""


def bench_phases(cells: Cells, phase: Ints, keys: Phases) -> BenchPhases:
    blocks, height = np.flatnonzero((phase > 0) & ~cells.gone), cells.shape[2]
    number, bench = phase[blocks].astype(np.int64), cells.place[2, blocks]
    places, node = np.unique(number * height + bench, return_inverse=True)
    phases, first = np.append(places // height, -1), len(phase)

    leader = np.array(keys.leaders(int(phase.max())))

    def down_to(
        key: str, other: Ints | int, level: Ints, lag: int = 0, whose: Bools | None = None
    ) -> Arcs:
        at = np.searchsorted(places, other * height + level.clip(0, height))
        found = (phases[at] == other) & (True if whose is None else whose)
        return Arcs(key, blocks[found], first + at[found], lag)

    lower = first + np.flatnonzero(np.diff(phases[:-1]) == 0)
    arcs = [
        Arcs("blocks.phase", np.append(first + node, lower), np.append(blocks, lower + 1), 0),
        down_to("blocks.phase", number, bench + 1),
        down_to("phases.min_lead", leader[number], bench - keys.min_lead),
    ]
    if keys.max_lead is not None:
        arcs += by_key(
            down_to("phases.max_lead", behind, bench + keys.max_lead + 1, 0, number == ahead)
            for behind, ahead in enumerate(leader.tolist())
        )
    if keys.max_benches is not None:
        arcs.append(down_to("phases.max_benches", number, bench + keys.max_benches, 1))
    unphased = np.flatnonzero((phase == 0) & ~cells.gone)
    return BenchPhases(phases[:-1], places % height, arcs, unphased)
