"""Reading weak precedence rows as arcs. That keeps a MIP's solutions and tightens its LP.

Textbooks state a precedence in several ways that agree only on whole solutions::

    x[b,t] <= sum over u <= t of x[p,u]
    n x[b,t] <= sum over the n predecessors p, and u <= t, of x[p,u]
    sum over t of t x[b,t] >= sum over t of (t + d) x[p,t]

No form is looked for. Each choice of one chain is tried in each short row, which shows by when
the row's other chains must be mined. A row is dropped if those arcs alone make it hold.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.decomposition.structure.chains import Chains
from mineopt.decomposition.structure.network import CLOSE, Network
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import kernel

MOST_CHAINS = 100
"""A row over more chains than this is a resource, and no block with its predecessors."""


class _Rows(NamedTuple):
    """Rows that are at most their `limit`. Each has a run of members, which are chains.

    A member has a run of coefficients. Its choices are the places at which its chain can turn to
    1, from `earliest` to `latest`, where one past its last node means never.
    """

    limit: Floats
    first_member: Ints
    first_entry: Ints
    position: Ints
    coefficient: Floats
    earliest: Ints
    latest: Ints
    tried: Ints
    """The two members of each row with the largest coefficients, over rows x 2."""
    pair: Ints
    """The number of the pair of each of those with each member, over members x 2."""


def with_implied_arcs(network: Network, chains: Chains) -> Network:
    """Return the network with arcs in place of the weak precedence rows."""
    program, n_chains = network.program, len(chains.length)
    rows, signed, limit = _short_rows(network, chains)
    if not len(rows):
        return network
    entries = signed.tocoo()
    key = entries.row * np.int64(n_chains) + chains.chain[entries.col]
    order = np.argsort(key, kind="stable")
    members, first_entry = np.unique(key[order], return_index=True)
    row, chain = np.divmod(members, n_chains)
    first_member = np.searchsorted(row, np.arange(len(rows) + 1))
    size = np.maximum.reduceat(np.abs(entries.data[order]), first_entry)
    tried = np.lexsort([-size, row])[first_member[:-1, None] + np.arange(2)]
    pairs, pair = np.unique(chain[tried[row]] * n_chains + chain[:, None], return_inverse=True)
    earliest = chains.count_of(program.upper == 0)
    latest = chains.length - chains.count_of(program.lower == 1)
    table = _Rows(
        limit + CLOSE * abs(signed).max(axis=1).toarray(),
        first_member,
        np.append(first_entry, len(order)),
        chains.position[entries.col[order]],
        entries.data[order],
        earliest[chain],
        latest[chain],
        tried,
        pair.reshape(-1, 2),
    )
    needed = _known_needs(network, chains, pairs, latest)
    holds = np.zeros((len(rows), 2), dtype=np.bool_)
    _probe(table, needed, holds, False)
    block, above = np.divmod(pairs, n_chains)
    choice = np.arange(needed.shape[1])
    is_node = choice < chains.length[block, None]
    needed = np.where(is_node, needed, latest[above, None])  # no arc speaks of a block that stays
    needed[choice < earliest[block, None]] = -1
    np.maximum.accumulate(needed, axis=1, out=needed)
    _probe(table, needed, holds, True)

    stays = np.ones(len(network.rows), dtype=bool)
    stays[rows] = False
    stays[rows[~holds.any(axis=1)]] = True
    used = np.zeros((len(pairs), 1), dtype=bool)
    used[table.pair[holds[row] & ~stays[rows[row], None]]] = True
    used = used & (block != above)[:, None] & is_node
    # Of the nodes that need the same one, the last speaks for the others.
    is_last = np.diff(needed, axis=1, append=needed.shape[1]) > 0
    is_last[np.arange(len(pairs)), chains.length[block] - 1] = True
    at, place = np.nonzero(used & is_last & (needed < latest[above, None]))
    tail, barred = chains.nodes[chains.first[block[at]] + place], needed[at, place] < 0
    head = chains.nodes[chains.first[above[at]] + needed[at, place]]
    upper = program.upper.copy()
    upper[tail[barred]] = 0
    return network._replace(
        program=replace(program, upper=upper),
        tail=np.append(network.tail, tail[~barred]),
        head=np.append(network.head, head[~barred]),
        linked=np.append(network.linked, np.zeros((~barred).sum(), dtype=bool)),
    ).with_side_constraints(stays)


def _short_rows(network: Network, chains: Chains) -> tuple[Ints, sparse.csr_array, Floats]:
    """Return each side of the rows over the whole nodes of a few chains, as an upper limit."""
    program, nodes = network.program, chains.nodes
    shape = len(network.is_node), len(chains.length)
    on_chain = sparse.csr_array((np.ones(len(nodes)), (nodes, chains.chain[nodes])), shape)
    count = np.diff((abs(program.matrix) @ on_chain).indptr)
    short = (count > 1) & (count <= MOST_CHAINS)
    short &= abs(program.matrix) @ ~(network.is_node & network.whole) == 0
    up, down = (
        np.flatnonzero(short & np.isfinite(side)) for side in (program.row_upper, program.row_lower)
    )
    signed = sparse.vstack([program.matrix[up], -program.matrix[down]], format="csr")
    return np.append(up, down), signed, np.append(program.row_upper[up], -program.row_lower[down])


def _known_needs(network: Network, chains: Chains, pairs: Ints, latest: Ints) -> Ints:
    """For each pair and each choice of its first chain, the latest that arcs leave its second."""
    n_chains, tail, head = len(latest), network.tail, network.head
    needed = np.repeat(latest[pairs % n_chains, None], chains.length.max() + 1, axis=1)
    key = chains.chain[tail] * n_chains + chains.chain[head]
    at = np.searchsorted(pairs, key).clip(max=len(pairs) - 1)
    own = pairs[at] == key
    np.minimum.at(needed, (at[own], chains.position[tail[own]]), chains.position[head[own]])
    return np.ascontiguousarray(np.minimum.accumulate(needed[:, ::-1], axis=1)[:, ::-1])


@kernel
def _probe(rows: _Rows, needed: Ints, holds: Bools, checking: bool) -> None:
    """Lower what is `needed` by what each row implies, or else check whether that is enough."""
    adds = np.zeros((MOST_CHAINS, needed.shape[1]))
    least = np.zeros(MOST_CHAINS)
    for row in range(len(rows.limit)):
        first, stop = rows.first_member[row], rows.first_member[row + 1]
        lowest = 0.0
        for member in range(first, stop):
            own = member - first
            for choice in range(needed.shape[1]):
                adds[own, choice] = 0.0
            for entry in range(rows.first_entry[member], rows.first_entry[member + 1]):
                adds[own, rows.position[entry]] = rows.coefficient[entry]
            for choice in range(needed.shape[1] - 2, -1, -1):
                adds[own, choice] += adds[own, choice + 1]
            least[own] = np.inf
            for choice in range(rows.earliest[member], rows.latest[member] + 1):
                least[own] = min(least[own], adds[own, choice])
            lowest += least[own]
        for side in range(2):
            tried = rows.tried[row, side]
            holds[row, side] = True
            for choice in range(rows.earliest[tried], rows.latest[tried] + 1):
                most = adds[tried - first, choice]
                room = rows.limit[row] - most - lowest + least[tried - first]
                for member in range(first, stop):
                    if member == tried:
                        continue
                    own, last = member - first, needed[rows.pair[member, side], choice]
                    if checking:
                        worst = -np.inf
                        for other in range(rows.earliest[member], last + 1):
                            worst = max(worst, adds[own, other])
                        most += worst
                        continue
                    while last >= rows.earliest[member] and adds[own, last] - least[own] > room:
                        last -= 1
                    last = last if last >= rows.earliest[member] else -1
                    needed[rows.pair[member, side], choice] = last
                holds[row, side] &= most <= rows.limit[row]
