"""The weighted topological order of TopoSort (Brika and others, 2018, algorithm 2)."""

import numpy as np

from mineopt.mine.graphs import Graph
from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel


def weighted_order(precedence: Precedence, *weights: Floats) -> Ints:
    """Order each block after its predecessors, taking the lowest weight among the free ones.

    Later weights break the ties of earlier ones.
    """
    by_rank = np.lexsort(weights[::-1])
    rank = np.empty_like(by_rank)
    rank[by_rank] = np.arange(len(rank))
    waiting = precedence.predecessors.last - precedence.predecessors.first
    heap = np.zeros(len(rank), np.int64)
    free = np.sort(rank[waiting == 0])  # a sorted array is a heap
    heap[: len(free)] = free
    order = np.empty(len(rank), np.int64)
    _release(precedence.successors, rank, by_rank, waiting, heap, len(free), order)
    return order


@hot_kernel
def _release(
    successors: Graph, rank: Ints, by_rank: Ints, waiting: Ints, heap: Ints, size: int, order: Ints
) -> None:
    for position in range(len(order)):
        block = order[position] = by_rank[heap[0]]
        size -= 1
        at, sinking = 0, heap[size]
        while 2 * at + 1 < size:
            child = 2 * at + 1
            if child + 1 < size and heap[child + 1] < heap[child]:
                child += 1
            if sinking <= heap[child]:
                break
            heap[at], at = heap[child], child
        heap[at] = sinking

        for arc in range(successors.first[block], successors.last[block]):
            below = block + successors.steps[arc]
            waiting[below] -= 1
            if waiting[below] == 0:
                at = size
                size += 1
                while at and rank[below] < heap[(at - 1) // 2]:
                    heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
                heap[at] = rank[below]
