"""Which blocks must be mined before which."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mineopt.mine.graphs import (
    EMPTY,
    Graph,
    box_graph,
    delay,
    first_cycle,
    grid_graph,
    hasten,
    listed_graph,
    topological_order,
)
from mineopt.runtime.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Precedence:
    """An acyclic graph from each block to its predecessors.

    A block that is mined in period t needs each predecessor by period t less the arc's lag. So a
    slope has the lag 0, and "in an earlier period" has the lag 1.
    """

    predecessors: Graph
    grid: tuple[Ints | Sequence[int], Ints] | None = None
    """The cells, or the shape of a full box, and the offsets that it was made from, if any."""

    @classmethod
    def from_arcs(
        cls, n_blocks: int, block: Ints, predecessor: Ints, lag: Ints = EMPTY, release: Ints = EMPTY
    ) -> "Precedence":
        """Build from pairs of blocks. A repeated pair counts once, with its longest lag."""
        graph = listed_graph(n_blocks, block, predecessor, lag)
        if len(graph.lags) or release.any():
            release = release.astype(np.int32) if len(release) else np.zeros(n_blocks, np.int32)
            if len(graph.lags):
                np.maximum.at(release, block, lag.astype(np.int32))
            graph = graph._replace(release=release)
        return cls(graph)

    @classmethod
    def from_grid(cls, cells: Ints, offsets: Ints) -> "Precedence":
        """Build from each block's distinct cell (3 x blocks) and a slope rule's offsets."""
        return cls(grid_graph(cells, offsets), (cells, offsets))

    @classmethod
    def from_box(cls, shape: Sequence[int], offsets: Ints) -> "Precedence":
        """Make one for a grid with a block in every cell, x running fastest and z slowest."""
        return cls(box_graph(shape, offsets), (shape, offsets))

    @classmethod
    def from_domains(cls, cells: Ints, offsets: Sequence[Ints], domain: Ints) -> "Precedence":
        """Make one for a grid on which each block has the offsets of its own domain."""
        (first, last), steps = np.empty((2, len(domain)), np.int32), list[Ints]()
        for number, each in enumerate(offsets):
            graph, inside, start = grid_graph(cells, each), domain == number, sum(map(len, steps))
            first[inside], last[inside] = graph.first[inside] + start, graph.last[inside] + start
            steps.append(graph.steps.copy())
        return cls(Graph(first, last, np.concatenate(steps)))

    @property
    def n_blocks(self) -> int:
        return len(self.predecessors.first)

    @cached_property
    def n_arcs(self) -> int:
        return int((self.predecessors.last - self.predecessors.first).sum())

    @cached_property
    def successors(self) -> Graph:
        if self.grid:  # the same slopes on the mirrored grid, without listing the arcs
            cells, offsets = self.grid
            if not isinstance(cells, np.ndarray):
                return box_graph(cells, -offsets)
            return grid_graph(cells.max(axis=1, keepdims=True) - cells, offsets)
        block, predecessor = self.arcs()
        return listed_graph(self.n_blocks, predecessor, block, self.lags() if self.timed else EMPTY)

    @property
    def timed(self) -> bool:
        """Whether any arc has a lag, or any block must wait for its release."""
        return len(self.predecessors.release) > 0

    @property
    def release(self) -> Ints:
        """The period before which each block may not be mined. It is at least each of its lags."""
        return self.predecessors.release if self.timed else np.zeros(self.n_blocks, np.int32)

    def arcs(self, blocks: Ints | None = None) -> tuple[Ints, Ints]:
        """Return the pairs (block, predecessor), of all blocks or of those given."""
        block, at = self._positions(blocks)
        return block, block + self.predecessors.steps[at]

    def lags(self, blocks: Ints | None = None) -> Ints:
        """Return the lag of each arc, in the order of `arcs`."""
        graph = self.predecessors
        if len(graph.lags):
            return graph.lags[self._positions(blocks)[1]]
        chosen = slice(None) if blocks is None else blocks
        return np.zeros((graph.last[chosen] - graph.first[chosen]).sum(), np.int32)

    def with_arcs(
        self, block: Ints, predecessor: Ints, lag: Ints, release: Ints | None = None
    ) -> "Precedence":
        """Return the precedence with these arcs too, and no block released earlier than given."""
        present = (*self.arcs(), self.lags())
        tail, head, lags = (
            np.append(*pair) for pair in zip(present, (block, predecessor, lag), strict=True)
        )
        release = self.release if release is None else np.maximum(self.release, release)
        return Precedence.from_arcs(self.n_blocks, tail, head, lags, release)

    def untimed(self) -> "Precedence":
        """Return the same arcs with no lag and no release, for questions that have no periods."""
        return Precedence(Graph(*self.predecessors[:3])) if self.timed else self

    def within(self, kept: Bools) -> "Precedence":
        """Return the arcs between these blocks, numbered anew, as for a pit."""
        return self._among(kept, self.release)

    def part(self, span: slice) -> "Precedence":
        """Return the arcs of a run of blocks that need no others, as a deposit's are."""
        first, last, steps, lags, release = self.predecessors
        return Precedence(Graph(first[span], last[span], steps, lags, release[span]))

    @classmethod
    def joined(cls, parts: Sequence["Precedence"]) -> "Precedence":
        """Number the blocks of several slopes, which have no lags, one after the other."""
        graphs = [part.predecessors for part in parts]
        starts = np.cumsum([0, *(len(graph.steps) for graph in graphs)]).tolist()
        first, last = (
            np.concatenate(
                [graph[end] + start for graph, start in zip(graphs, starts, strict=False)]
            )
            for end in (0, 1)
        )
        return cls(Graph(first, last, np.concatenate([graph.steps for graph in graphs])))

    def after(self, mined: Bools) -> "Precedence":
        """Return what is left one period later, once these blocks are mined."""
        return self._among(~mined, np.maximum(self.release - 1, 0))

    def delayed(self, period: Ints, n_periods: int) -> Ints:
        """Delay these periods until they keep every arc. `n_periods` means unmined."""
        period = np.maximum(period, self.release).astype(np.int32)
        delay(self.predecessors, self.order, period, n_periods)
        return period

    def hastened(self, period: Ints, n_periods: int) -> Ints:
        """Return the latest periods up to these that keep every arc, but none before the first."""
        period = period.astype(np.int32)
        hasten(self.predecessors, self.order, period, n_periods)
        return period

    def without(self, gone: Bools, release: Ints) -> "Precedence":
        """Drop the arcs at the blocks that are `gone`, and release no block earlier than given."""
        if not gone.any() and not self.timed:
            waits = release.astype(np.int32) if release.any() else EMPTY
            return Precedence(self.predecessors._replace(release=waits), self.grid)
        block, predecessor = self.arcs(np.flatnonzero(~gone))
        kept, lag = ~gone[predecessor], self.lags(np.flatnonzero(~gone))
        release = np.maximum(release, self.release)
        return Precedence.from_arcs(
            self.n_blocks, block[kept], predecessor[kept], lag[kept], release
        )

    @cached_property
    def order(self) -> Ints:
        """The blocks, each after its predecessors."""
        graph = self.predecessors
        return topological_order(self.successors, graph.last - graph.first)

    def _among(self, kept: Bools, release: Ints) -> "Precedence":
        blocks = np.flatnonzero(kept)
        block, predecessor = self.arcs(blocks)
        inner = kept[predecessor]
        number = np.cumsum(kept, dtype=np.int32) - 1
        lag = self.lags(blocks)[inner] if self.timed else EMPTY
        tail, head = number[block[inner]], number[predecessor[inner]]
        return Precedence.from_arcs(len(blocks), tail, head, lag, release[kept])

    def _positions(self, blocks: Ints | None) -> tuple[Ints, Ints]:
        """Return each arc's block, and its place in `steps`."""
        first, last = self.predecessors[:2]
        blocks = np.arange(self.n_blocks, dtype=np.int32) if blocks is None else blocks
        counts = last[blocks] - first[blocks]
        at = np.repeat(last[blocks] - np.cumsum(counts), counts)
        at += np.arange(len(at))
        return np.repeat(blocks, counts), at

    def find_cycle(self) -> list[int]:
        """Return blocks that each need the next, and the last the first, if there are any."""
        return [int(block) for block in first_cycle(self.predecessors)]
