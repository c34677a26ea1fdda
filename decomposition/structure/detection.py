"""Any linear model as an array problem, and the way back to its variables."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.backends.completion import ROOM, with_best_rest
from mineopt.backends.linear import LinearModel
from mineopt.decomposition.structure.encoding import to_running_sums
from mineopt.decomposition.structure.network import Network, find_network
from mineopt.decomposition.structure.side_constraints import (
    NetworkProblem,
    network_problem,
    ordinary_cost,
)
from mineopt.problem.problem import Problem
from mineopt.results.bound import Structure
from mineopt.runtime.arrays import Floats

WIDEST_COSTS = 1e9
"""The most that a binary may cost in a model for BZ, in ordinary costs, as a closure sums them."""


class Detected(NamedTuple):
    """A `problem` with the model's optimum, in which each block is one variable of the `network`.

    Without precedence rows there is no problem.
    """

    structure: Structure
    network: Network
    change: sparse.csr_array
    """Gives the model's variables from the network's."""
    found: NetworkProblem | None = None

    @property
    def problem(self) -> Problem | None:
        return self.found and self.found.problem

    def point(self, mined: Floats, room: float = ROOM) -> Floats | None:
        """Return the model's variables from the blocks' levels, with the others at their best."""
        assert self.found
        program, is_node = self.network.program, self.network.is_node
        free = ~is_node & (program.lower != program.upper)
        levels = np.where(free | is_node, 0, program.lower)
        levels[is_node] = mined[self.found.block_of]
        # The fixed variables have gone into the limits, so they have no coefficients left.
        side = self.network.side_constraints
        rows = program.with_rows(side)
        settled = with_best_rest(rows, levels, free, room)
        return None if settled is None else self.change @ settled

    def duals(self, duals: Floats, n_rows: int) -> Floats:
        """Translate the problem's duals to the model's rows. A precedence row gets NaN."""
        assert self.found
        side, by_row = self.network.side_constraints, np.full(n_rows, np.nan)
        by_row[side[side < n_rows]] = (duals / self.found.row_unit)[: len(side)][side < n_rows]
        return by_row


def unfit_for_bz(model: LinearModel) -> str:
    """Say why a closure cannot price this model's binaries, or return "" if it can."""
    program = model.program
    value = program.value[(program.lower >= 0) & (program.upper <= 1)]
    wide = np.abs(value).max(initial=0) > WIDEST_COSTS * ordinary_cost(value)
    return "its costs lie too far apart in size for BZ" * bool(wide)


def find_structure(model: LinearModel) -> Detected:
    """Find a model's precedence rows. In a MIP, the blocks are among the integer variables.

    Raises
    ------
    InfeasibleError
        If the bounds and the precedence rows contradict each other.
    """
    program = model.program
    network, encoding = find_network(program, model), "by"
    change = sparse.eye_array(len(program.value), format="csr")
    if (summed := to_running_sums(program)) is not None:
        other = find_network(summed[0], model)
        if len(other.side_constraints) < len(network.side_constraints):
            network, encoding, change = other, "at", summed[1]
    if not len(network.tail):
        return Detected(
            Structure(None, 0, 0, len(program.row_lower), len(program.value)), network, change
        )
    found = network_problem(network, model)
    columns = len(found.problem.columns.value) if found.problem.columns else 0
    sizes = int(network.is_node.sum()), len(network.tail), found.problem.n_rows, columns
    return Detected(Structure(encoding, *sizes), network, change, found)
