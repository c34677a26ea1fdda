"""BZ's partition of the "by" variables into classes that share one value."""

from dataclasses import dataclass

import numpy as np

from mineopt.mine.graphs import Graph, lag_of
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import Cost, spend

SAME_LEVEL = 1e-11
"""Classes whose levels differ by less are merged. It is below the solvers' tolerance."""


@dataclass(frozen=True, eq=False)
class Partition:
    """The variable "block b takes assignment k or an earlier one" is in `classes[group[b], k]`.

    Blocks whose chains agree form a group, so most of the work is per group and not per block.
    Classes are numbered so that a variable never needs one of a lower class. Class 0 is fixed at
    zero. It holds what no schedule seen so far has taken, and stands before each chain, so an
    assignment that a block may not take needs no row: it shares its class with the assignment
    before it.
    """

    group: Ints
    classes: Ints
    size: int

    @classmethod
    def nothing_mined(cls, problem: Problem) -> "Partition":
        group = np.zeros(problem.n_blocks, np.int32)
        return cls(group, np.zeros((1, problem.n_assignments), np.int32), 1)

    @classmethod
    def of_ranks(cls, rank: Ints) -> "Partition":
        """Make a class of each number in a table over blocks x assignments that keeps the order."""
        kept, classes = _renumber(rank, keep_zero=True)
        return cls(*_distinct(classes), len(kept))

    def refine(self, *schedules: Ints) -> "Partition":
        """Split each class into what each schedule leaves and what it takes."""
        group, classes, size = self.group, self.classes, self.size
        assignments = classes.shape[1]
        for schedule in schedules:
            keys, group = _renumber(group.astype(np.int64) * (assignments + 1) + schedule)
            parent, assignment = np.divmod(keys, assignments + 1)
            split = 2 * classes[parent] + (np.arange(assignments) >= assignment[:, None])
            kept, classes = _renumber(split, keep_zero=True)
            size = len(kept)
            spend(Cost.CALL + Cost.CELL * (len(group) + classes.size))
        return Partition(group, classes, size)

    def coarsen(self, level: Floats) -> "Partition":
        """Merge the classes that have the same level, which must not fall along any arc."""
        order = np.argsort(level, kind="stable")
        merged = np.empty(self.size, np.int32)
        merged[order] = np.cumsum(np.diff(level[order], prepend=0) > SAME_LEVEL)
        chains = merged[self.classes]
        group, classes = _distinct(chains)
        spend(Cost.CALL + Cost.CELL * (len(self.group) + chains.size))
        return Partition(group[self.group], classes, int(merged.max()) + 1)

    def arcs(self, problem: Problem) -> tuple[Ints, Ints]:
        """Return the pairs (class, class that it needs) in order, less those that are implied."""
        needs = np.zeros((self.size, (self.size + 63) // 64), np.uint64)
        mined_by = np.ascontiguousarray(self.classes[:, problem.first_assignment[1:] - 1])
        seen = np.full(len(self.classes), -1, np.int32)
        _link(problem.precedence.predecessors, self.group, self.classes, mined_by, seen, needs)
        _drop_implied(needs, np.zeros_like(needs))
        tail, word = np.nonzero(needs)
        which, bit = np.nonzero(needs[tail, word, None] >> np.arange(64, dtype=np.uint64) & 1)
        return tail[which], 64 * word[which] + bit

    def levels_from(self, other: "Partition", level: Floats) -> Floats:
        """Return each class's level, as that of any of its variables under another partition."""
        other_group, levels = np.empty(len(self.classes), np.int32), np.zeros(self.size)
        other_group[self.group] = other.group
        levels[self.classes] = level[other.classes][other_group]
        return levels

    def shares(self, level: Floats) -> Floats:
        """Return how much of each block takes each assignment, at these levels of the classes."""
        return np.diff(level[self.classes], axis=1, prepend=0)[self.group]


def _distinct(chains: Ints) -> tuple[Ints, Ints]:
    """Return the number of each chain among the distinct ones, and those."""
    chains = np.ascontiguousarray(chains)
    packed = chains.view(np.dtype((np.void, chains.itemsize * chains.shape[1]))).ravel()
    _, first, group = np.unique(packed, return_index=True, return_inverse=True)
    return group.astype(np.int32), chains[first]


def _renumber(keys: Ints, keep_zero: bool = False) -> tuple[Ints, Ints]:
    """Return the distinct keys in order, and each key's rank among them."""
    present = np.zeros(keys.max() + 1, dtype=bool)
    present[keys] = True
    present[0] |= keep_zero
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[keys]


@hot_kernel
def _link(
    graph: Graph, group: Ints, classes: Ints, mined_by: Ints, seen: Ints, needs: Ints
) -> None:
    """Set a bit in `needs` for each arc of the chains and of the slopes."""
    one = np.uint64(1)
    for here in range(len(classes)):
        for assignment in range(1, classes.shape[1]):
            tail, head = classes[here, assignment - 1], classes[here, assignment]
            needs[tail, head >> 6] |= one << np.uint64(head & 63)
    for block in range(len(group)):
        here = group[block]
        for arc in range(graph.first[block], graph.last[block]):
            above = group[block + graph.steps[arc]]
            lag = lag_of(graph, arc)
            if lag or (above != here and seen[above] != here):
                seen[above] = seen[above] if lag else here
                for period in range(lag, mined_by.shape[1]):
                    tail, head = mined_by[here, period], mined_by[above, period - lag]
                    needs[tail, head >> 6] |= one << np.uint64(head & 63)


@hot_kernel
def _drop_implied(needs: Ints, reach: Ints) -> None:
    """Reduce the arcs transitively, and drop those from class 0 and from a class to itself."""
    size, words = needs.shape
    for tail in range(size - 1, -1, -1):
        for head in range(tail, size):
            word, bit = head >> 6, np.uint64(1) << np.uint64(head & 63)
            if not needs[tail, word] & bit:
                continue
            if tail == 0 or head == tail or reach[tail, word] & bit:
                needs[tail, word] ^= bit
                continue
            reach[tail, word] |= bit
            for other in range(word, words):
                reach[tail, other] |= reach[head, other]
