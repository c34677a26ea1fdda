"""Changing "at" variables and shares into running sums, between which the rows are precedences.

Two kinds of row divide an interval among some variables y that are not negative::

    y1 + ... + yn <= 1          a block is mined in at most one period
    y1 + ... + yn <= x - w      what is mined in a period goes to its destinations

Each y becomes the difference of two running sums that start at 0 or at w (Bienstock and Zuckerberg,
2009). Either row may be an equality, and the y may be in tonnes. The change is exact for any rows
and any order of the y, so a poor guess costs speed and never validity.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mineopt.backends import Program
from mineopt.runtime.arrays import Bools, Floats, Ints, spans

NONE = -1
SAME = 1e-11
"""Coefficients that differ by this share are equal, as some files keep only twelve digits."""
DEPTH = 3
"""How often a share may be divided again."""


class Rewritten(NamedTuple):
    """A program in other variables. The model's rows come first and in their order."""

    program: Program
    change: sparse.csr_array
    """Gives the model's variables from these."""
    inverse: sparse.csr_array
    links: Ints
    """Pairs of variables that follow each other in a running sum, over 2 x pairs."""
    at: bool = False
    shares: bool = False
    """Whether rows of the first kind, and of the second, were found."""

    @classmethod
    def as_it_is(cls, program: Program) -> "Rewritten":
        same = sparse.eye_array(len(program.value), format="csr")
        return cls(program, same, same, np.empty((2, 0), np.int64))


class _Sides(NamedTuple):
    """Rows as `left <= right + limit`, where the coefficients of both sides are positive."""

    left: sparse.csr_array
    right: sparse.csr_array
    limit: Floats
    row: Ints


class _Divisions(NamedTuple):
    """Rows in which the `parts` sum to at most `scale` x (`top` - `base`). NONE is 1, or 0."""

    parts: sparse.csr_array
    top: Ints
    base: Ints
    scale: Floats
    row: Ints

    def only(self, chosen: Ints | Bools) -> "_Divisions":
        return _Divisions._make(part[chosen] for part in self)


def to_running_sums(given: Rewritten, limits: Sequence[int]) -> Rewritten | None:
    """Rewrite a program in running sums; None if no row calls for that. No mine's limit does."""
    first = found = given._replace(program=_with_implied_integers(given.program))
    summed = np.zeros(len(given.program.value), dtype=bool)
    for depth in range(1 + DEPTH):
        sides = _sides(found.program)
        offered = (_shares if depth else _at_most_one)(found.program, sides, summed)
        offered = offered.only(~np.isin(offered.row, limits))
        if len((chosen := _disjoint(found.program, offered, sides)).row):
            found = _substitute(found, chosen, _in_order(found.program, chosen, sides))
            found = found._replace(shares=True) if depth else found._replace(at=True)
            summed[chosen.parts.indices] = True
        elif depth:
            break
    return None if found is first else found


def without_noise(matrix: sparse.csr_array, change: sparse.csr_array) -> sparse.csr_array:
    """Multiply two matrices, and drop what rounding leaves of terms that cancel."""
    product = matrix @ change
    product = sparse.csr_array(product * (abs(product) > SAME * (abs(matrix) @ abs(change))))
    product.eliminate_zeros()
    return product


def _with_implied_integers(program: Program) -> Program:
    """Mark as whole a variable that is a sum or difference of whole ones."""
    if program.integer is None:
        return program
    rows = program.matrix[(program.row_lower == 0) & (program.row_upper == 0)]
    unit = (_each(np.maximum, abs(rows)) == 1) & (_each(np.minimum, abs(rows)) == 1)
    integer = program.integer.copy()
    integer[rows[unit & (abs(rows) @ ~integer == 1)].indices] = True
    return replace(program, integer=integer)


def _each(reduce: np.ufunc, matrix: sparse.csr_array, by_column: Any = None) -> Floats:
    """Reduce each row's coefficients, or its variables' figures. An empty row gives 0."""
    numbers = matrix.data if by_column is None else by_column[matrix.indices]
    found, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    found[filled] = reduce.reduceat(numbers, matrix.indptr[:-1][filled])
    return found


def _is_even(side: sparse.csr_array) -> Bools:
    return _each(np.minimum, side) >= (1 - SAME) * _each(np.maximum, side)


def _size(side: sparse.csr_array) -> Ints:
    size: Ints = np.diff(side.indptr)
    return size


