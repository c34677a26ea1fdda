"""Starting BZ from the prices and the partition of an earlier LP of the same mine.

The prices, limits and rules may have changed. Any prices give a valid bound, and the partition is
repaired until it keeps the new slopes, so a poor start costs only time.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.decomposition.bz.partition import Partition
from mineopt.mine.graphs import Graph, lag_of, release_of
from mineopt.problem.constraints import SideConstraints
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import Cost, spend


class WarmStart(NamedTuple):
    """A partition of a problem, and the earlier duals by the keys of their rows."""

    partition: Partition
    duals: dict[str, float]

    def prices(self, rows: SideConstraints) -> Floats:
        """Return the earlier dual of each row, or 0 for a new one."""
        return np.array([self.duals.get(key, 0.0) for key in _keys(rows)])

    def within(self, other: Partition) -> Partition:
        """Return the partition that also has the classes of another, which may keep hard limits."""
        own = self.partition
        return Partition.of_ranks(other.classes[other.group] * own.size + own.classes[own.group])


def saved_state(
    rows: SideConstraints, duals: Floats, partition: Partition, kept: Ints, n_blocks: int
) -> xr.Dataset:
    """Return what a later LP needs, over all the mine's blocks, of which this LP `kept` some."""
    group = np.full(n_blocks, len(partition.classes), np.int32)
    group[kept] = partition.group[: len(kept)]
    classes = np.pad(partition.classes, ((0, 1), (0, 0)))
    keys = np.array(_keys(rows), dtype=object)
    return xr.Dataset(
        {
            "group": ("node", group),
            "classes": (("chain", "assignment"), classes),
            "key": ("row", keys[duals != 0]),
            "dual": ("row", duals[duals != 0]),
        }
    )


def fits(state: xr.Dataset, n_blocks: int, n_assignments: int) -> bool:
    return (state.sizes["node"], state.sizes["assignment"]) == (n_blocks, n_assignments)


def warm_start(state: xr.Dataset, problem: Problem, kept: Ints, n_blocks: int) -> WarmStart | None:
    """Fit a saved state to a problem; None if that has other blocks or assignments."""
    duals = dict(zip(state["key"].values, state["dual"].values.tolist(), strict=True))
    if not fits(state, n_blocks, problem.n_assignments):
        return None
    classes = state["classes"].values
    rank = np.full((problem.n_blocks, problem.n_assignments), classes.max(), np.int32)
    rank[: len(kept)] = classes[state["group"].values[kept]]
    spend(
        Cost.SORTED * problem.n_blocks + Cost.CELL * problem.precedence.n_arcs * problem.n_periods
    )
    return WarmStart(Partition.of_ranks(_repaired(rank, problem)), duals)


def _keys(rows: SideConstraints) -> list[str]:
    """Name each row by its limit, its period, and its place among the rows that share those."""
    seen, keys = Counter[tuple[str, int]](), []
    for label in zip(rows.limit, rows.period.tolist(), strict=True):
        keys.append(f"{label[0]} {label[1]} {seen[label]}")
        seen[label] += 1
    return keys


def _repaired(rank: Ints, problem: Problem) -> Ints:
    """Lower the classes until none needs a lower one, and move them off the barred assignments."""
    ends, period = problem.first_assignment[1:] - 1, problem.assignments.period
    mined_by = np.ascontiguousarray(rank[:, ends]) * problem.allowed.any(axis=1, keepdims=True)
    _lower(problem.precedence.predecessors, problem.precedence.order, mined_by)
    rank = np.minimum(rank, mined_by[:, period])
    allowed = problem.allowed[:, problem.assignments.destination]
    count = allowed.cumsum(axis=1)
    is_last = allowed & (count == count[:, ends[period]])
    return np.maximum.accumulate(np.where(is_last, mined_by[:, period], rank * allowed), axis=1)


@hot_kernel
def _lower(graph: Graph, order: Ints, mined_by: Ints) -> None:
    periods = mined_by.shape[1]
    for block in order:
        for period in range(min(release_of(graph, block), periods)):
            mined_by[block, period] = 0
        for arc in range(graph.first[block], graph.last[block]):
            above, lag = block + graph.steps[arc], lag_of(graph, arc)
            for period in range(lag, periods):
                mined_by[block, period] = min(
                    mined_by[block, period], mined_by[above, period - lag]
                )
