"""Laying a network's chains out as blocks, over one table of periods and destinations.

The arcs between two chains become one arc with a lag. Nothing is assumed: a lag is the longest that
the model's arcs imply, and an arc that it does not imply in turn becomes a side constraint.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mineopt.decomposition.structure.chains import Chains
from mineopt.decomposition.structure.network import Network
from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Bools, Floats, Ints

SPARSEST = 30
"""The most cells that a table may have for each node or arc that it holds."""
NEVER = 2**30


class Blocks(NamedTuple):
    """Each chain as a block that has `width` destinations in each period from its `offset` on."""

    chains: Chains
    width: Ints
    offset: Ints
    precedence: Precedence
    unmatched: Bools
    """The arcs of the network that the precedence does not imply."""

    @property
    def n_periods(self) -> int:
        return int((self.offset + self.chains.length // self.width).max())

    @property
    def n_destinations(self) -> int:
        return int(self.width.max())

    def assignment(self, block: Ints, position: Ints) -> Ints:
        """Return the assignment at which a block's chain turns to 1 at this position."""
        period, destination = np.divmod(position, self.width[block])
        found: Ints = (self.offset[block] + period) * self.n_destinations + destination
        return found

    def of_nodes(self) -> tuple[Ints, Ints]:
        """Return the block and the assignment of each of the chains' nodes."""
        nodes, _, chain, position = self.chains
        return chain[nodes], self.assignment(chain[nodes], position[nodes])


def as_blocks(network: Network, chains: Chains) -> Blocks | None:
    """Lay the chains out; None if they share no pattern of periods."""
    program, n = network.program, len(chains.length)
    width = _widths(network, chains)
    periods, period = chains.length // width, chains.position // width[chains.chain]
    release = chains.count_of(program.upper == 0) // width
    due = np.where(
        (ones := chains.count_of(program.lower == 1)) > 0, (chains.length - ones) // width, NEVER
    )
    tail, head = network.tail, network.head
    live = (chains.chain[tail] != chains.chain[head]) & (program.upper[tail] > 0)
    live &= program.lower[head] < 1
    tail, head = tail[live], head[live]
    pairs, pair = np.unique(chains.chain[tail] * n + chains.chain[head], return_inverse=True)
    block, above = np.divmod(pairs, n)
    if len(pairs) * periods.max() > SPARSEST * (len(tail) + len(chains.nodes)):
        return None
    needed = np.repeat(due[above, None].astype(np.int32), periods.max(), axis=1)
    np.minimum.at(needed, (pair, period[tail]), period[head].astype(np.int32))
    needed = np.minimum.accumulate(needed[:, ::-1], axis=1)[:, ::-1]
    own = np.arange(periods.max(), dtype=np.int32)
    binds = (own >= release[block, None]) & (own <= np.minimum(periods - 1, due)[block, None])
    lag = (own - needed).min(axis=1, where=binds, initial=NEVER).astype(np.int64)

    implied = lag > -periods.max()
    offset = _aligned(network, chains, period, periods)
    offset = _without_leads(offset, block[implied], above[implied], lag[implied], periods.max())
    kept = implied & (lag + offset[block] - offset[above] >= 0)
    unmatched = np.zeros(len(live), dtype=bool)
    reached = np.minimum(period[tail] - lag[pair], periods[above[pair]] - 1)
    unmatched[live] = ~kept[pair] | (period[head] < reached)
    lag = (lag + offset[block] - offset[above])[kept]
    precedence = Precedence.from_arcs(n, block[kept], above[kept], lag, offset + release)
    found = Blocks(chains, width, offset, precedence, unmatched)
    sparse_table = n * found.n_periods * found.n_destinations > SPARSEST * len(chains.nodes)
    return None if sparse_table or precedence.find_cycle() else found


def _widths(network: Network, chains: Chains) -> Ints:
    """Count each chain's nodes in one period. Only a period's last has arcs to other chains."""
    tail, head, chain = network.tail, network.head, chains.chain
    ends = network.is_node & network.whole & (chains.count_of(~network.whole) > 0)[chain]
    ends[tail[chain[tail] != chain[head]]] = ends[head[chain[tail] != chain[head]]] = True
    width = chains.length.copy()
    np.gcd.at(width, chain[ends], chains.position[ends] + 1)
    # A chain with no such node before its last has as many periods as most of the others.
    known = width < chains.length
    usual = np.bincount((chains.length // width)[known]).argmax() if known.any() else NEVER
    guessed = np.where(chains.length % usual == 0, chains.length // usual, 1)
    whole_or_none = np.where(chains.count_of(ends) > 0, width, guessed)
    return np.where(known, width, guessed if known.any() else whole_or_none)


def _aligned(network: Network, chains: Chains, period: Ints, periods: Ints) -> Ints:
    """Return each chain's first period, where time windows have left out some variables.

    A side constraint belongs to the period of the last node that it has of each chain.
    """
    n, n_rows = len(periods), len(network.rows)
    entries = network.program.matrix[:, chains.nodes].tocoo()
    if not (np.ptp(periods) and entries.nnz):
        return np.zeros(n, np.int64)
    node = chains.nodes[entries.col]
    pairs, pair = np.unique(entries.row * np.int64(n) + chains.chain[node], return_inverse=True)
    (row, chain), last = np.divmod(pairs, n), np.zeros(len(pairs), np.int64)
    np.maximum.at(last, pair, period[node])
    sure = last < periods[chain] - 1  # a row may lie beyond the end of a window
    graph = sparse.coo_array((np.ones(sure.sum()), (chain[sure], n + row[sure])), (n + n_rows,) * 2)
    part = connected_components(graph, directed=False)[1][:n]
    offset, seeds = np.full(n, np.nan), np.unique(chain[sure])
    offset[seeds[np.unique(part[seeds], return_index=True)[1]]] = 0

    def spread(among: Bools) -> bool:
        when = _means(row[among], (offset[chain] + last)[among], n_rows)
        found = np.rint(_means(chain[among], (when[row] - last)[among], n))
        new = np.isnan(offset) & ~np.isnan(found)
        offset[new] = found[new]
        return bool(new.any())

    while spread(sure):
        pass
    least = np.full(part.max() + 1, np.nan)
    np.fmin.at(least, part, offset)
    offset -= least[part]
    spread(sure | np.isnan(offset[chain]))
    first: Ints = np.nan_to_num(offset).clip(0).astype(np.int64)
    return first


def _means(group: Ints, numbers: Floats, count: int) -> Floats:
    known = ~np.isnan(numbers)
    many = np.bincount(group[known], None, count)
    return np.bincount(group[known], numbers[known], count) / np.where(many > 0, many, np.nan)


def _without_leads(offset: Ints, block: Ints, above: Ints, lag: Ints, most: int) -> Ints:
    """Shift blocks to later periods until no lag is negative, unless that takes too many."""
    shifted = offset.copy()
    while (early := shifted[block] < shifted[above] - lag).any():
        np.maximum.at(shifted, block[early], (shifted[above] - lag)[early])
        if (shifted - offset).max() > SPARSEST * most:
            return offset
    return shifted
