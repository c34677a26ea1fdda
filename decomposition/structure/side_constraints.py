"""A network's objective and side constraints, as the array problem of its blocks."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.backends.linear import LinearModel
from mineopt.decomposition.bz.programs import CANCELLED
from mineopt.decomposition.structure.network import CLOSE, Network
from mineopt.decomposition.structure.periods import Blocks
from mineopt.decomposition.structure.running_sums import SAME
from mineopt.problem.constraints import Columns, Entries, SideConstraints, Terms
from mineopt.problem.extra_columns import find_units, price_misses
from mineopt.problem.magnitudes import typical_value
from mineopt.problem.problem import Assignments, Problem
from mineopt.runtime.arrays import Bools, Floats, Ints, spans

DENSE, SPARSEST = 0.5, 0.05
"""A sum is stored as an attribute if it has this share of the blocks, divided by the assignments,
or at least the second share. A move then reads fewer numbers than it would of single entries."""
NO_COST = 1e-30
"""A cost of this share of the largest counts as none."""
ORDINARY_SPREAD = 100
"""An ordinary cost is at most so many times the lower quartile."""
USUAL_DISCOUNT = 0.1
"""The share of its value that a mine's block loses in a period. A model's unit of value is set so
that a typical move stakes as much of it, since the temperatures are in that unit."""


class NetworkProblem(NamedTuple):
    """The array problem, with the model's number of each of its rows, or -1."""

    problem: Problem
    rows: Ints
    windows: Ints
    """The rows that keep the blocks within their time windows."""


def network_problem(network: Network, blocks: Blocks, model: LinearModel) -> NetworkProblem:
    """Make the array problem, which has the same LP as the network."""
    network = _with_further_rows(network, blocks)
    program, n = network.program, len(blocks.width)
    entries = _by_assignment(program.matrix, blocks)
    needed = ~_always_holds(network, entries, model)
    network, entries = network.with_side_constraints(needed), entries.only(needed[entries.row])
    entries = entries._replace(row=(np.cumsum(needed) - 1)[entries.row])
    labels = [model.label(row) if row >= 0 else ("", 0) for row in network.rows.tolist()]
    rows = SideConstraints.hard(network.program.row_lower, network.program.row_upper, labels)
    rows, entries = _with_windows(network, blocks, rows, entries)

    parts = program.value, program.lower, program.upper, network.program.matrix, network.whole
    every = Columns(*parts).padded(len(rows.lower))
    rows, priced = price_misses(rows, every, ~network.is_node)
    columns = every.only(~network.is_node & ~priced & (program.lower != program.upper))
    shape = blocks.n_periods, blocks.n_destinations
    period, destination = np.indices(shape).reshape(2, -1)
    terms, attributes, entries = _as_attributes(entries, n, len(period))
    cash, discount, factor, unit = _cash(program.value, blocks)
    problem = Problem(
        precedence=blocks.precedence,
        assignments=Assignments(period, destination, period),
        allowed=np.arange(shape[1]) < blocks.width[:, None],
        cash=cash,
        discount=discount,
        factor=factor,
        attributes=attributes,
        rows=rows,
        terms=terms,
        entries=entries,
        constant=program.offset,
        given_value_unit=unit,
    )
    if len(columns.value):
        row_unit, units = find_units(columns, problem.block_unit, math.sqrt(n))
        problem = replace(problem, columns=columns.in_units(units), least_unit=row_unit)
    windows = np.arange(len(network.rows), problem.n_rows)
    return NetworkProblem(problem, np.append(network.rows, np.full(len(windows), -1)), windows)


def ordinary_cost(value: Floats) -> float:
    """Return the size of a term of the objective, even if most terms are prohibitive costs."""
    sizes = np.abs(value[value != 0])
    if not len(sizes):
        return 0.0
    low, median = np.quantile(sizes[sizes > NO_COST * sizes.max()], [0.25, 0.5], method="lower")
    return float(min(median, ORDINARY_SPREAD * low, value.max() if value.max() > 0 else median))


