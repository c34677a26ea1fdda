"""The routes of a flowsheet as a tree, and the share of a block that takes each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from mineopt.runtime.arrays import Bools, Floats, Ints

FAINT = 1e-9
"""A share below this is a solver's noise."""


@dataclass(frozen=True, eq=False)
class Routes:
    """The nodes are the first destinations, and then each route that ends with a shared link.

    A *slot* is a node in a period. The first destinations' come first, by period, so that they are
    the ordinary assignments; the others follow by node. An *itinerary* is the slots that one
    particle of a block passes. Shares are over periods x links.
    """

    n_periods: int
    n_destinations: int
    parent: list[int]
    """For each node after the first destinations, the one that it extends."""
    link: list[int]
    source: Ints
    """For each link, a number for the plant or pile that it leaves."""
    from_a_pile: Bools
    lots: list[int]
    """For each lot that is on a pile at first, the node that has taken it there."""

    @property
    def n_first(self) -> int:
        return self.n_periods * self.n_destinations

    @cached_property
    def slot(self) -> Ints:
        """The slots over nodes x periods."""
        first = np.arange(self.n_first).reshape(self.n_periods, -1).T
        later = np.arange(len(self.link) * self.n_periods).reshape(-1, self.n_periods)
        return np.vstack([first, self.n_first + later])

    @cached_property
    def children(self) -> list[list[tuple[int, int]]]:
        """The nodes that extend each node, with their links."""
        found: list[list[tuple[int, int]]] = [[] for _ in self.slot]
        for node, (parent, link) in enumerate(
            zip(self.parent, self.link, strict=True), self.n_destinations
        ):
            found[parent].append((node, link))
        return found

    @cached_property
    def siblings(self) -> Floats:
        """Which links leave the same place, over links x links."""
        return np.asarray(self.source[:, None] == self.source, float)

    def even_shares(self) -> Floats:
        """Return the shares that divide each output evenly, and empty each pile by equal parts."""
        left = np.where(self.from_a_pile, np.c_[self.n_periods : 0 : -1], 1)
        shares: Floats = 1 / (left * self.siblings.sum(axis=0))
        return shares

    def cleaned(self, shares: Floats) -> Floats:
        """Remove a solver's noise, so that no share is faint and their sums are right."""
        shares = np.where(shares > FAINT, shares, 0)
        total = shares @ self.siblings
        whole = ~self.from_a_pile | (total > 1 - FAINT)
        return np.where(
            whole, np.divide(shares, total, out=self.even_shares(), where=total > 0), shares
        )

    def spread(self, shares: Floats, amounts: Floats) -> Floats:
        """Return how much of some amounts reaches each slot, over ... x slots x amounts.

        `amounts` has a row for each ordinary assignment, and then for each lot. `shares` may have
        leading axes.
        """
        reached = np.zeros((*shares.shape[:-2], self.slot.size, amounts.shape[1]))
        reached[..., : self.n_first, :] = amounts[: self.n_first]
        for node, children in enumerate(self.children):
            if not children:
                continue
            load, links = reached[..., self.slot[node], :], [link for _, link in children]
            if self.from_a_pile[links[0]]:
                held = amounts[self.n_first :][np.array(self.lots) == node].sum(axis=0)
                stays = 1 - shares[..., links].sum(axis=-1, keepdims=True)
                for t in range(self.n_periods):
                    after = held * stays[..., t, :] + load[..., t, :]
                    load[..., t, :], held = held, after
            for child, link in children:
                reached[..., self.slot[child], :] = shares[..., [link]] * load
        return reached

    def shares_of(self, reached: Floats, opening: Floats) -> Floats:
        """Return the shares that would move these amounts, given over the slots and the lots."""
        moved, there = np.zeros((2, self.n_periods, len(self.source)))
        for node, children in enumerate(self.children):
            load, taken = reached[self.slot[node]], sum(reached[self.slot[c]] for c, _ in children)
            if children and self.from_a_pile[children[0][1]]:
                load = (
                    opening[np.array(self.lots) == node].sum()
                    + (load - taken).cumsum()
                    - load
                    + taken
                )
            for child, link in children:
                moved[:, link] += reached[self.slot[child]]
                there[:, link] += load
        used = there > FAINT * there.max()
        return self.cleaned(np.divide(moved, there, out=self.even_shares(), where=used))

    def count_itineraries(self) -> int:
        @cache
        def ways(node: int, t: int) -> int:
            return max(self._may_stay(node) + sum(ways(*step) for step in self._steps(node, t)), 1)

        return sum(ways(d, t) for t, d in np.ndindex(self.n_periods, self.n_destinations))

    @cached_property
    def itineraries(self) -> tuple[Ints, sparse.csr_array]:
        """The ordinary assignment that each itinerary starts with, and its slots as a row.

        Each period's first ones are one for each destination in turn, as in every array problem.
        """
        found = []
        for t in range(self.n_periods):
            each = [
                [[self.slot[d, t], *rest] for rest in self._onward(d, t)]
                for d in range(self.n_destinations)
            ]
            found += [ways[0] for ways in each] + [way for ways in each for way in ways[1:]]
        return np.array([way[0] for way in found]), self._as_rows(found)

    @cached_property
    def lot_itineraries(self) -> tuple[Ints, sparse.csr_array]:
        """The lot of each itinerary that leaves an opening pile, and its slots as a row."""
        found = [
            (lot, way)
            for lot, node in enumerate(self.lots)
            for way in self._onward(node, -1)
            if way
        ]
        return np.array([lot for lot, _ in found], np.int64), self._as_rows(
            [way for _, way in found]
        )

    def _may_stay(self, node: int) -> bool:
        return all(self.from_a_pile[link] for _, link in self.children[node])

    def _steps(self, node: int, t: int) -> Iterator[tuple[int, int]]:
        for child, link in self.children[node]:
            yield from (
                (child, u)
                for u in (range(t + 1, self.n_periods) if self.from_a_pile[link] else [t])
            )

    def _onward(self, node: int, t: int) -> Iterator[list[int]]:
        if self._may_stay(node):
            yield []
        for step in self._steps(node, t):
            yield from ([self.slot[step], *rest] for rest in self._onward(*step))

    def _as_rows(self, ways: list[list[int]]) -> sparse.csr_array:
        slots = np.array([slot for way in ways for slot in way], np.int64)
        ends = np.cumsum([0, *map(len, ways)])
        return sparse.csr_array((np.ones(len(slots)), slots, ends), (len(ways), self.slot.size))
