"""Any linear model as an array problem, and the way back to its variables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.backends.completion import ROOM, with_best_rest
from mineopt.backends.linear import LinearModel
from mineopt.decomposition.closure.reduction import reduce_to_pit
from mineopt.decomposition.structure.chains import Chains, find_chains, without_flags
from mineopt.decomposition.structure.differences import to_differences
from mineopt.decomposition.structure.network import (
    Network,
    find_network,
    with_bounds_along_arcs,
    with_bounds_from_rows,
    without_cycles,
)
from mineopt.decomposition.structure.periods import Blocks, as_blocks
from mineopt.decomposition.structure.probing import with_implied_arcs
from mineopt.decomposition.structure.running_sums import Rewritten, to_running_sums
from mineopt.decomposition.structure.side_constraints import network_problem, ordinary_cost
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.results.bound import Structure
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock

WIDEST_COSTS = 1e9
"""The most that a binary may cost in a model for BZ, in ordinary costs, as a closure sums them."""
STRAY = 0.02
"""The largest share of the arcs that may fit no pattern, and so become side constraints."""
FEW_ROWS, FEW_A_NODE = 200, 0.1
"""Side constraints and extra columns are few up to this count, plus so many for each node."""


class Detected(NamedTuple):
    """A model as an array problem, each of whose whole-block schedules is a solution of it.

    The problem's LP is the model's, or else a tighter one if the `structure` says so.
    """

    structure: Structure
    problem: Problem
    rows: Ints
    """The model's number of each side constraint, or -1."""
    windows: Ints
    """The side constraints that keep the blocks within their time windows."""
    network: Network
    blocks: Blocks
    inverse: sparse.csr_array
    """Gives the network's variables from the model's."""
    kept: Ints
    """The blocks that the problem has. The others are never mined."""

    @property
    def is_crowded(self) -> bool:
        """Whether so much of the model lies outside its precedence rows that BZ may stall."""
        found = self.structure
        return _is_crowded(found.side_rows + found.extra_columns, found.variables)

    @property
    def splits(self) -> bool:
        """Whether the model allows more than whole blocks."""
        return not self.network.whole[self.blocks.chains.nodes].all()

    @property
    def has_whole_periods(self) -> bool:
        """Whether every solution mines each block in one period, as branching assumes."""
        return _has_whole_periods(self.network, self.blocks)

    def within_the_pit(self, clock: Clock) -> "Detected":
        problem, kept = reduce_to_pit(self.problem, clock)
        return self._replace(problem=problem, kept=self.kept[kept])

    def shares_of(self, schedule: Schedule) -> Floats:
        return np.eye(self.problem.n_assignments + 1)[schedule.assignment, :-1]

    def point(self, shares: Floats, room: float = ROOM) -> Floats | None:
        """Return the model's variables from the blocks' shares, with the others at their best."""
        program = self.network.program
        program = program.with_rows(abs(program.matrix) @ self._free > 0)
        settled = with_best_rest(program, self._levels(shares), self._free, room)
        return None if settled is None else self.network.change @ settled

    def integers(self, shares: Floats) -> tuple[Floats, Bools]:
        """Return the model's variables, and mark the integers among them that the blocks settle."""
        change = self.network.change
        return change @ self._levels(shares), abs(change) @ self._free == 0

    def schedule(self, x: Floats) -> Schedule:
        """Put each block where a solution mines half of it, at its largest share's destination."""
        blocks, count = self.blocks, self.problem.n_assignments
        by = np.zeros((len(blocks.width), count))
        by[blocks.of_nodes()] = (self.inverse @ x)[blocks.chains.nodes]
        by = np.maximum.accumulate(by[self.kept], axis=1)
        mined = by[:, blocks.n_destinations - 1 :: blocks.n_destinations] > 0.5
        there = self.problem.assignments.period == mined.argmax(axis=1)[:, None]
        largest = (np.diff(by, axis=1, prepend=0) * there).argmax(axis=1)
        return self.problem.within_slopes(Schedule(np.where(mined[:, -1], largest, count)))

    def duals(self, duals: Floats, n_rows: int) -> Floats:
        """Translate the problem's duals to the model's rows. A precedence row gets NaN."""
        by_row = np.full(n_rows, np.nan)
        by_row[self.rows[self.rows >= 0]] = duals[self.rows >= 0]
        return by_row

    @property
    def _free(self) -> Bools:
        program = self.network.program
        free: Bools = ~self.network.is_node & (program.lower != program.upper)
        return free

    def _levels(self, shares: Floats) -> Floats:
        by = np.zeros((len(self.blocks.width), shares.shape[1]))
        by[self.kept] = shares.cumsum(axis=1)
        levels = np.where(self._free, 0, self.network.program.lower)
        levels[self.blocks.chains.nodes] = by[self.blocks.of_nodes()]
        return levels


class _Reading(NamedTuple):
    rewritten: Rewritten
    network: Network
    chains: Chains
    tightened: int

    def difficulty(self) -> int:
        """Continuous nodes must halve the side constraints, as the searches only round them."""
        network = self.network
        rounds = network.program.is_mip and not network.whole[network.is_node].all()
        return len(network.rows) * (1 + rounds)


