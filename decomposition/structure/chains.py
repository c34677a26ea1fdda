"""Finding the chains of a network: the nodes that say by when one block is mined, or one job begun.

The arcs along a chain look like any others, so they are told apart by several signs. A wrong guess
does no harm: the arcs that then fit no pattern stay in the problem as side constraints.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.decomposition.structure.network import Network
from mineopt.runtime.arrays import Bools, Floats, Ints

NONE = -1
ALIKE = 1e-5
"""Two figures of one block differ by less than this share, even in a file of few digits."""


class Chains(NamedTuple):
    """Chain c has the nodes `nodes[first[c]:first[c + 1]]`, each of which is at most the next."""

    nodes: Ints
    first: Ints
    chain: Ints
    position: Ints
    """Each variable's chain, and its place there from 0. Both are NONE if it is no node."""

    @classmethod
    def of(cls, is_node: Bools, tail: Ints, head: Ints) -> "Chains":
        """Make the chains that these arcs form. They are numbered in the model's own order."""
        root, position = np.arange(len(is_node)), np.zeros(len(is_node), np.int64)
        root[head], position[head] = tail, 1
        while (further := position[root]).any():
            position, root = position + further, root[root]
        nodes = np.flatnonzero(is_node)
        nodes = nodes[np.lexsort([position[nodes], root[nodes]])]
        chain = np.full(len(is_node), NONE)
        chain[nodes] = np.cumsum(position[nodes] == 0) - 1
        first = np.append(np.flatnonzero(position[nodes] == 0), len(nodes))
        return cls(nodes, first, chain, np.where(is_node, position, NONE))

    @classmethod
    def single(cls, is_node: Bools) -> "Chains":
        """Make each node a chain of its own."""
        return cls.of(is_node, *np.empty((2, 0), np.int64))

    @property
    def length(self) -> Ints:
        return np.diff(self.first)

    def count_of(self, marked: Bools) -> Ints:
        """Count the marked variables of each chain."""
        return np.bincount(self.chain[self.nodes[marked[self.nodes]]], None, len(self.first) - 1)

    def only(self, is_node: Bools) -> "Chains":
        """Return the chains that are left when some are dropped whole."""
        nodes = self.nodes[is_node[self.nodes]]
        follows = self.position[nodes[1:]] > 0
        return Chains.of(is_node, nodes[:-1][follows], nodes[1:][follows])


def find_chains(network: Network) -> Chains:
    """Cover the nodes with chains, taking the likeliest arcs first."""
    tail, head = network.tail, network.head
    order = np.random.default_rng(0).permutation(len(tail))  # so that few rounds settle the ties
    order = order[np.argsort(-_likelihood(network)[order], kind="stable")]
    tail, head, links = tail[order], head[order], [np.empty((2, 0), np.int64)]
    has_next, has_previous = np.zeros((2, len(network.is_node)), dtype=bool)
    while len(tail):
        best = _is_first(tail, len(has_next)) & _is_first(head, len(has_next))
        links.append(np.array([tail[best], head[best]]))
        has_next[tail[best]] = has_previous[head[best]] = True
        free = ~has_next[tail] & ~has_previous[head]
        tail, head = tail[free], head[free]
    return Chains.of(network.is_node, *np.hstack(links))


def without_flags(network: Network) -> Network:
    """Merge each flag, such as "this block is finished", with the node that it follows.

    A flag has no value and is in no side constraint. If all that it needs lies on one chain, it
    may as well be as high as the first of those; and likewise as low as the last that needs it.
    That keeps the LP as it is, and relaxes a MIP only where the flag alone is whole.
    """
    program, n = network.program, len(network.is_node)
    is_flag = network.is_node & (program.value == 0) & (program.lower == 0) & (program.upper == 1)
    is_flag[program.matrix.indices] = False
    is_flag[network.tail[network.linked]] = is_flag[network.head[network.linked]] = False
    if not is_flag.any():
        return network
    at_a_flag = is_flag[network.tail] | is_flag[network.head]
    chains, target = find_chains(network.with_arcs(~at_a_flag)), np.arange(n)
    place = np.zeros(n, np.int64)
    place[chains.nodes] = np.arange(len(chains.nodes))
    arcs, left = network.with_arcs(at_a_flag), -1
    while left != (left := int(is_flag.sum())):
        for own, others, side in ((arcs.tail, arcs.head, 0), (arcs.head, arcs.tail, 1)):
            flag, other = own[is_flag[own]], place[target[others[is_flag[own]]]]
            ends = np.array([np.full(n, n), np.full(n, NONE)])
            np.minimum.at(ends[0], flag, other)
            np.maximum.at(ends[1], flag, other)
            flag = np.flatnonzero(ends[1] >= 0)
            ends = chains.nodes[ends[:, flag]]
            fits = (chains.chain[ends[0]] == chains.chain[ends[1]]) & ~is_flag[ends[side]]
            target[flag[fits]], is_flag[flag[fits]] = ends[side, fits], False
    return network.merged(target)


def _is_first(node: Ints, n: int) -> Bools:
    first, at = np.full(n, len(node)), np.arange(len(node))
    np.minimum.at(first, node, at)
    found: Bools = first[node] == at
    return found


def _likelihood(network: Network) -> Ints:
    """Score each arc by the signs that it joins two periods, or destinations, of one block."""
    program, tail, head = network.program, network.tail, network.head
    n = len(network.is_node)
    alone = (np.bincount(tail, None, n)[tail] == 1) | (np.bincount(head, None, n)[head] == 1)
    score: Ints = alone + 2 * _is_discounted(program.value, tail, head) + 100 * network.linked
    score += head == tail + 1
    if not (program.matrix.nnz and len(tail)):
        return score
    uses = sparse.diags_array(np.where(program.matrix.sum(axis=1) < -_noise(network), -1.0, 1.0))
    matrix = sparse.csr_array(uses @ program.matrix)
    entries, (size, first, leaves) = matrix.tocoo(), np.zeros((3, n))
    np.maximum.at(size, entries.col, np.abs(entries.data))
    np.maximum.at(first, entries.col, matrix.shape[0] - entries.row)
    # The head has the tail's coefficients, in later rows.
    score += 2 * ((first[head] < first[tail]) & _alike(size[head], size[tail]))
    # A row counts what is mined in a period as the head less the tail.
    np.maximum.at(leaves, entries.col, entries.row * (entries.data < 0))
    row = leaves[tail].astype(np.int64)
    own, other = matrix[row, tail], matrix[row, head]
    score += 2 * ((own < 0) & _alike(-own, other))
    return score


def _noise(network: Network) -> Floats:
    noise: Floats = ALIKE * abs(network.program.matrix).sum(axis=1)
    return noise


def _is_discounted(value: Floats, tail: Ints, head: Ints) -> Bools:
    """Mark the arcs along which the value falls by the commonest factor."""
    ratio = value[head] / np.where(value[tail] == 0, np.inf, value[tail])
    falling = np.sort(ratio[(ratio > 0) & (ratio < 1 - ALIKE)])
    count = np.searchsorted(falling, falling * (1 + ALIKE)) - np.arange(len(falling))
    return _alike(ratio, falling[count.argmax()] if count.max(initial=0) > 1 else np.nan)


def _alike(first: Floats, second: Floats | float) -> Bools:
    alike: Bools = (np.abs(first - second) <= ALIKE * np.abs(first)) & (first != 0)
    return alike
