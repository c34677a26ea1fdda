"""A model over totals, with each variable replaced by the blocks and assignments that it sums."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mineopt.mine.mine import Mine
from mineopt.models.compiler.attributes import AttributeTable
from mineopt.models.components.lazy import LazyDecision
from mineopt.models.components.parameters import Attribute
from mineopt.models.components.totals import Flow
from mineopt.models.encodings.assignments import first_stage_assignments
from mineopt.models.encodings.over_totals import NeedsWholeModel
from mineopt.runtime.arrays import Ints

LONG_SUM = 0.02
"""A row with a coefficient for this share of the blocks gets an attribute of its own."""
LEAST_LONG_SUM = 200
MOST_ROUTED = 2e7
"""The most numbers that sums over single blocks may add to a second stage."""
CANCELLED = 1e-14
"""What is left of coefficients that cancel, as a share of their size."""


class Sums(NamedTuple):
    """The coefficients of each row, and last those of the objective. All count from 0."""

    totals: sparse.csr_array
    """The coefficients over (attribute, assignment), flattened."""
    routed: sparse.csr_array
    """The coefficients over the `routed_totals`."""
    blocks: sparse.csr_array
    """The coefficients over (block, assignment), flattened."""
    extra: sparse.csr_array
    """The coefficients over the model's other variables."""

    def rows(self, chosen: Ints) -> "Sums":
        return Sums._make(part[chosen] for part in self)