def unfit_for_bz(model: LinearModel) -> str:
    """Say why a closure cannot price this model's binaries, or return "" if it can."""
    program = model.program
    value = program.value[(program.lower >= 0) & (program.upper <= 1)]
    wide = np.abs(value).max(initial=0) > WIDEST_COSTS * ordinary_cost(value)
    return "its costs lie too far apart in size for BZ" * bool(wide)


def no_structure(model: LinearModel) -> Structure:
    return Structure(None, 0, 0, *model.program.matrix.shape)


def find_structure(model: LinearModel) -> Detected | None:
    """Find a model's blocks, periods and precedence; None if it has no precedence rows.

    Raises
    ------
    InfeasibleError
        If the bounds and the precedence rows contradict each other.
    """
    readings = [each for each in _readings(model) if _is_open(each.network).any()]
    if not readings:
        return None
    rewritten, found, chains, tightened = min(readings, key=_Reading.difficulty)
    network, blocks = _laid_out(found, chains)
    problem, rows, windows = network_problem(network, blocks, model)
    in_parts = model.program.is_mip and not _has_whole_periods(network, blocks)
    structure = Structure(
        encoding="at" if rewritten.at else "by",
        variables=int(network.is_node.sum()),
        precedence_rows=int(_is_open(network).sum()),
        side_rows=problem.n_rows,
        extra_columns=len(problem.columns.value) if problem.columns else 0,
        blocks=problem.n_blocks,
        periods=problem.n_periods,
        destinations=blocks.n_destinations,
        longest_lag=int(problem.precedence.predecessors.lags.max(initial=0)),
        tied_shares=rewritten.shares,
        partial_blocks=in_parts,
        tightened_rows=tightened,
    )
    every = np.arange(problem.n_blocks)
    return Detected(structure, problem, rows, windows, network, blocks, rewritten.inverse, every)


def _readings(model: LinearModel) -> list[_Reading]:
    """Read the model as it is, in running sums, and if need be in those of its differences."""
    program = with_bounds_from_rows(model.program, model)
    plain = Rewritten.as_it_is(program if program.is_mip else replace(program, integer=None))
    limits = list(model.limits)
    found = [*_read(plain, model), *_read(to_running_sums(plain, limits), model)]
    if all(_is_crowded(len(each.network.rows), len(each.chains.nodes)) for each in found):
        network = find_network(plain, model, only_integers=False)
        steps = to_differences(plain.program, network, find_chains(network))
        steps = steps._replace(program=with_bounds_from_rows(steps.program, model))
        found += _read(to_running_sums(steps, limits), model)
    return found


def _read(rewritten: Rewritten | None, model: LinearModel) -> Iterator[_Reading]:
    """Find a program's network; in a MIP, also that among its integers alone."""
    if rewritten is None:
        return
    mixed = (integer := rewritten.program.integer) is not None and not integer.all()
    for only_integers in (True, False) if mixed else (False,):
        network = without_flags(find_network(rewritten, model, only_integers))
        chains, before = find_chains(network), len(network.rows)
        if model.program.is_mip and (tighter := with_implied_arcs(network, chains)) is not network:
            network = with_bounds_along_arcs(without_cycles(tighter), model.origin)
            if network.is_node.sum() < len(chains.nodes):
                chains = find_chains(network)
        yield _Reading(rewritten, network, chains, before - len(network.rows))


def _is_crowded(others: int, nodes: int) -> bool:
    return others > FEW_ROWS + FEW_A_NODE * nodes


def _is_open(network: Network) -> Bools:
    """Mark the arcs that the bounds do not settle."""
    program = network.program
    return (program.upper[network.tail] > 0) & (program.lower[network.head] < 1)


def _laid_out(network: Network, chains: Chains) -> tuple[Network, Blocks]:
    """Lay out the chains, or else make each node a block of one period, as always works."""
    settled = network.is_node & ((network.program.lower == 1) | (network.program.upper == 0))
    folded = network.without_constants(settled & (chains.count_of(~settled) == 0)[chains.chain])
    # A lone binary, such as a purchase, has no period to move to.
    lone = folded.is_node.copy()
    lone[folded.tail] = lone[folded.head] = False
    if lone.sum() <= min(len(folded.rows), FEW_A_NODE * folded.is_node.sum()):
        folded = folded._replace(is_node=folded.is_node & ~lone)
    blocks = as_blocks(folded, chains.only(folded.is_node))
    if blocks and blocks.unmatched.sum() <= min(len(folded.rows), STRAY * len(folded.tail)):
        return folded, blocks
    flat = network.without_constants(settled)
    blocks = as_blocks(flat, Chains.single(flat.is_node))
    assert blocks
    return flat, blocks


def _has_whole_periods(network: Network, blocks: Blocks) -> bool:
    nodes, _, chain, position = blocks.chains
    ends = (position[nodes] + 1) % blocks.width[chain[nodes]] == 0
    return bool(network.whole[nodes[ends]].all())
