"""A coarser problem, in which each group of blocks takes one assignment together."""

from dataclasses import replace

import numpy as np

from mineopt.mine.precedence import Precedence
from mineopt.problem.constraints import Entries
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.second_stage import BARRED, SecondStage
from mineopt.runtime.arrays import Floats, Ints


def merged(problem: Problem, group: Ints) -> Problem | None:
    """Merge each group, numbered from 0, so that its schedules keep their value in the problem.

    With a second stage, only their periods are. It is None if two groups would each need the other.
    """
    count, precedence = int(group.max()) + 1, problem.precedence
    release = np.zeros(count, np.int32)
    np.maximum.at(release, group, precedence.release)
    (block, above), lag = precedence.arcs(), precedence.lags()
    block, above = group[block], group[above]
    release[block[(block == above) & (lag > 0)]] = problem.n_periods
    apart = block != above
    arcs = Precedence.from_arcs(count, block[apart], above[apart], lag[apart], release)
    return None if arcs.find_cycle() else summed(problem, group, arcs)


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