def _sides(program: Program) -> _Sides:
    usable = _each(np.minimum, program.matrix, program.lower) >= 0
    up, down = (
        np.flatnonzero(usable & np.isfinite(limit))
        for limit in (program.row_upper, program.row_lower)
    )
    signed = sparse.vstack([program.matrix[up], -program.matrix[down]], format="csr")
    left, right = signed.maximum(0), (-signed).maximum(0)
    left.eliminate_zeros()
    right.eliminate_zeros()
    limit = np.append(program.row_upper[up], -program.row_lower[down])
    return _Sides(left, right, limit, np.append(up, down))


def _sums_compared(sides: _Sides) -> tuple[sparse.csr_array, Ints, Ints]:
    """Return the sums that rows compare with each other, and the size and number of those rows."""
    compares = (sides.limit == 0) & (_size(sides.left) > 0) & (_size(sides.right) > 0)
    compares &= _is_even(sides.left) & _is_even(sides.right)
    sums = sparse.vstack([sides.left[compares], sides.right[compares]], format="csr")
    size = (_size(sides.left) + _size(sides.right))[compares]
    return (sums > 0).astype(np.int32), np.tile(size, 2), sides.row[compares]


def _has_one_top(program: Program, sides: _Sides) -> Bools:
    one: Bools = (sides.limit == 0) & (_size(sides.right) == 1) & (_size(sides.left) > 0)
    return one & (_each(np.maximum, sides.right, program.upper) <= 1)


def _at_most_one(program: Program, sides: _Sides, summed: Bools) -> _Divisions:
    chosen = (sides.limit > 0) & (_size(sides.right) == 0) & (_size(sides.left) > 1)
    chosen &= _is_even(sides.left)
    parts, none = sides.left[chosen], np.full(chosen.sum(), NONE)
    scale = sides.limit[chosen] / _each(np.maximum, parts)
    sums = _sums_compared(sides)[0]
    uses = sums[_size(sums) > 1].sum(axis=0)
    nested = _each(np.maximum, parts, uses) > _each(np.minimum, parts, uses)
    # Shares of other variables are left to follow those, and a capacity is no such row at all.
    is_share = sides.left[_has_one_top(program, sides)].sum(axis=0) > 0
    plain = (np.abs(scale - 1) <= SAME) & (_each(np.minimum, parts, is_share) == 0)
    nested &= _held(parts, sides)[1] >= 1 / 2
    return _Divisions(parts, none, none, scale, sides.row[chosen]).only(nested | plain)


def _held(parts: sparse.csr_array, sides: _Sides) -> tuple[Ints, Floats]:
    """Count the compared sums that lie within each row, and give the longest one's share of it."""
    sums = _sums_compared(sides)[0]
    sums = sums[_size(sums) > 1]
    shared = (sums @ (parts > 0).astype(np.int32).T).tocoo()
    within, longest = shared.data == _size(sums)[shared.row], np.zeros(parts.shape[0])
    np.maximum.at(longest, shared.col[within], shared.data[within])
    return np.bincount(shared.col[within], None, len(longest)), longest / _size(parts)


def _shares(program: Program, sides: _Sides, summed: Bools) -> _Divisions:
    chosen = _has_one_top(program, sides)
    left, top, weight = (
        sides.left[chosen],
        sides.right[chosen].indices,
        sides.right[chosen].data,
    )
    # The base has the top's coefficient, and is itself the top of some row.
    rank = np.zeros(len(summed))
    rank[top] = 1 if program.integer is None else 1 + program.integer[top]
    rank[summed] = 3
    row = np.repeat(np.arange(len(top)), _size(left))
    fit = rank[left.indices] * (np.abs(left.data / weight[row] - 1) <= SAME)
    best = np.lexsort([-fit, row])[left.indptr[:-1]]
    has_base = (fit[best] > 0) & (_size(left) > 1)
    base = np.where(has_base, left.indices[best], NONE)
    left.data[best[has_base]] = 0
    left.eliminate_zeros()
    scale = weight / _each(np.maximum, left)
    is_arc = (_size(left) == 1) & ~has_base & (np.abs(scale - 1) <= SAME)
    free = _is_even(left) & (_each(np.maximum, left, summed) == 0)
    found = _Divisions(left, top, base, scale, sides.row[chosen]).only(free & ~is_arc)
    waits = (found.parts.sum(axis=0) > 0)[found.top]  # until its top has been divided
    return found.only(~waits)


