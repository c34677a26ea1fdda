"""Coarser problems, in which a group of blocks takes one assignment together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mineopt.mine.precedence import Precedence
from mineopt.problem.constraints import Entries
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.second_stage import BARRED, SecondStage
from mineopt.problem.slope_pattern import slope_pattern
from mineopt.runtime.arrays import Floats, Ints

LEAST_REBLOCKED = 20_000
"""The fewest blocks from which a mine gains by being reblocked."""


class Reblocked(NamedTuple):
    """A coarse `problem` of cubes with `factor` cells a side, and each block's `part` in it.

    It is neither a relaxation nor a restriction, so its values are never reported.
    """

    problem: Problem
    part: Ints
    factor: int


def reblocking_factor(problem: Problem, cubes: int) -> int:
    return max(2, round(float(problem.n_blocks / cubes) ** (1 / 3)))


def reblocked(problem: Problem, cubes: int) -> Reblocked | None:
    """Reblock to about so many cubes. Return None if there is no slope pattern, or there are lags.

    A cube is in parts, by its blocks' best destinations and values, so that little ore is diluted.
    Each part needs the poorer ones, and the cubes beneath need the richest.
    """
    if problem.place is None or len(problem.precedence.predecessors.lags):
        return None
    if not len(offsets := slope_pattern(problem.precedence, problem.place)):
        return None
    factor = reblocking_factor(problem, cubes)
    corner = problem.place // factor
    corner[2] = corner[2].max() - (problem.place[2].max() - problem.place[2]) // factor
    shape = corner.max(axis=1) + 1
    cells, cube = np.unique(
        np.ravel_multi_index(tuple(corner[::-1]), shape[::-1]), return_inverse=True
    )
    part = _parts(problem, cube)
    count, owner = int(part.max()) + 1, np.zeros(part.max() + 1, np.int64)
    owner[part] = cube
    first = np.searchsorted(owner, np.arange(len(cells) + 1))
    corner = np.array(np.unravel_index(cells, shape[::-1]))[::-1]
    below, above = Precedence.from_grid(corner, offsets).arcs()
    richer = 1 + np.flatnonzero(owner[1:] == owner[:-1])
    tail, head = np.append(first[below], richer), np.append(first[above + 1] - 1, richer - 1)
    release = np.full(count, problem.n_periods, np.int32)
    np.minimum.at(release, part, problem.precedence.release)
    precedence = Precedence.from_arcs(count, tail, head, release=release)
    return Reblocked(summed(problem, part, precedence), part, factor)


def _parts(problem: Problem, cube: Ints) -> Ints:
    """Number each block's part, by its cube and within that by the parts' mean values."""
    cash, places = problem.best_cash, problem.allowed.shape[1]
    routes = np.unique(
        np.packbits(problem.allowed, axis=1).view(f"V{(places + 7) // 8}").ravel(),
        return_inverse=True,
    )[1]
    kind = np.unique(
        (cube * places + problem.best_destination) * (routes.max() + 1) + routes,
        return_inverse=True,
    )[1]
    cash = np.where(np.isfinite(cash), cash, 0)
    mean = np.bincount(kind, cash) / np.bincount(kind)
    _, first, part = np.unique(
        2 * kind + ((cash > mean[kind]) & (mean[kind] > 0)), return_index=True, return_inverse=True
    )
    order = np.lexsort([np.bincount(part, cash) / np.bincount(part), cube[first]])
    return np.argsort(order)[part]


def merged(problem: Problem, group: Ints) -> Problem | None:
    """Merge each group, numbered from 0, so that its schedules keep their value in the problem.

    With a second stage, only their periods are. It is None if two groups would each need the other.
    """
    precedence = merged_precedence(problem, group, int(group.max()) + 1)
    return summed(problem, group, precedence) if precedence else None


def merged_precedence(problem: Problem, group: Ints, count: int) -> Precedence | None:
    """Return the arcs among so many groups, or None if two would each need the other."""
    precedence = problem.precedence
    release = np.zeros(count, np.int32)
    np.maximum.at(release, group, precedence.release)
    (block, above), lag = precedence.arcs(), precedence.lags()
    block, above = group[block], group[above]
    release[block[(block == above) & (lag > 0)]] = problem.n_periods
    apart = block != above
    arcs = Precedence.from_arcs(count, block[apart], above[apart], lag[apart], release)
    return None if arcs.find_cycle() else arcs


def summed(problem: Problem, group: Ints, precedence: Precedence) -> Problem:
    """Return the problem with a block for each group, which sums its cash and attributes."""
    count, stage = precedence.n_blocks, problem.second_stage
    entries = problem.entries._replace(block=group[problem.entries.block].astype(np.int64))
    order = np.argsort(entries.block, kind="stable")
    return replace(
        problem,
        precedence=precedence,
        allowed=totals_by(group, count, 1.0 * ~problem.allowed) == 0,
        cash=totals_by(group, count, problem.cash),
        attributes=totals_by(group, count, problem.attributes),
        entries=Entries._make(part[order] for part in entries),
        given_value_unit=0.0,
        place=None,
        second_stage=stage and _sampled(stage, problem.best_cash, group),
    )


def _sampled(stage: SecondStage, cash: Floats, group: Ints) -> SecondStage:
    """Route each group as its most typical block, since its blocks' materials differ."""
    size = np.bincount(group)
    order = np.lexsort([np.abs(cash - (np.bincount(group, cash) / size)[group]), group])
    typical, times = order[size.cumsum() - size], size[:, None, None]
    value = stage.value[typical]
    return stage._replace(
        value=np.where(value > BARRED, value * times, value), amounts=stage.amounts[typical] * times
    )
