"""Hochbaum's pseudoflow algorithm for the maximum closure of blocks x periods.

Node `block * periods + period` means "this block is mined by this period". It needs the same
period's node of each predecessor, or an earlier one by the arc's lag; and its own node of the
next period. A `Graph` here has its steps in nodes. Arcs have no capacity and only tree arcs carry
flow, so all state is per node and no arc is stored.

This is the lowest-label variant, with one addition. Most strong trees touch no weak node, and would
climb every level only to find that out again. A tree that climbs the top level therefore goes to
sleep. Each new level wakes just the trees that need one of the few nodes left behind.
"""

from typing import NamedTuple

import numpy as np

from mineopt.mine.graphs import Graph
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.jit import hot_kernel, step

NONE = -1
DEEPEST = -(1 << 62)
"""No tree gets a deficit beyond this, so that sums stay inside int64."""
ASLEEP = 1 << 30
"""The label of a sleeping tree. It stands for the top level, whichever that is."""
SETTLED_IN, SETTLED_OUT = ASLEEP + 1, -1
"""The labels of nodes that are known to be in the closure, or out. No step ever seeks them."""
LOWEST, TOP, OPEN = 0, 1, 2
STRETCH = 128
"""The labels that are searched in one vectorised loop."""
NODES_A_VISIT = 16
"""So many labels are scanned in the time that a visit to one node takes."""


class Forest(NamedTuple):
    """The trees of nodes. A tree is strong if its root has an excess, and weak otherwise."""

    periods: int
    mass: Ints
    """The weight of a node's subtree: a root's excess, or else the flow to its parent."""
    parent: Ints
    needs_parent: Bools
    """The direction of the arc to the parent. If true `mass` is at least 0, else at most 0."""
    first_child: Ints
    next_sibling: Ints
    """The next child of the same parent, or for a strong root the next in its bucket."""
    last_sibling: Ints
    """The sibling before, so that a child leaves its parent in constant time."""
    label: Ints
    next_arc: Ints
    bucket: Ints
    """For each label, the strong root that came last, in a ring."""
    population: Ints
    """How many nodes have each label."""
    span: Ints
    """The `LOWEST` label that a strong root may have, the `TOP` level, and the `OPEN` nodes."""


def empty_forest(n_blocks: int, periods: int) -> Forest:
    nodes = n_blocks * periods

    def links() -> Ints:
        return np.full(nodes, NONE, np.int32)

    def zeros(count: int) -> Ints:
        return np.zeros(count, np.int32)

    return Forest(
        periods=periods,
        mass=np.zeros(nodes, np.int64),
        parent=links(),
        needs_parent=np.zeros(nodes, np.bool_),
        first_child=links(),
        next_sibling=zeros(nodes),
        last_sibling=zeros(nodes),
        label=zeros(nodes),
        next_arc=zeros(nodes),
        bucket=zeros(nodes + 3),
        population=zeros(nodes + 3),
        span=zeros(3),
    )


