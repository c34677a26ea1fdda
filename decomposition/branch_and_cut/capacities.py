"""The side constraints that are capacities, from which cuts and early starts are made."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints

MOST_LIMITS = 6


class Capacity(NamedTuple):
    """The sum of some rows, which only blocks mined by `period` feed."""

    rows: Ints
    period: int
    attribute_of: Ints
    """The attribute with which each assignment feeds the capacity, or -1 if it does not."""


class MiningCapacity(NamedTuple):
    """A limit's rows up to `period`, summed over the periods and the scenarios."""

    rows: Ints
    period: int
    load: Floats
    """The least that each block adds to the rows, if it is mined by the period."""
    room: float


def most_room(problem: Problem) -> Floats:
    """Return the most that the blocks may put into each row, whatever its integer columns are.

    So a capacity that is bought, or that lasts only while the mine is open, still gives cuts. A row
    with a column that is continuous, or that can take room away, gets no such limit.
    """
    if (columns := problem.columns) is None:
        return problem.rows.upper
    entries = columns.matrix.tocoo()
    entries.eliminate_zeros()
    least, most = np.sort(
        entries.data * np.array([columns.lower, columns.upper])[:, entries.col], 0
    )
    freed = np.where(columns.integer[entries.col] & (most <= 0), -least, np.inf)
    room: Floats = problem.rows.upper + np.bincount(entries.row, freed, problem.n_rows)
    return room


def binding_capacities(problem: Problem, duals: Floats) -> list[Capacity]:
    """Return the capacities of the limits that cost most at these duals."""
    upper = most_room(problem)
    cost = {
        tuple(rows): np.maximum(duals[rows], 0) @ np.abs(upper[rows])
        for rows in _limits(problem, np.isfinite(upper))
    }
    dearest = sorted(filter(cost.get, cost), key=cost.__getitem__, reverse=True)[:MOST_LIMITS]
    return [each for rows in dearest for each in _sums(problem, rows)]


def capacities(problem: Problem, among: Bools) -> list[Capacity]:
    """Return the capacities of the first few limits among these rows."""
    limits = _limits(problem, among)[:MOST_LIMITS]
    return [each for rows in limits for each in _sums(problem, tuple(rows))]


def mining_capacities(problem: Problem, period: int) -> Iterator[MiningCapacity]:
    """Give a capacity for each limit that every block feeds, wherever it goes."""
    rows, terms = problem.rows, problem.terms
    among = np.isfinite(rows.upper) & (rows.period >= 0) & (rows.period <= period)
    limits = defaultdict(list)
    for row in _plain_rows(problem, among):
        limits[rows.limit[row]].append(row)
    for summed in limits.values():
        at = np.isin(terms.row, summed)
        feeds = np.zeros((problem.n_assignments, problem.attributes.shape[1]))
        np.add.at(feeds, (terms.assignment[at], terms.attribute[at]), 1)
        feeds = np.unique(feeds[problem.assignments.period <= period], axis=0)
        if feeds.any(axis=1).all():
            load = (problem.attributes @ feeds.T).min(axis=1)
            yield MiningCapacity(
                np.array(summed), period, load, float(most_room(problem)[summed].sum())
            )


def _plain_rows(problem: Problem, among: Bools) -> Ints:
    """Return the rows that only sum attributes that are never negative."""
    terms, plain = problem.terms, among & problem.only_grows
    plain[problem.entries.row] = plain[terms.row[terms.weight != 1]] = False
    if problem.columns is not None:
        plain &= np.isfinite(most_room(problem))
    if problem.second_stage:
        plain &= ~np.isin(np.arange(problem.n_rows), problem.second_stage.terms.row)
    rows: Ints = np.intersect1d(np.flatnonzero(plain), terms.row)
    return rows


def _limits(problem: Problem, among: Bools) -> list[list[int]]:
    """Return the plain rows among these, by limit and scenario."""
    terms, limits = problem.terms, defaultdict(list)
    for row in _plain_rows(problem, among):
        # A user's rows each have a name of their own, and no period.
        name = problem.rows.limit[row] if problem.rows.period[row] >= 0 else None
        own = terms.only(terms.row == row)
        places = frozenset(problem.assignments.destination[own.assignment])
        limits[name, frozenset(own.attribute), places].append(row)
    return list(limits.values())


def _sums(problem: Problem, rows: tuple[int, ...]) -> Iterator[Capacity]:
    """Yield each period's row, and its sum with the earlier ones."""
    terms = problem.terms
    for last in range(len(rows)):
        for summed in dict.fromkeys((rows[: last + 1], rows[last : last + 1])):
            at = np.isin(terms.row, summed)
            if np.bincount(terms.assignment[at]).max() == 1:
                attribute_of = np.full(problem.n_assignments, -1)
                attribute_of[terms.assignment[at]] = terms.attribute[at]
                period = int(problem.assignments.period[terms.assignment[at].max()])
                yield Capacity(np.array(summed), period, attribute_of)
