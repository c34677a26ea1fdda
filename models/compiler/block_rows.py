"""Reading the rows over single blocks: as arcs, as releases, or many of them as one."""

import logging
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.mine.graphs import EMPTY
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.models.compiler.matrix import Matrix
from mineopt.models.components.lazy import LazyDecision
from mineopt.problem.constraints import SideConstraints
from mineopt.runtime.arrays import Bools, Floats, Ints

log = logging.getLogger(__name__)

MANY = 2000
"""From this many rows on, rows over `mined_at` are read as arcs, which have a tighter LP."""
SEVERAL = 50
"""From this many rows of one constraint that each forbid or force a choice, they are summed."""


class _Arcs(NamedTuple):
    """Rows that say that a block is mined by a period only if another is, `lag` periods earlier."""

    row: Ints
    block: Ints
    period: Ints
    predecessor: Ints
    lag: Ints


def as_precedence(matrix: Matrix, mine: Mine) -> tuple[Precedence, Bools]:
    """Add the arcs and releases among a model's rows to the precedence, and mark those rows."""
    program, periods = matrix.linear.program, mine.n_periods
    rows, nodes = _over_nodes(matrix, mine)
    taken = np.zeros(len(program.row_lower), dtype=bool)
    if not len(rows):
        return mine.precedence, taken
    # Each limit of a row is read apart, as a row that is at most something.
    limit = np.append(program.row_upper[rows], -program.row_lower[rows])
    sides = np.flatnonzero(np.isfinite(limit))
    row, limit = np.tile(rows, 2)[sides], limit[sides]
    nodes = sparse.vstack([nodes, -nodes], format="csr")[sides]
    read, release = _releases(nodes, limit, mine)

    arcs = _arcs(nodes, limit, periods)
    arcs = _Arcs._make(part[_in_every_period(arcs, release, periods)] for part in arcs)
    precedence = mine.precedence.with_arcs(arcs.block, arcs.predecessor, arcs.lag, release)
    if precedence.find_cycle():
        precedence = mine.precedence.with_arcs(EMPTY, EMPTY, EMPTY, release)
    else:
        read[arcs.row] = True
        if (weak := np.diff(nodes.indptr)[arcs.row] > 2).any():
            log.info(
                "Reading %s rows over mined_at as the tighter ones over mined_by", f"{weak.sum():,}"
            )
    taken[row] = True
    taken[row[~read]] = False
    return precedence if read.any() or release.any() else mine.precedence, taken


def summed_choices(
    matrix: Matrix, is_block: Bools, chosen: Ints
) -> tuple[Ints, sparse.csr_array, SideConstraints]:
    """Return the chosen rows that stay, and the sums that stand for the others.

    A row that holds binaries at 0, or at 1, holds them there in a sum of such rows too.
    """
    program = matrix.linear.program
    body = program.matrix[chosen]
    plain = (body.minimum(0).sum(axis=1) == 0) & (abs(body) @ ~is_block == 0)
    lower, upper, size = program.row_lower[chosen], program.row_upper[chosen], body.sum(axis=1)
    groups = defaultdict(list)
    for forces, rows in enumerate(((upper == 0) & (lower <= 0), (lower == size) & (upper >= size))):
        for row in np.flatnonzero(plain & rows).tolist():
            groups[matrix.constraints[chosen[row]].parent_component().name, forces].append(row)
    several = {key: rows for key, rows in groups.items() if len(rows) >= SEVERAL}
    summed = np.array([row for rows in several.values() for row in rows], np.int64)
    group = np.repeat(np.arange(len(several)), [len(rows) for rows in several.values()])
    adding = sparse.csr_array((1 / size[summed], (group, summed)), (len(several), len(chosen)))
    forced = np.array([len(rows) * forces for (_, forces), rows in several.items()], float)
    lower, upper = np.where(forced > 0, forced, -np.inf), np.where(forced > 0, np.inf, 0)
    limits = SideConstraints.hard(lower, upper, [(name, 0) for name, _ in several])
    return np.delete(chosen, summed), adding @ body, limits