def _with_further_rows(network: Network, blocks: Blocks) -> Network:
    """Add a row for each arc that fits no pattern, and for each node's fractional bounds."""
    lower, upper = network.program.lower, network.program.upper
    node = sparse.eye_array(len(lower), format="csr")
    tight = network.is_node & ~np.isin([lower, upper], (0, 1)).all(axis=0)
    arcs = node[network.tail[blocks.unmatched]] - node[network.head[blocks.unmatched]]
    network = network.with_more(arcs, np.full(arcs.shape[0], -np.inf), np.zeros(arcs.shape[0]))
    return network.with_more(node[tight], lower[tight], upper[tight])


def _by_assignment(matrix: sparse.csr_array, blocks: Blocks) -> Entries:
    """Return what a block adds at each assignment: the sum over its nodes from there on."""
    chains = blocks.chains
    backward = matrix[:, chains.nodes[::-1]]
    backward.sort_indices()
    entries = backward.tocoo()
    node = chains.nodes[::-1][entries.col]
    block, position, total = chains.chain[node], chains.position[node], entries.data.copy()
    goes_on = np.append((np.diff(entries.row) == 0) & (np.diff(block) == 0), False)[: len(node)]
    size, at = np.abs(total), np.flatnonzero(~np.roll(goes_on, 1))
    while len(at := at[goes_on[at]] + 1):
        size[at] = np.maximum(size[at], np.abs(total[at - 1]))
        total[at] += total[at - 1]
        total[at] *= np.abs(total[at]) > CANCELLED * size[at]
    first = np.where(goes_on, np.roll(position, -1) + 1, 0)
    count = (position + 1 - first) * (total != 0)
    block, row, total = (np.repeat(part, count) for part in (block, entries.row, total))
    return Entries(block, blocks.assignment(block, spans(first, count)), row.astype(int), total)


def _always_holds(network: Network, entries: Entries, model: LinearModel) -> Bools:
    """Mark the rows over one block that none of its assignments can break."""
    program, n_rows = network.program, len(network.rows)
    least, most, first, last = np.zeros((4, n_rows))
    first[entries.row] = last[entries.row] = entries.block
    for low, high, numbers in ((least, most, entries.coefficient), (first, last, entries.block)):
        np.minimum.at(low, entries.row, 1.0 * numbers)
        np.maximum.at(high, entries.row, 1.0 * numbers)
    room = CLOSE * (most - least)
    holds = (least + room >= program.row_lower) & (most - room <= program.row_upper)
    alone = (first == last) & (abs(program.matrix) @ ~network.is_node == 0)
    found: Bools = holds & alone & ~np.isin(network.rows, list(model.limits))
    return found


def _with_windows(
    network: Network, blocks: Blocks, rows: SideConstraints, entries: Entries
) -> tuple[SideConstraints, Entries]:
    """Add a row that mines the blocks that are due, and one that bars what has no variable.

    As no block adds more than 1 to either, each says as much as a row for each block would.
    """
    chains, n = blocks.chains, len(blocks.width)
    every, assignment = np.arange(n), np.arange(blocks.n_periods * blocks.n_destinations)
    ones, zeros = (
        chains.count_of(network.program.lower == 1),
        chains.count_of(network.program.upper == 0),
    )
    period, destination = np.divmod(assignment, blocks.n_destinations)
    exists = (period >= blocks.precedence.release[:, None]) & (destination < blocks.width[:, None])
    last = blocks.assignment(every, chains.length - np.maximum(ones, 1))[:, None]
    within = (assignment >= blocks.assignment(every, zeros)[:, None]) & (assignment <= last)
    due = (ones > 0)[:, None]
    for counted, lower, upper in (
        (exists & within & due, due.sum(), np.inf),
        (exists & ~within & ~due, -np.inf, 0),
    ):
        if counted.any() or lower > 0:
            block, at = np.nonzero(counted)
            added = block, at, np.full(len(at), len(rows.lower)), np.ones(len(at))
            entries = Entries._make(map(np.append, entries, added))
            rows = rows.with_more(float(lower), np.array([float(upper)]))
    return rows, entries


