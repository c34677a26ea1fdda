"""The block variables of a whole model, as arrays. `models/encodings` is their definition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.components.totals import Flow
from mineopt.models.encodings.assignments import assignments_of, first_stage_assignments
from mineopt.models.encodings.schedules import split_schedule
from mineopt.problem.problem import Assignments
from mineopt.runtime.arrays import Bools, Floats, Ints

NONE = -1


class Words(NamedTuple):
    """Labels that are text, each as its number among the `words`."""

    words: Sequence[str]
    number: Ints


Labels = Sequence[Ints | Words]


class Component(NamedTuple):
    """A Pyomo variable's members, with one array of labels for each of its indices."""

    name: str
    labels: Labels
    integer: Bools


class BlockVariables:
    """The columns, and the matrices that give from them what constraints are written over.

    A choice is an assignment that a block may take, in one scenario if the routing has those.
    Choices are in the order of each block's chain, and everything counts from 0.
    """

    def __init__(self, mine: Mine, encoding: str) -> None:
        self.mine, self.is_by = mine, encoding == "by"
        self.assignments = assignments_of(mine)
        routes = mine.routes if mine.policy.by_scenario else mine.allowed[:, None]
        exists = routes[:, :, self.assignments.destination]
        self._choice = np.where(exists, np.cumsum(exists).reshape(exists.shape) - 1, NONE)
        self.block, self.scenario, self.assignment = np.nonzero(exists)
        self.period = self.assignments.period[self.assignment]
        chain = self.block * exists.shape[1] + self.scenario
        self.is_first = np.diff(chain, prepend=NONE) != 0
        """Whether a choice is the first of its chain."""
        self.ends_period = np.diff(chain * mine.n_periods + self.period, append=NONE) != 0
        self.has_rivals = routes.sum(axis=2)[self.block, self.scenario] > 1
        self.components: list[Component] = []
        self._column = np.zeros(len(chain), np.int64)
        self._mined = self._two_stages() if mine.policy.by_scenario else self._one_stage()

    @property
    def n_columns(self) -> int:
        return sum(len(each.integer) for each in self.components)

    def declare(self, name: str, labels: Labels, integer: Bools | bool = True) -> Ints:
        """Add a variable, whose first labels are numbers, and return its columns."""
        first, count = self.n_columns, len(labels[0])
        self.components.append(Component(name, labels, np.broadcast_to(integer, count)))
        return first + np.arange(count)

    def labels(self, choices: Ints | Bools, with_last: bool = True) -> Labels:
        """Return the index of some choices: block, destination, period, and a fourth label."""
        _, destination, processed = (part[self.assignment[choices]] for part in self.assignments)
        last = self.scenario[choices] if self.mine.policy.by_scenario else processed
        places = Words(list(self.mine.destinations), destination)
        return (self.block[choices], places, self.period[choices] + 1, last + 1)[: 3 + with_last]

    def choices_in(self, flow: Flow) -> Ints:
        """Return each block's choice that belongs to a flow, or NONE."""
        assert flow.destination is not None
        assert flow.processed
        place = list(self.mine.destinations).index(flow.destination)
        at = self.assignments.find(*np.array([flow.period - 1, place, flow.processed - 1]))
        return self._choice[:, (flow.scenario or 1) - 1, at]

    def quantities(self, width: int) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """Return the share of each choice, and `mined_at` and `mined_by` by block and period."""
        periods, nodes = self.mine.n_periods, self.mine.n_blocks * self.mine.n_periods
        node, own = self.block * periods + self.period, picking(self._column, width)
        sent = own
        if self.is_by:
            sent = own - picking(np.where(self.is_first, NONE, np.roll(self._column, 1)), width)
        if self._mined is not None:
            mined = picking(self._mined, width)
        else:
            counted = np.flatnonzero(self.ends_period | (not self.is_by))
            at = node[counted], self._column[counted]
            mined = sparse.csr_array((np.ones(len(counted)), at), (nodes, width))
        each = sparse.eye_array(self.mine.n_blocks)
        if self.is_by:
            step = sparse.eye_array(periods) - sparse.eye_array(periods, k=-1)
            return sent, sparse.kron(each, step, "csr") @ mined, mined
        return sent, mined, sparse.kron(each, sparse.coo_array(np.tri(periods)), "csr") @ mined

    def fractions(self, x: Floats) -> tuple[Assignments, Floats]:
        """Return the array problem's assignments, and each block's share of each in a solution."""
        mine, (sent, mined_at, _) = self.mine, self.quantities(len(x))
        if mine.policy.by_scenario:
            return first_stage_assignments(mine), (mined_at @ x).reshape(-1, mine.n_periods)
        return self.assignments, np.append(sent @ x, 0)[self._choice[:, 0]]

    def schedule(self, x: Floats) -> Shares:
        mine = self.mine
        if mine.splits:
            return split_schedule(*self.fractions(x), mine)
        taken = np.full(self._choice.shape[:2], len(self.assignments.period))
        chosen = self.quantities(len(x))[0] @ x > 0.5
        taken[self.block[chosen], self.scenario[chosen]] = self.assignment[chosen]
        period, place, processed = (np.append(part, NONE)[taken] for part in self.assignments)
        place = place if mine.policy.by_scenario else place[:, 0]
        return Shares.whole(period.max(axis=1), place, processed.max(axis=1))

    def levels(self, shares: Shares, width: int) -> Floats:
        """Return the block variables' levels under a schedule, and NaN for all the others."""
        (n, scenarios, count), x = self._choice.shape, np.full(width, np.nan)
        table, mined = np.zeros((n, scenarios, count + 1)), np.zeros((n, self.mine.n_periods))
        place = np.column_stack([shares.destination])
        taken = self.assignments.find(shares.period[:, None], place, shares.process_period[:, None])
        at = shares.block[:, None], np.arange(scenarios), taken
        np.add.at(table, at, shares.fraction[:, None])
        np.add.at(mined, (shares.block, shares.period), shares.fraction)
        if self.is_by:
            table, mined = table.cumsum(axis=2), mined.cumsum(axis=1)
        x[self._column] = table[self.block, self.scenario, self.assignment]
        if self._mined is not None:
            x[self._mined] = mined.ravel()
        return x

    def _one_stage(self) -> Ints | None:
        """Declare the variables, and return the columns of `mined_at` if that is one of them."""
        _, destination, processed = (part[self.assignment] for part in self.assignments)
        order = np.lexsort([destination, self.block])
        whole = (self.ends_period & self.is_by) | (not self.mine.splits)
        for kind, piled in (("sent", False), ("stocked", True)):
            own = order[(processed > self.period)[order] == piled]
            name = f"{kind}_{'by' if self.is_by else 'at'}"
            self._column[own] = self.declare(name, self.labels(own, piled), whole[own])
        return self._declare_mined() if self.mine.splits and not self.is_by else None

    def _two_stages(self) -> Ints:
        mined = self._declare_mined()
        self._column[:] = mined[self.block * self.mine.n_periods + self.period]
        own = ~self.ends_period if self.is_by else self.has_rivals
        name = "sent_by" if self.is_by else "routed_at"
        self._column[own] = self.declare(name, self.labels(own))
        return mined

    def _declare_mined(self) -> Ints:
        block, period = np.indices((self.mine.n_blocks, self.mine.n_periods)).reshape(2, -1)
        return self.declare("mined_by" if self.is_by else "mined_at", (block, period + 1))


def picking(columns: Ints, width: int) -> sparse.csr_array:
    """Return the matrix whose rows each pick one column, or nothing for NONE."""
    real = columns >= 0
    ends = np.append(0, np.cumsum(real))
    return sparse.csr_array((np.ones(ends[-1]), columns[real], ends), (len(columns), width))
