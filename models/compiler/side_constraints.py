"""Turning a model's rows into as few side constraints as will do, in the searches' order."""

import math
from collections.abc import Hashable
from itertools import pairwise

import numpy as np
from scipy import sparse

from mineopt.backends.linear import LinearModel
from mineopt.models.compiler.sums import Sums, Translator
from mineopt.problem.constraints import SideConstraints
from mineopt.runtime.arrays import Ints


def as_side_constraints(model: LinearModel, chosen: Ints) -> SideConstraints:
    """Return some rows as hard side constraints, under their limits' keys or their own names."""
    lower, upper = model.program.row_lower[chosen], model.program.row_upper[chosen]
    return SideConstraints.hard(lower, upper, [model.label(row) for row in chosen.tolist()])


def merge_twins(rows: SideConstraints, body: sparse.csr_array) -> tuple[SideConstraints, Ints]:
    """Join the rows of one limit that sum the same: its two sides, and its equal scenarios.

    Returns the rows, of which each first of its twins now stands for them all; and for each row,
    that first one.
    """
    body.sort_indices()
    lower, upper, under, over = (part.copy() for part in rows[:4])
    first, seen = np.arange(len(lower)), dict[Hashable, int]()
    for row, (start, stop) in enumerate(pairwise(body.indptr.tolist())):
        terms = body.indices[start:stop].tobytes(), body.data[start:stop].tobytes()
        twin = seen.setdefault((rows.limit[row], rows.period[row], *terms), row)
        sides = [side for side in ((lower, under), (upper, over)) if math.isfinite(side[0][row])]
        if twin == row or any(math.isfinite(at[twin]) and at[twin] != at[row] for at, _ in sides):
            continue
        crossed = max(lower[row], lower[twin]) > min(upper[row], upper[twin])
        if crossed and math.isfinite(min(under[row], under[twin], over[row], over[twin])):
            continue
        first[row] = twin
        for level, price in sides:
            price[twin] = price[row] + (price[twin] if math.isfinite(level[twin]) else 0)
            level[twin] = level[row]
    return rows._replace(lower=lower, upper=upper, under=under, over=over), first


def search_order(rows: SideConstraints, sums: Sums, translator: Translator) -> Ints:
    """Return an order in which the rows that the same assignments feed stand together."""
    count, flows = translator.count, translator.routed_totals
    routed_period = np.array([flow.period for _, flow in flows], np.int64)
    keys = []
    for part, fed_by in (
        (sums.totals, sums.totals.indices % count),
        (sums.routed, routed_period[sums.routed.indices]),
    ):
        row = np.repeat(np.arange(part.shape[0]), np.diff(part.indptr))
        first, last = np.full((2, part.shape[0]), -1)
        np.maximum.at(last, row, fed_by)
        first[row] = last[row]
        np.minimum.at(first, row, fed_by)
        keys += [last, first]
    return np.lexsort([*keys, rows.period])
