"""The pattern that the arcs of a gridded mine follow, and the cones that it spans."""

from collections.abc import Iterator

import numpy as np

from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Bools, Ints

SAMPLE = 2000
COMMON = 0.25
"""An offset belongs to the slope pattern if it is this frequent beside the most frequent."""


def slope_pattern(precedence: Precedence, place: Ints) -> Ints:
    """Find the usual offsets (x, y, z) from a block to its predecessors, at cells `place`."""
    n_blocks = precedence.n_blocks
    block, above = precedence.arcs(np.arange(0, n_blocks, 1 + n_blocks // SAMPLE))
    offsets, counts = np.unique((place[:, above] - place[:, block]).T, axis=0, return_counts=True)
    pattern: Ints = offsets[(offsets[:, 2] > 0) & (counts >= COMMON * counts.max(initial=0))]
    return pattern


def cone_sections(pattern: Ints, height: int) -> Iterator[Bools]:
    """Give the plan of the cells that the pattern reaches 1, 2, ... `height` benches up."""
    spread = np.ceil(np.abs(pattern[:, :2]).max(axis=1) / pattern[:, 2]).max()
    radius = int(spread) * height
    sections = [np.zeros((2 * radius + 1,) * 2, dtype=bool)]
    sections[0][radius, radius] = True
    for rise in range(1, height + 1):
        section = np.zeros_like(sections[0])
        for x, y, z in pattern[pattern[:, 2] <= rise].tolist():
            section |= np.roll(sections[rise - z], (x, y), (0, 1))
        sections.append(section)
        yield section


def cone_ceilings(precedence: Precedence, place: Ints, pattern: Ints, lowest: int) -> Ints:
    """Return the highest bench up to which each block's cone holds all of those sections.

    The surface, the edge of the model or another slope ends it sooner. Every arc is checked, so a
    pattern that fits the mine badly only gives low ceilings. Blocks below the bench `lowest` are
    left with their own bench.
    """
    bench, least = place[2], pattern.min(axis=0)
    ceiling: Ints = bench.astype(np.int64)
    extent = pattern.max(axis=0) - least + 1
    number = np.full(extent, -1)
    number[tuple((pattern - least).T)] = np.arange(len(pattern))
    for level in range(int(bench.max()), lowest - 1, -1):
        blocks = np.flatnonzero(bench == level)
        block, above = precedence.arcs(blocks)
        offset = place[:, above] - place[:, block] - least[:, None]
        inside = ((offset >= 0) & (offset < extent[:, None])).all(axis=0)
        # The last column takes the arcs that are not in the pattern.
        through = np.tile(np.append(level + pattern[:, 2] - 1, 0), (len(blocks), 1))
        at = np.searchsorted(blocks, block[inside]), number[tuple(offset[:, inside])]
        through[at] = ceiling[above[inside]]
        ceiling[blocks] = through[:, :-1].min(axis=1)
    return ceiling