def _is_same(column: Floats, other: Floats) -> bool:
    return bool((np.abs(column - other) <= SAME * (np.abs(column) + ordinary_cost(column))).all())


class _Proportional:
    """Keeps columns over the blocks, of which none is a multiple of another."""

    def __init__(self, n_blocks: int) -> None:
        self.columns: list[Floats] = []
        self._probe = np.random.default_rng(0).uniform(1, 2, n_blocks)
        self._known: dict[str, int] = {}

    def add(self, column: Floats, apart: bool = False) -> tuple[int, float]:
        """Return the number of a column that this is a multiple of, and the factor."""
        size = float(np.abs(column) @ self._probe) or 1.0
        key = f"{abs(column @ self._probe**2) / size:.7f} {np.abs(column).max() / size:.6e}"
        if not apart and (number := self._known.get(key)) is not None:
            known = self.columns[number]
            factor = float(column @ known / ((known @ known) or 1))
            factor = 1.0 if abs(factor - 1) <= SAME else factor
            if _is_same(column, factor * known):
                return number, factor
        self._known[key] = len(self.columns)
        self.columns.append(column)
        return len(self.columns) - 1, 1.0

    def table(self) -> Floats:
        return np.ascontiguousarray(np.reshape(self.columns, (-1, len(self._probe))).T)


def _as_attributes(entries: Entries, n: int, n_assignments: int) -> tuple[Terms, Floats, Entries]:
    """Turn the long sums into attributes, which the periods share, and keep the rest as entries."""
    n_rows = entries.row.max(initial=0) + 1
    key = entries.assignment * n_rows + entries.row
    order = np.argsort(key, kind="stable")
    sums, first, size = np.unique(key[order], return_index=True, return_counts=True)
    long = size >= n * max(DENSE / n_assignments, SPARSEST)
    table, terms = _Proportional(n), []
    for each, start, count in zip(sums[long], first[long], size[long], strict=True):
        own = order[start : start + count]
        column = np.bincount(entries.block[own], entries.coefficient[own], n).astype(float)
        terms.append((*divmod(each, n_rows), *table.add(column)))
    short = order[np.repeat(~long, size)]
    short = short[np.argsort(entries.block[short], kind="stable")]
    entries = Entries._make(part[short] for part in entries)
    return Terms.of(*np.reshape(terms, (-1, 4)).T), table.table(), entries


def _cash(value: Floats, blocks: Blocks) -> tuple[Floats, Floats, Floats, float]:
    """Return a problem's `cash`, `discount`, `factor` and `value_unit`."""
    n, periods, places = len(blocks.width), blocks.n_periods, blocks.n_destinations
    entries = _by_assignment(sparse.csr_array(value[None]), blocks)
    worth = np.zeros((n, periods, places))
    worth.reshape(n, -1)[entries.block, entries.assignment] = entries.coefficient
    both = (worth[:, 1:] != 0) & (worth[:, :-1] != 0)
    later, sooner = (np.abs(part * both).sum(axis=(0, 2)) for part in (worth[:, 1:], worth[:, :-1]))
    fall = np.divide(later, sooner, out=np.ones(periods - 1), where=(later < sooner))
    factor = np.cumprod(np.append(1, fall))
    undiscounted = worth[np.arange(n), blocks.offset] / factor[blocks.offset, None]
    streams = _Proportional(n)
    for column in undiscounted.T:
        streams.add(column, apart=True)
    found = []
    for t, d in np.ndindex(periods, places):
        fits = _is_same(worth[:, t, d], factor[t] * undiscounted[:, d])
        found.append((d, factor[t]) if fits else streams.add(worth[:, t, d]))
    discount = np.zeros((len(found), len(streams.columns)))
    discount[np.arange(len(found)), [number for number, _ in found]] = [rate for _, rate in found]
    steps = (np.diff(worth, axis=1) / factor[:-1, None])[both]
    stake = typical_value(np.abs(steps), np.abs(steps)) or ordinary_cost(undiscounted.ravel())
    stake = min(stake, ORDINARY_SPREAD * ordinary_cost(value[blocks.chains.nodes]))
    return streams.table(), discount, factor, stake / USUAL_DISCOUNT