def _over_nodes(matrix: Matrix, mine: Mine) -> tuple[Ints, sparse.csr_array]:
    """Rewrite the rows that have only `mined_by` and `mined_at` over `mined_by` alone."""
    entries = []
    for column, variable in enumerate(matrix.variables):
        component = variable.parent_component()
        if isinstance(component, LazyDecision) and component.local_name.startswith("mined"):
            block, period = variable.index()
            entries.append((column, block * mine.n_periods + period - 1, 1))
            if period > 1 and component.local_name == "mined_at":
                entries.append((column, block * mine.n_periods + period - 2, -1))
    columns, node, sign = np.array(entries, np.int64).reshape(-1, 3).T
    shape = len(matrix.variables), mine.n_blocks * mine.n_periods
    others, body = np.ones(shape[0]), matrix.linear.program.matrix
    others[columns] = 0
    rows = np.flatnonzero(abs(body) @ others == 0)
    nodes = sparse.csr_array(
        body[rows] @ sparse.csr_array((sign.astype(float), (columns, node)), shape)
    )
    nodes.eliminate_zeros()
    nodes.sort_indices()
    return rows, nodes


def _releases(nodes: sparse.csr_array, limit: Floats, mine: Mine) -> tuple[Bools, Ints]:
    """Mark the rows that always hold or only delay a block, and return each block's release."""
    size, release = np.diff(nodes.indptr), mine.precedence.release.copy()
    read = nodes.maximum(0).sum(axis=1) <= limit
    short = np.flatnonzero((size == 1) | (size == 2))
    first, last = nodes.indptr[short], nodes.indptr[short + 1] - 1
    block, period = np.divmod(nodes.indices[first], mine.n_periods)
    coefficient, single = nodes.data[first], first == last
    bars = single & (coefficient > 0) & (limit[short] == 0)
    read[short[bars]] = True
    # "Mined in period t" bars the periods before it.
    same = (nodes.indices[last] // mine.n_periods == block) & (nodes.data[last] == -coefficient)
    bars |= same & (coefficient > 0) & (limit[short] <= -coefficient)
    np.maximum.at(release, block[bars], period[bars] + 1)
    return read, release


def _arcs(nodes: sparse.csr_array, limit: Floats, periods: int) -> _Arcs:
    size = np.diff(nodes.indptr)
    lengths = (2, 3) if np.count_nonzero(size == 3) >= MANY else (2,)
    found = []
    for length in lengths:
        row = np.flatnonzero((size == length) & (limit == 0))
        at = nodes.indptr[row, None] + np.arange(length)
        node, coefficient = nodes.indices[at], nodes.data[at]
        top = coefficient.max(axis=1, keepdims=True)
        tail = node[np.arange(len(row)), coefficient.argmax(axis=1)]
        minus = coefficient == -top
        fits = minus.sum(axis=1) == length - 1
        if length == 3:  # with mined_at on the left, the block's own period before is in the row
            before = (node == tail[:, None] - 1) & (tail[:, None] % periods > 0)
            fits &= before.any(axis=1)
            minus &= ~before
        block, period = np.divmod(tail, periods)
        predecessor, by = np.divmod(node[np.arange(len(row)), minus.argmax(axis=1)], periods)
        fits &= (block != predecessor) & (by <= period)
        found.append(np.array([row, block, period, predecessor, period - by])[:, fits])
    return _Arcs(*np.hstack(found))


def _in_every_period(arcs: _Arcs, release: Ints, periods: int) -> Bools:
    """Mark the arcs whose pair of blocks has such a row in each period from the release on."""
    pair = np.unique(
        (arcs.block * len(release) + arcs.predecessor) * periods + arcs.lag, return_inverse=True
    )[1]
    binding = arcs.period >= release[arcs.block]
    distinct = np.unique(pair[binding] * periods + arcs.period[binding]) // periods
    count = np.bincount(distinct, minlength=pair.max(initial=-1) + 1)[pair]
    whole: Bools = (count == periods - release[arcs.block]) & (release[arcs.block] >= arcs.lag)
    return whole
