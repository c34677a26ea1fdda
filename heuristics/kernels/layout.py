"""A problem as the search kernels read it."""

from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.routing_layout import (
    RoutingLayout,
    continues_scenarios,
    lay_out_routing,
)
from mineopt.mine.graphs import Graph
from mineopt.problem.constraints import SideConstraints, Terms
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.work import Cost

FAR = 1e30
"""Stands for an absent limit, as the kernels must meet no infinity."""


ROOM = 1e-11
"""The share by which a hard limit is widened, as a running sum gathers rounding errors."""


class Piles(NamedTuple):
    """An `Overflow`, with no piles where the problem has none."""

    rows: Ints
    """Piles x periods x (feed, balance, room): the first row of each run of scenarios."""
    bands: Ints
    capacity: Floats
    opening: Floats
    tolerance: float
    """A change in tonnes that is only rounding error."""


class Layout(NamedTuple):
    """The fixed data of a search. Leaving a block unmined is the last assignment, in a last period.

    The side constraints are cut into bands: runs of rows that an assignment feeds, all or none,
    from a run of attributes. A move then touches a few bands, each in one loop that the compiler
    vectorises.
    """

    predecessors: Graph
    successors: Graph
    period_of: Ints
    destination_of: Ints
    process_of: Ints
    first_assignment: Ints
    allowed: Bools
    cash: Floats
    first_stream: Ints
    """By assignment: its run of `streams` of cash, and of their `rates`."""
    streams: Ints
    rates: Floats
    attributes: Floats
    lower: Floats
    upper: Floats
    first_row: Ints
    """By band."""
    first_feed: Ints
    """By assignment: its run of `feeds`."""
    feeds: Ints
    """Triples of a band, the first attribute that goes into it, and the first of its `weights`."""
    weights: Floats
    first_entry: Ints
    """By block: its run of `entries` and `coefficients`."""
    entries: Ints
    """Triples of assignment, row and band."""
    coefficients: Floats
    piles: Piles
    routing: RoutingLayout | None
    """Numba compiles a kernel apart for None, so a problem of one stage pays nothing for this."""


def work_of_a_move(layout: Layout) -> float:
    """Return the units that it takes to try one move of a typical block."""
    n, graph = max(len(layout.cash), 1), layout.predecessors
    terms = len(layout.weights) / len(layout.period_of) + len(layout.entries) / n
    terms += layout.piles.capacity.size / 4
    terms += layout.routing.value.size / n / 2 if layout.routing else 0
    arc = Cost.MOVED_ARC + Cost.MOVED_LAG * bool(len(graph.release))
    move = Cost.MOVE + Cost.MOVED_TERM * terms + arc * (graph.last - graph.first).sum() / n
    return float(move * (1 + np.sqrt(n / Cost.CACHED)))


def kernel_limits(rows: SideConstraints, unit: Floats) -> tuple[Floats, Floats]:
    """With a hair of room, well inside the evaluator's tolerance, so that an exact fit holds."""
    lower, upper = np.clip([rows.lower, rows.upper], -FAR, FAR)
    lower -= rows.hard_lower * ROOM * np.maximum(np.abs(lower), unit)
    upper += rows.hard_upper * ROOM * np.maximum(np.abs(upper), unit)
    return lower, upper


def lay_out(problem: Problem, left_out: Bools | None = None) -> Layout:
    """No term feeds the rows that are `left_out`."""
    assert problem.columns is None
    terms, entries = problem.terms, problem.entries
    if left_out is not None:
        terms = Terms._make(part[~left_out[terms.row]] for part in terms)
    # Where an assignment feeds a row from several attributes, each lies in a layer of its own.
    pair = terms.assignment * problem.n_rows + terms.row
    layer = np.arange(len(pair)) - np.searchsorted(pair, pair)
    order = np.lexsort([terms.row, layer, terms.assignment])
    terms, layer = Terms._make(part[order] for part in terms), layer[order]
    runs_on = (np.diff(terms.assignment) == 0) & (np.diff(layer) == 0)
    runs_on &= (np.diff(terms.row) == 1) & (np.diff(terms.attribute) == 1)
    feeding = np.bincount(terms.row, minlength=problem.n_rows)
    continuing = np.bincount(terms.row[1:][runs_on], minlength=problem.n_rows)
    joins = (feeding > 0) & (continuing == feeding) & (np.diff(feeding, prepend=0) == 0)
    first = np.empty((0, 0, 3), np.int64)
    capacity: Floats = np.empty((0, 0, 0))
    opening: Floats = np.empty((0, 0))
    if piles := problem.overflow:
        first = np.stack([piles.feed_row, piles.balance_row, piles.room_row], axis=-1)
        capacity, opening = np.minimum(piles.capacity, FAR), piles.opening
        joins[piles.rows(first[..., 1:])], joins[first[..., 1:]] = True, False
    if stage := problem.second_stage:
        joins |= continues_scenarios(stage, problem.n_rows) & (feeding + np.roll(feeding, 1) == 0)
    band = np.cumsum(~joins) - 1
    paid, stream = np.nonzero(problem.discount)
    opens = np.flatnonzero(~joins[terms.row])

    lower, upper = kernel_limits(problem.rows, problem.row_unit)
    return Layout(
        predecessors=problem.precedence.predecessors,
        successors=problem.precedence.successors,
        period_of=np.append(problem.assignments.period, problem.n_periods),
        destination_of=np.append(problem.assignments.destination, 0),
        process_of=np.append(problem.assignments.process_period, problem.n_periods),
        first_assignment=np.append(problem.first_assignment, problem.n_assignments + 1),
        allowed=problem.allowed,
        cash=problem.cash,
        first_stream=np.searchsorted(paid, np.arange(problem.n_assignments + 2)),
        streams=stream.astype(np.uint64),
        rates=problem.discount[paid, stream],
        attributes=problem.attributes,
        lower=lower,
        upper=upper,
        first_row=np.append(np.flatnonzero(~joins), problem.n_rows).astype(np.uint64),
        first_feed=np.searchsorted(terms.assignment[opens], np.arange(problem.n_assignments + 2)),
        feeds=np.column_stack([band[terms.row[opens]], terms.attribute[opens], opens]).astype(
            np.uint64
        ),
        weights=terms.weight,
        first_entry=problem.first_entry,
        entries=np.column_stack([entries.assignment, entries.row, band[entries.row]]),
        coefficients=entries.coefficient,
        routing=lay_out_routing(stage, band) if stage else None,
        piles=Piles(
            first.astype(np.uint64),
            band[first],
            capacity,
            opening,
            ROOM * (piles.unit if piles else 0),
        ),
    )
