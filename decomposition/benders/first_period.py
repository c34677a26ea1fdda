"""Prices and classes for new cuts, from the first period by itself.

With no price to start from, BZ needs some twenty iterations to find those of the cuts. On one
period and a part of the blocks they take seconds. Any prices give a valid bound on the whole mine,
so nothing rests on what is left out here.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.benders.advancing import gain_of_advancing
from mineopt.decomposition.benders.coarse import rough_solution
from mineopt.decomposition.branch_and_cut.cuts import Cut, eased_rows, with_cuts
from mineopt.decomposition.bz.coarse import coarse_run
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.partition import Partition
from mineopt.problem.problem import Assignments, Problem
from mineopt.problem.second_stage import OBJECTIVE
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.run import Run

REACH = 7
"""The first period may take the blocks that the LP has started on in so many periods."""
GAP = 2e-3
DECIMALS = 6
"""Levels that agree to so many decimals belong to one pit."""


def start_with_cuts(
    problem: Problem,
    cuts: Sequence[Cut],
    solution: Fractional,
    prices: Floats,
    backend: Backend,
    run: Run,
) -> tuple[Floats, Partition]:
    """Find a start for the LP with cuts, from the `solution` and `prices` of that without.

    Returns prices by row and then by cut, and that solution's classes split by smaller first pits.
    """
    guide = np.append(prices, np.zeros(len(cuts)))
    partition = solution.partition.coarsen(solution.level)
    first_rows, pit = _rows_of_first_period(problem), solution.mined_by(problem, REACH)[:, -1] > 0
    chosen = np.array(
        [(cut.column_of[1:] < 0).all() and first_rows[cut.eased_by].all() for cut in cuts]
    )
    if not chosen.any():
        return guide, partition
    alone = _first_period(problem, first_rows, prices).within(pit)
    number = np.cumsum(first_rows) - 1
    kept = [
        replace(c, amounts=c.amounts[pit], column_of=c.column_of[:1], eased_by=number[c.eased_by])
        for c in compress(cuts, chosen)
    ]
    alone, run = with_cuts(alone, kept, eased_rows(alone, kept)), coarse_run(run, "first pit")
    if found := rough_solution(alone, backend, run, GAP):
        guide[np.append(first_rows, chosen)], level = found.duals, np.zeros(problem.n_blocks)
        level[pit] = found.mined_by(alone)[:, 0].round(DECIMALS)
        for least in np.unique(level[level > 0]):
            partition = partition.refine(np.where(level >= least, 0, problem.n_periods))
    return guide, partition


def _rows_of_first_period(problem: Problem) -> Bools:
    """Mark the rows that no later period and no extra column enters."""
    assert problem.second_stage
    first_rows, routed = problem.has_blocks.copy(), problem.second_stage.terms
    for terms in (problem.terms, problem.entries):
        first_rows[terms.row[terms.assignment > 0]] = False
    first_rows[routed.row[(routed.period > 0) & (routed.row != OBJECTIVE)]] = False
    if problem.columns:
        first_rows[problem.columns.matrix.nonzero()[0]] = False
    return first_rows


def _first_period(problem: Problem, first_rows: Bools, prices: Floats) -> Problem:
    """Return the first period alone. A block pays for other rows, and for not waiting a period."""
    stage = problem.second_stage
    assert stage
    terms, number = stage.terms, np.append(np.cumsum(first_rows) - 1, OBJECTIVE)
    terms = terms.only((terms.period == 0) & np.append(first_rows, True)[terms.row])
    alone = replace(
        problem.with_only(first_rows),
        assignments=Assignments._make(part[:1] for part in problem.assignments),
        discount=problem.discount[:1],
        factor=problem.factor[:1],
        columns=None,
        constant=0.0,
        given_value_unit=problem.value_unit,
        second_stage=stage._replace(
            discount=stage.discount[:1], terms=terms._replace(row=number[terms.row])
        ),
    )
    first = TwoStage(alone).first_stage
    missing = (
        gain_of_advancing(problem, prices * ~first_rows)[:, 0] - first.cash @ first.discount[0]
    )
    return replace(
        alone,
        cash=np.column_stack([alone.cash, missing]),
        discount=np.column_stack([alone.discount, [1.0]]),
    )