@step
def _locate(forest: Forest, node: int) -> tuple[int, int]:
    """Return a node's block and period. A block's nodes lie together, as trees join them."""
    block = int(np.uint32(node) // np.uint32(forest.periods))
    return block, node - block * forest.periods


@step
def _attach(forest: Forest, child: int, parent: int) -> None:
    sibling = forest.first_child[parent]
    forest.parent[child] = parent
    forest.next_sibling[child] = sibling
    forest.last_sibling[child] = NONE
    if sibling != NONE:
        forest.last_sibling[sibling] = child
    forest.first_child[parent] = child


@step
def _detach(forest: Forest, child: int) -> None:
    before, after = forest.last_sibling[child], forest.next_sibling[child]
    if before == NONE:
        forest.first_child[forest.parent[child]] = after
    else:
        forest.next_sibling[before] = after
    if after != NONE:
        forest.last_sibling[after] = before
    forest.parent[child] = NONE


@step
def _enqueue(forest: Forest, root: int) -> None:
    label = forest.label[root]
    # A ring, held by its last member: first in, first out.
    last = forest.bucket[label]
    if last == NONE:
        forest.next_sibling[root] = root
    else:
        forest.next_sibling[root] = forest.next_sibling[last]
        forest.next_sibling[last] = root
    forest.bucket[label] = root
    forest.span[LOWEST] = min(forest.span[LOWEST], label)


@hot_kernel
def excess(forest: Forest) -> int:
    """Return an upper bound on any closure's weight, which is exact once `advance` is done."""
    total = 0
    for node in range(len(forest.mass)):
        total += max(forest.mass[node], 0) if forest.parent[node] == NONE else 0
    return total


@hot_kernel
def renormalise(forest: Forest, settled: Ints) -> int:
    """Take `mass` as the nodes' new weights, and cut each arc whose flow would turn negative.

    `settled` is 1 for a node that is known to be in, -1 for out, and else 0. Such nodes leave their
    trees. Returns the weight of those that are in.
    """
    nodes, weight = len(forest.mass), 0
    order, found = forest.next_arc, 0  # parents before children; next_arc is reset below
    for node in range(nodes):
        parent = forest.parent[node]
        if parent != NONE and (settled[node] or settled[parent]):
            _detach(forest, node)
        if settled[node]:
            weight += forest.mass[node] if settled[node] > 0 else 0
            forest.mass[node] = 0
            forest.label[node] = SETTLED_IN if settled[node] > 0 else SETTLED_OUT
        elif forest.parent[node] == NONE:
            order[found] = node
            found += 1
    at = 0
    while at < found:
        child = forest.first_child[order[at]]
        at += 1
        while child != NONE:
            order[found] = child
            found += 1
            child = forest.next_sibling[child]

    for at in range(found - 1, -1, -1):
        node = order[at]
        parent, mass = forest.parent[node], forest.mass[node]
        if parent == NONE:
            continue
        holds = mass > 0 if forest.needs_parent[node] else mass <= 0
        if holds and mass >= DEEPEST - min(forest.mass[parent], 0):
            forest.mass[parent] += mass
        else:
            _detach(forest, node)

    weak = 0
    for at in range(found):
        node = order[at]
        if forest.parent[node] != NONE:
            forest.label[node] = forest.label[forest.parent[node]]
        else:
            forest.label[node] = ASLEEP if forest.mass[node] > 0 else 0
        weak += forest.label[node] == 0
    for node in range(nodes):
        forest.next_arc[node] = 0
    forest.population[0], forest.population[1] = weak, 0
    forest.bucket[0] = forest.bucket[1] = NONE
    forest.span[LOWEST], forest.span[TOP], forest.span[OPEN] = 1, 0, found
    return weight


@step
def _label_tree(forest: Forest, root: int, label: int) -> int:
    """Give a whole tree one label. Returns its size."""
    node, size = root, 0
    while True:
        forest.label[node] = label
        size += 1
        onward = forest.first_child[node]
        while onward == NONE:
            if node == root:
                return size
            node, onward = forest.parent[node], forest.next_sibling[node]
        node = onward


@step
def _wake(forest: Forest, node: int) -> None:
    while forest.parent[node] != NONE:
        node = forest.parent[node]
    forest.population[forest.span[TOP]] += _label_tree(forest, node, forest.span[TOP])
    _enqueue(forest, node)


@hot_kernel
def _open_level(forest: Forest, successors: Graph) -> None:
    """Raise the top level, and wake the trees that need a node on the level below it."""
    below = forest.span[TOP]
    forest.span[TOP] = below + 1
    forest.bucket[below + 2], forest.population[below + 2] = NONE, 0
    nodes = len(forest.label)
    # With so many on that level, it is quicker to let each tree look.
    wake_all = 2 * forest.population[below] > forest.span[OPEN]
    sought = np.int32(ASLEEP if wake_all else below)
    for start in range(0, nodes, STRETCH):
        stop, found = min(start + STRETCH, nodes), False
        for at in range(np.uint64(start), np.uint64(stop)):  # this loop is vectorised
            found |= forest.label[at] == sought
        for node in range(start, stop if found else start):
            if forest.label[node] != sought:
                continue
            if wake_all:
                _wake(forest, node)
                continue
            block, period = _locate(forest, node)
            for arc in range(successors.first[block], successors.last[block]):
                needy = node + successors.steps[np.uint32(arc)]
                # A lag may lead past the last period. Waking another tree does no harm.
                if needy < nodes and forest.label[np.uint32(needy)] == ASLEEP:
                    _wake(forest, needy)
            if period and forest.label[node - 1] == ASLEEP:
                _wake(forest, node - 1)


@step
def _lower_neighbour(forest: Forest, graph: Graph, node: int, wanted: int) -> int:
    """Return a node that this one needs and that has the `wanted` label, or NONE."""
    block, period = _locate(forest, node)
    first, last = graph.first[block], graph.last[block]
    arc = first + forest.next_arc[node]
    while arc < last:
        neighbour = node + graph.steps[np.uint32(arc)]
        if forest.label[np.uint32(neighbour)] == wanted:
            forest.next_arc[node] = arc - first
            return int(neighbour)
        arc += 1
    forest.next_arc[node] = last - first
    return node + 1 if period + 1 < forest.periods and forest.label[node + 1] == wanted else NONE


@step
def _merge(forest: Forest, root: int, strong: int, weak: int) -> None:
    """Hang the strong tree from `weak` by its node `strong`, and push its excess to the root."""
    excess = forest.mass[root]
    node, parent, needs, mass = strong, weak, True, 0
    while node != NONE:
        old_parent = forest.parent[node]
        old_needs = forest.needs_parent[node]
        old_mass = forest.mass[node]
        if old_parent != NONE:
            _detach(forest, node)
        _attach(forest, node, parent)
        forest.needs_parent[node], forest.mass[node] = needs, mass
        node, parent, needs, mass = old_parent, node, not old_needs, -old_mass

    node = root
    while forest.parent[node] != NONE:
        parent = forest.parent[node]
        forest.mass[node] += excess
        if not forest.needs_parent[node] and forest.mass[node] > 0:
            # The arc can give back only what it carried; the rest stays here, in a new tree.
            excess -= forest.mass[node]
            _detach(forest, node)
            _enqueue(forest, node)
            if excess == 0:
                return
        node = parent
    forest.mass[node] += excess
    if 0 < forest.mass[node] <= excess:
        _enqueue(forest, node)


@step
def _process(forest: Forest, graph: Graph, root: int) -> int:
    """Merge a strong tree with a lower one, or else raise its lowest labels. Returns the work."""
    label = forest.label[root]
    node, work = root, 0
    while True:
        work += 1
        weak = _lower_neighbour(forest, graph, node, label - 1) if label else NONE
        if weak != NONE:
            _merge(forest, root, node, weak)
            return work
        onward = forest.first_child[node]
        while True:
            while onward != NONE and forest.label[onward] != label:
                onward = forest.next_sibling[onward]
            if onward != NONE:
                node = onward
                break
            forest.label[node] = label + 1
            forest.population[label] -= 1
            forest.population[label + 1] += 1
            forest.next_arc[node] = 0
            if node == root:
                if label == forest.span[TOP]:
                    forest.population[label + 1] -= _label_tree(forest, root, ASLEEP)
                else:
                    _enqueue(forest, root)
                return work
            node, onward = forest.parent[node], forest.next_sibling[node]


@hot_kernel
def advance(forest: Forest, graph: Graph, successors: Graph, budget: int) -> tuple[int, int]:
    """Work on the lowest strong roots, until about `budget` nodes are visited.

    Returns a label, which is NONE if there is more to do, and the budget that is left. The nodes
    with that label or a higher one are a maximum closure: no node has the label below, so none of
    them needs a weak node.
    """
    while budget > 0:
        label = forest.span[LOWEST]
        if label > 0 and forest.population[label - 1] == 0:
            return int(label), budget
        if label > forest.span[TOP]:
            _open_level(forest, successors)
            budget -= len(forest.label) // NODES_A_VISIT
        last = forest.bucket[label]
        if last == NONE:
            forest.span[LOWEST] = label + 1
            continue
        root = forest.next_sibling[last]
        if root == last:
            forest.bucket[label] = NONE
        forest.next_sibling[last] = forest.next_sibling[root]
        budget -= _process(forest, graph, root)
    return NONE, budget


@hot_kernel
def mark_smallest(forest: Forest, graph: Graph, inside: Bools) -> None:
    """After `advance`, mark the smallest maximum closure: what the excesses can still reach."""
    nodes = len(inside)
    queue, found = forest.next_arc, 0
    for node in range(nodes):
        inside[node] = forest.parent[node] == NONE and forest.mass[node] > 0
        if inside[node]:
            queue[found] = node
            found += 1
    at = 0
    while at < found:
        node = queue[at]
        at += 1
        block, period = _locate(forest, node)
        for arc in range(graph.first[block], graph.last[block]):
            found = _reach(inside, queue, found, node + graph.steps[arc])
        if period + 1 < forest.periods:
            found = _reach(inside, queue, found, node + 1)
        if forest.parent[node] != NONE and forest.mass[node] != 0:
            found = _reach(inside, queue, found, forest.parent[node])
        child = forest.first_child[node]
        while child != NONE:
            if forest.mass[child] != 0:
                found = _reach(inside, queue, found, child)
            child = forest.next_sibling[child]


@step
def _reach(inside: Bools, queue: Ints, found: int, node: int) -> int:
    if inside[node]:
        return found
    inside[node] = True
    queue[found] = node
    return found + 1