class Translator:
    """Knows which assignments each variable of a model over totals stands for."""

    def __init__(self, model: Any, mine: Mine, variables: Sequence[Any]) -> None:
        self.model, self._mine, self._variables = model, mine, variables
        self.assignments = first_stage_assignments(mine)
        self.routes = list(mine.economics.mixed)
        self.count = len(self.assignments.period) + len(self.routes) * mine.n_periods
        """The assignments, and after them each shared link of a route in each period."""
        self.table = AttributeTable()
        self.routed_totals: list[tuple[Attribute, Flow]] = []
        """The totals that depend on the second stage."""
        components = [variable.parent_component() for variable in variables]
        self._is_total = np.array([each is model.total_variable for each in components], bool)
        self.is_block = np.array([isinstance(each, LazyDecision) for each in components], bool)
        self.is_extra = ~self._is_total & ~self.is_block
        self._places = {name: d for d, name in enumerate(mine.destinations)}
        self._known: dict[Hashable, Ints] = {}

    def sums(self, matrix: sparse.csr_array) -> Sums:
        """Translate a matrix over rows x variables into sums over blocks and assignments."""
        count, totals, routed = self.count, {}, []
        used = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
        for column in np.flatnonzero(self._is_total & used).tolist():
            attribute, flow = self.model.totals_meaning[self._variables[column].index()]
            if flow.scenario and self._mine.policy.two_stage:
                routed.append(column)
                self.routed_totals.append((attribute, flow))
            else:
                number = self.table.number(self._where_routed(attribute, flow))
                totals[column] = number * count + self._assignments_in(flow)
        single, routed_blocks = {}, []
        for column in np.flatnonzero(self.is_block & used).tolist():
            variable = self._variables[column]
            if self._mine.policy.two_stage and variable.parent_component().local_name == "sent_at":
                routed_blocks.append(column)
            else:
                single[column] = self._of_a_block(variable)
        by_routing = sparse.hstack(
            [matrix[:, routed], self._as_totals(matrix, routed_blocks)], "csr"
        )
        blocks, long = self._without_long_sums(_spread(matrix, single, self._mine.n_blocks * count))
        width = len(self.table.columns) * count
        long.resize((matrix.shape[0], width))
        extra = matrix[:, self.is_extra]
        return Sums(_spread(matrix, totals, width) + long, by_routing, blocks, extra)

    def _as_totals(self, matrix: sparse.csr_array, columns: list[int]) -> sparse.csr_array:
        """Make a total of each row's sum over blocks at one destination, period and scenario."""
        entries, mine = matrix[:, columns].tocoo(), self._mine
        sums: dict[tuple[int, Flow], dict[int, float]] = defaultdict(dict)
        for row, at, coefficient in zip(
            entries.row.tolist(), entries.col, entries.data, strict=True
        ):
            block, d, t, s = self._variables[columns[at]].index()
            sums[row, Flow(t, d, t, s)][block] = float(coefficient)
        keys = [tuple(sorted(amounts.items())) for amounts in sums.values()]
        distinct = len(set(keys))
        if distinct * mine.n_scenarios * max(mine.n_blocks, len(sums)) > MOST_ROUTED:
            raise NeedsWholeModel(f"the rules have {distinct:,} different sums over sent_at")
        number = {key: at for at, key in enumerate(dict.fromkeys(keys))}
        for key, (_, flow) in zip(keys, sums, strict=True):
            block, amount = zip(*key, strict=True)
            make = partial(np.bincount, block, amount, mine.n_blocks)
            self.routed_totals.append((Attribute(number[key], make), flow))  # type: ignore[arg-type]
        at = np.array([row for row, _ in sums], np.int64), np.arange(len(sums))
        return sparse.csr_array((np.ones(len(sums)), at), (matrix.shape[0], len(sums)))

    def _where_routed(self, attribute: Attribute, flow: Flow) -> Attribute:
        """Restrict an attribute to the blocks bound for a destination, where that is no choice."""
        mine, s = self._mine, (flow.scenario or 1) - 1
        if flow.destination is None or not (flow.scenario or mine.follows_prices):
            return attribute
        d, key = self._places[flow.destination], (attribute.key, flow.destination, flow.scenario)
        if (best := mine.fixed_by_period) is None:
            return Attribute(key, lambda: attribute.make() * mine.routes[:, s, d])
        counted = best[flow.period - 1, :, s] == d
        return Attribute((*key, flow.period), lambda: attribute.make() * counted)

    def _assignments_in(self, flow: Flow) -> Ints:
        if flow.route:
            link = self.routes.index(flow.route) * self._mine.n_periods + flow.period - 1
            return np.array([len(self.assignments.period) + link])
        if flow not in self._known:
            period, destination, processed = self.assignments
            chosen = period == flow.period - 1
            if flow.destination is not None and not (flow.scenario or self._mine.follows_prices):
                chosen &= destination == self._places[flow.destination]
                chosen &= processed + 1 == flow.processed
            self._known[flow] = np.flatnonzero(chosen)
        return self._known[flow]

    def _of_a_block(self, variable: Any) -> Ints:
        block, *at = variable.index()
        match variable.parent_component().local_name, at:
            case "mined_by", [t]:
                chosen = np.arange(np.searchsorted(self.assignments.period, t))
            case name, [d, t, *scenario] if self._mine.follows_prices:
                best = self._mine.fixed_by_period
                assert best is not None
                ahead = self._places[d] - best[t - 1, block, (*scenario, 1)[0] - 1]
                first, now = np.searchsorted(self.assignments.period, [t - 1, t])
                by = name.endswith("_by")
                chosen = np.arange(
                    0 if by else first, now if ahead == 0 or (by and ahead > 0) else first
                )
            case ("mined_at", [t]) | ("sent_at", [_, t, _]):
                chosen = self._assignments_in(Flow(t))
            case name, [d, t, *until]:
                chosen = self._assignments_in(Flow(t, d, until[0] if until else t))
                chosen = np.arange(chosen[0] + 1) if name.endswith("_by") else chosen
        ids: Ints = block * self.count + chosen
        return ids

    def _without_long_sums(
        self, blocks: sparse.csr_array
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the short sums over blocks, then the long ones and the objective as totals."""
        n_blocks, count, entries = self._mine.n_blocks, self.count, blocks.tocoo()
        block, assignment = np.divmod(entries.col, count)
        pairs = entries.row.astype(np.int64) * count + assignment
        groups, group, size = np.unique(pairs, return_inverse=True, return_counts=True)
        row, assignment = np.divmod(groups, count)
        is_long = (size >= max(LONG_SUM * n_blocks, LEAST_LONG_SUM)) | (row == blocks.shape[0] - 1)
        order, ends, numbers = np.argsort(group, kind="stable"), size.cumsum(), []
        for each in np.flatnonzero(is_long):
            members = order[ends[each] - size[each] : ends[each]]
            numbers.append(
                self.table.add(1.0 * np.bincount(block[members], entries.data[members], n_blocks))
            )
        column = np.array(numbers, np.int64) * count + assignment[is_long]
        shape = (blocks.shape[0], len(self.table.columns) * count)
        long = sparse.csr_array((np.ones(len(numbers)), (row[is_long], column)), shape)
        short = ~is_long[group]
        at = entries.row[short], entries.col[short]
        return sparse.csr_array((entries.data[short], at), blocks.shape), long


def _spread(matrix: sparse.csr_array, ids: Mapping[int, Ints], width: int) -> sparse.csr_array:
    """Spread some of a matrix's columns each over new ones, and leave the others out."""
    old = np.repeat(np.array(list(ids), np.int64), [len(each) for each in ids.values()])
    new = np.concatenate([np.empty(0, np.int64), *ids.values()])
    change = sparse.csr_array((np.ones(len(new)), (old, new)), (matrix.shape[1], width))
    spread = matrix @ change
    spread = sparse.csr_array(spread * (abs(spread) > CANCELLED * (abs(matrix) @ change)))
    spread.eliminate_zeros()
    return spread