def _disjoint(program: Program, offered: _Divisions, sides: _Sides) -> _Divisions:
    """Choose rows with no part in common, first those that hold most of the compared sums."""
    if program.integer is not None:  # the sums of whole parts are whole only from a whole base
        least, most = (_each(f, offered.parts, program.integer) for f in (np.minimum, np.maximum))
        whole = np.append(program.integer, True)[offered.base] & (offered.scale == 1)
        offered = offered.only((most == 0) | ((least == 1) & whole))
    held, covered = _held(offered.parts, sides)
    inexact = program.row_lower[offered.row] < program.row_upper[offered.row]
    members, ends = offered.parts.indices.tolist(), offered.parts.indptr.tolist()
    tops, bases = offered.top.tolist(), offered.base.tolist()
    taken, pinned, chosen = set[int](), set[int](), []
    for at in np.lexsort([_size(offered.parts), inexact, -held, covered < 1 / 2]).tolist():
        parts, outer = members[ends[at] : ends[at + 1]], (tops[at], bases[at])
        if taken.isdisjoint((*parts, *outer)) and pinned.isdisjoint(parts):
            taken.update(parts)
            pinned.update(outer)
            chosen.append(at)
    return offered.only(np.array(chosen, np.int64))


def _in_order(program: Program, chosen: _Divisions, sides: _Sides) -> Ints:
    """List each row's parts by their periods, as far as the other rows show those."""
    variable, size = chosen.parts.indices, abs(program.matrix)
    owner = np.repeat(np.arange(len(chosen.row)), _size(chosen.parts))
    sums, row_size, comparing = _sums_compared(sides)
    pattern = (size > 0).astype(np.int32)
    is_resource = _size(sparse.csr_array(pattern @ (chosen.parts > 0).T)) > 2
    is_resource[comparing] = False
    by_variable = sparse.csr_array(pattern[is_resource].T)
    sooner = _each(np.maximum, by_variable, len(is_resource) - np.flatnonzero(is_resource))
    in_resources = _each(np.minimum, chosen.parts, sooner)[owner] > 0
    inner = size.data > np.repeat(_each(np.minimum, size), _size(size))
    inner &= size.data < np.repeat(_each(np.maximum, size), _size(size))
    is_graded = np.bincount(size.tocoo().row[inner], None, len(is_resource)) > 0
    uses = sums.sum(axis=0)[variable]
    keys = (
        owner,
        -uses,  # the sums over earlier periods lie within the later ones
        (row_size @ sums)[variable],  # a later variable is compared with a longer sum
        ((is_graded & ~is_resource) @ size)[variable],  # a start time is a sum of t x[t]
        -sooner[variable] * in_resources,  # resources are listed by period
        (_size(pattern) @ pattern)[variable] * (uses > 0),  # one order for the destinations
    )
    ordered: Ints = variable[np.lexsort([variable, *keys[::-1]])]
    return ordered


def _substitute(found: Rewritten, chosen: _Divisions, part: Ints) -> Rewritten:
    """Put a sum between 0 and 1 in the place of each part, whose bounds become rows."""
    program, n, count = found.program, len(found.program.value), _size(chosen.parts)
    before, scale = np.roll(part, 1), np.ones(n)
    before[chosen.parts.indptr[:-1]], scale[part] = chosen.base, np.repeat(chosen.scale, count)
    links = np.array([before, part])[:, before != NONE]
    back = sparse.csr_array((np.ones(links.shape[1]), (links[1], links[0])), (n, n))
    change = sparse.csr_array(sparse.diags_array(scale) @ (sparse.eye_array(n) - back))
    inverse = _summing(n, part, chosen) @ sparse.diags_array(1 / scale)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[part], upper[part] = 0, 1
    most = np.where(program.upper < (1 - SAME) * scale, program.upper, np.inf)
    program = replace(
        program,
        value=program.value @ change,
        matrix=sparse.vstack([without_noise(program.matrix, change), change[part]], format="csr"),
        row_lower=np.append(program.row_lower, program.lower[part]),
        row_upper=np.append(program.row_upper, most[part]),
        lower=lower,
        upper=upper,
    )
    ends = np.array([part[chosen.parts.indptr[1:] - 1], chosen.top])[:, chosen.top != NONE]
    # An interval that has been divided is no longer one link.
    divided = np.isin([n, 1] @ found.links, chosen.base * np.int64(n) + chosen.top)
    return found._replace(
        program=program,
        change=sparse.csr_array(found.change @ change),
        inverse=sparse.csr_array(inverse @ found.inverse),
        links=np.hstack([found.links[:, ~divided], links, ends]),
    )


def _summing(n: int, part: Ints, chosen: _Divisions) -> sparse.csr_array:
    """Return the matrix that adds to each part its base and the parts before it."""
    count = _size(chosen.parts)
    base, first = np.repeat(chosen.base, count), np.repeat(chosen.parts.indptr[:-1], count)
    earlier = np.arange(len(part)) - first
    row = np.append(np.repeat(part, earlier), part[base != NONE])
    column = np.append(part[spans(first, earlier)], base[base != NONE])
    return sparse.csr_array((np.ones(len(row)), (row, column)), (n, n)) + sparse.eye_array(n)
