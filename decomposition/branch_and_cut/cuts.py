"""Rows that every whole-block schedule keeps, and the problem with them added."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mineopt.problem.constraints import Columns, Terms
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats, Ints

CUT_PRICE = 100
"""The price of missing a cut, in typical values a block, which no miss could gain back."""


CUT_CELLS = 2e7
"""The most blocks x cuts in one problem."""


@dataclass(frozen=True, eq=False)
class Cut:
    """The sum of `amounts[block, column_of[assignment]]` over the blocks is at most `upper`.

    A `column_of` of -1 adds nothing. What the soft rows of `eased_by` overrun counts towards
    `upper`. A miss has a `price`, which keeps every master feasible and the bound valid.
    """

    amounts: Floats
    column_of: Ints
    upper: float
    price: float
    eased_by: Ints
    extra: tuple[int, int] | None = None
    """An extra column that is in the sum too, with its coefficient."""


def eased_rows(problem: Problem, cuts: Sequence[Cut]) -> Ints:
    """Return the soft rows whose overruns these cuts count, to be `elastic` in `with_cuts`."""
    rows = np.unique([row for cut in cuts for row in cut.eased_by]).astype(np.int64)
    return rows[problem.rows.soft_upper[rows]]


def with_cuts(problem: Problem, cuts: Sequence[Cut], elastic: Ints) -> Problem:
    """Add a row for each cut, and a column for the overrun of each of the `elastic` rows."""
    rows, count = problem.rows, len(cuts)
    first = problem.attributes.shape[1] + np.cumsum([0] + [cut.amounts.shape[1] for cut in cuts])
    terms = []
    for number, cut in enumerate(cuts):
        fed = np.flatnonzero(cut.column_of >= 0)
        terms.append(Terms.of(fed, problem.n_rows + number, first[number] + cut.column_of[fed]))
    upper, prices = np.array([(cut.upper, cut.price) for cut in cuts]).reshape(-1, 2).T
    rows = rows.with_more(-np.inf, upper, over=prices)
    rows.over[elastic] = np.inf
    return replace(
        problem,
        attributes=np.hstack([problem.attributes, *(cut.amounts for cut in cuts)]),
        rows=rows,
        terms=problem.terms.joined(*terms),
        columns=_columns(problem, cuts, elastic),
        least_unit=np.append(problem.row_unit, np.zeros(count)),
    )


def _columns(problem: Problem, cuts: Sequence[Cut], elastic: Ints) -> Columns | None:
    n_rows, extra = problem.n_rows + len(cuts), problem.columns
    if extra:
        entries = [(row, *cut.extra) for row, cut in enumerate(cuts, problem.n_rows) if cut.extra]
        rows, column, sign = np.array(entries, np.int64).reshape(-1, 3).T
        extra = extra.padded(n_rows)
        extra = extra._replace(
            matrix=extra.matrix + sparse.csr_array((sign, (rows, column)), extra.matrix.shape)
        )
    if not len(elastic):
        return extra
    eased = np.zeros((n_rows, len(elastic)))
    eased[elastic, np.arange(len(elastic))] = 1
    for row, cut in enumerate(cuts, problem.n_rows):
        eased[row] = np.isin(elastic, cut.eased_by)
    unit = problem.row_unit[elastic] * np.sqrt(problem.n_blocks)
    # No row takes more than all of each attribute that feeds it.
    totals = np.abs(problem.attributes[:, : problem.terms.attribute.max() + 1]).sum(axis=0)
    loads = np.abs(problem.terms.weight) * totals[problem.terms.attribute]
    most = np.bincount(problem.terms.row, loads, problem.n_rows)
    most -= np.minimum(problem.rows.upper, 0)
    return Columns.continuous(
        -problem.rows.over[elastic] * unit,
        np.zeros(len(elastic)),
        most[elastic] / unit,
        sparse.csr_array(-eased * unit),
    ).after(extra)


def decision(problem: Problem, block: int, period: int, mined: bool) -> Cut:
    """Return the branch in which the block is `mined` by the period, or is not."""
    amounts = np.zeros((problem.n_blocks, 1))
    amounts[block] = -1 if mined else 1
    column_of = np.where(problem.assignments.period <= period, 0, -1)
    price = problem.value_unit * problem.n_blocks
    return Cut(amounts, column_of, -float(mined), price, np.empty(0, np.int64))


def bound_on(problem: Problem, column: int, level: float, upward: bool) -> Cut:
    """Return the branch in which an integer column goes up or down from this level."""
    sign, limit = (-1, -math.ceil(level)) if upward else (1, math.floor(level))
    nothing = np.zeros((problem.n_blocks, 0)), np.full(problem.n_assignments, -1)
    price = problem.value_unit * problem.n_blocks
    return Cut(*nothing, limit, price, np.empty(0, np.int64), (column, sign))
