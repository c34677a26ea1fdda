"""The constraints that repeat one pattern over blocks or arcs, made a stretch at a time.

Each has the name, the labels and the order of its definition in `models/encodings`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mineopt.mine.geometry.cuts import Cuts
from mineopt.mine.geometry.sequencing import Arcs
from mineopt.mine.geometry.squares import Width
from mineopt.mine.minability import cuts_of, phasing, sequenced, sinking, widths
from mineopt.models.whole.variables import NONE, BlockVariables, Labels, Words, picking
from mineopt.runtime.arrays import Ints

Limits = list[tuple[str, int]]


class Pattern(NamedTuple):
    """A constraint of `size` rows between two limits. Its functions take some rows' numbers."""

    name: str
    size: int
    body: Callable[[Ints], sparse.csr_array]
    labels: Callable[[Ints], Labels]
    limits: Callable[[Ints], Limits] | None = None
    """Gives the key and the period of the limit that each row states, if the rows state any."""
    lower: float = -math.inf
    upper: float = 0.0


class Patterns:
    """Makes the patterns of each part of an encoding. It declares their helper variables."""

    def __init__(self, variables: BlockVariables, further_columns: int) -> None:
        self._variables, self._mine = variables, variables.mine
        mine, self._periods = variables.mine, variables.mine.n_periods
        self._phases = phasing(mine)
        self._done: Ints = np.empty(0, np.int64)
        if self._phases:
            sequenced(mine, mine.precedence)  # which refuses phases that contradict the slopes
            self._done = self._helper("bench_done", self._phases.phase, self._phases.bench)
        if cuts := cuts_of(mine):
            self._flow = self._helper("face_flow", cuts.block, cuts.neighbour, integer=False)
        self._cuts, self._widths = cuts, []
        for rule in widths(mine):
            name, squares = rule.name, rule.squares(mine.cells.box())
            works = self._helper(f"{name}.works", np.arange(len(squares)))
            self._widths.append((name, rule, squares, works))
        self.n_columns = variables.n_columns + further_columns
        self.sent, self.mined_at, self.mined_by = variables.quantities(self.n_columns)

    def one_stage_variables(self) -> Iterator[Pattern]:
        if self._mine.splits and not self._variables.is_by:
            yield self._routing(np.arange(len(self._variables.block)))

    def two_stage_variables(self) -> Iterator[Pattern]:
        yield from ()

    def one_stage_reserve(self) -> Iterator[Pattern]:
        if self._variables.is_by:
            yield self._chain(np.flatnonzero(~self._variables.is_first))
        else:
            every = np.arange(self._mine.n_blocks)
            yield self._in_period("reserve", every, self._periods)._replace(upper=1.0)

    def two_stage_reserve(self) -> Iterator[Pattern]:
        if not self._variables.is_by:
            yield from self.one_stage_reserve()
            return
        later = np.flatnonzero(np.arange(self.mined_at.shape[0]) % self._periods)
        yield Pattern(
            "reserve",
            len(later),
            lambda rows: -self.mined_at[later[rows]],
            lambda rows: (later[rows] // self._periods, later[rows] % self._periods + 1),
        )

    def routing(self) -> Iterator[Pattern]:
        own = self._variables
        if own.is_by:
            yield self._chain(np.flatnonzero(own.has_rivals & ~own.is_first))
        else:
            yield self._routing(np.flatnonzero(own.has_rivals))

    def slope(self) -> Iterator[Pattern]:
        mine, precedence = self._mine, self._mine.precedence
        yield self._in_order("slope", *precedence.arcs(), precedence.lags())
        waiting = np.flatnonzero(precedence.release)
        yield self._in_period("released", waiting, precedence.release[waiting])
        for arcs in sinking(mine):
            yield self._by_rule("sinking", [arcs])
        if self._phases:
            yield self._by_rule("phase_order", self._phases.arcs)
            unphased = self._in_period("unphased", self._phases.unphased, self._periods)
            yield unphased._replace(limits=lambda rows: [("blocks.phase", 0)] * len(rows))
        if self._cuts:
            yield from self._faces(self._cuts)
        for each in self._widths:
            yield from self._width(*each)

    def _helper(self, name: str, *labels: Ints, integer: bool = True) -> Ints:
        at, period = np.divmod(np.arange(len(labels[0]) * self._periods), self._periods)
        return self._variables.declare(name, [*(each[at] for each in labels), period + 1], integer)

    @cached_property
    def _nodes(self) -> sparse.csr_array:
        """`mined_by`, then `bench_done`, and last an empty row for NONE."""
        done = picking(np.append(self._done, NONE), self.n_columns)
        return sparse.vstack([self.mined_by, done], format="csr")

    def _in_order(self, name: str, node: Ints, needed: Ints, lag: Ints) -> Pattern:
        periods = self._periods

        def body(rows: Ints) -> sparse.csr_array:
            arc, t = np.divmod(rows, periods)
            before = np.where(t >= lag[arc], needed[arc] * np.int64(periods) + t - lag[arc], NONE)
            return self._nodes[node[arc] * np.int64(periods) + t] - self._nodes[before]

        def labels(rows: Ints) -> Labels:
            return node[rows // periods], needed[rows // periods], rows % periods + 1

        return Pattern(name, len(node) * periods, body, labels)

    def _by_rule(self, name: str, arcs: Sequence[Arcs]) -> Pattern:
        rule = np.repeat(np.arange(len(arcs)), [len(each.block) for each in arcs])
        none, words = np.empty(0, np.int64), [each.key.rpartition(".")[2] for each in arcs]
        node = np.concatenate([none, *(each.block for each in arcs)])
        needed = np.concatenate([none, *(each.predecessor for each in arcs)])
        plain = self._in_order(name, node, needed, np.array([a.lag for a in arcs], int)[rule])
        limits = [(each.key, 0) for each in arcs]
        return plain._replace(
            labels=lambda rows: (Words(words, rule[rows // self._periods]), *plain.labels(rows)),
            limits=lambda rows: [limits[at] for at in rule[rows // self._periods].tolist()],
        )

    def _in_period(self, name: str, blocks: Ints, period: Ints | int) -> Pattern:
        """Return rows that each hold a block's `mined_by` in one period, counted from 1."""
        node = blocks * np.int64(self._periods) + np.minimum(period, self._periods) - 1
        return Pattern(
            name, len(node), lambda rows: self.mined_by[node[rows]], lambda rows: (blocks[rows],)
        )

    def _chain(self, choices: Ints) -> Pattern:
        return Pattern(
            "chain",
            len(choices),
            lambda rows: -self.sent[choices[rows]],
            lambda rows: self._variables.labels(choices[rows]),
        )

    def _routing(self, choices: Ints) -> Pattern:
        own = self._variables
        ends = np.append(0, np.flatnonzero(own.ends_period[choices]) + 1)
        shape, last = (len(ends) - 1, len(own.block)), choices[ends[1:] - 1]
        summing = sparse.csr_array((np.ones(len(choices)), choices, ends), shape)
        node = own.block[last] * self._periods + own.period[last]
        index = own.block[last], own.period[last] + 1, own.scenario[last] + 1
        return Pattern(
            "routing",
            len(last),
            lambda rows: summing[rows] @ self.sent - self.mined_at[node[rows]],
            lambda rows: [part[rows] for part in index[: 2 + self._mine.policy.by_scenario]],
            lower=0.0,
        )

    def _faces(self, cuts: Cuts) -> Iterator[Pattern]:
        periods, pairs = self._periods, np.arange(len(cuts.block))
        flow, shape = picking(self._flow, self.n_columns), (self._mine.n_blocks, len(pairs))
        gets, gives = (
            sparse.csr_array((np.ones(len(pairs)), (end, pairs)), shape)
            for end in (cuts.block, cuts.neighbour)
        )

        def pattern(
            name: str, blocks: Ints, of_flows: Any, of_blocks: Any, lower: float
        ) -> Pattern:
            blocks, each = np.unique(blocks), sparse.eye_array(periods)
            flows, mined = (
                sparse.kron(m.tocsr()[blocks], each, "csr") for m in (of_flows, of_blocks)
            )
            return Pattern(
                name,
                len(blocks) * periods,
                lambda rows: flows[rows] @ flow + mined[rows] @ self.mined_by,
                lambda rows: (blocks[rows // periods], rows % periods + 1),
                lambda rows: [("phases.access", t) for t in (rows % periods + 1).tolist()],
                lower,
            )

        itself, share = sparse.eye_array(shape[0]), sparse.diags_array(1 / cuts.sizes)
        yield pattern("face_reached", cuts.block, gets - gives, -share, 0.0)
        yield pattern("face_passes", cuts.neighbour, gives, -itself, -math.inf)
        yield pattern("face_adjoins", cuts.block, 0 * gets, itself - gets @ gives.T, -math.inf)

    def _width(self, name: str, rule: Width, squares: Ints, works: Ints) -> Iterator[Pattern]:
        periods, mined = self._periods, self.mined_by if rule.cumulative else self.mined_at
        square, block = np.nonzero(squares >= 0)[0], squares[squares >= 0]
        working = picking(works, self.n_columns)

        def is_mined(rows: Ints) -> sparse.csr_array:
            pair, t = np.divmod(rows, periods)
            return working[square[pair] * periods + t] - mined[block[pair] * np.int64(periods) + t]

        def pairs(rows: Ints) -> Labels:
            return square[rows // periods], block[rows // periods], rows % periods + 1

        yield Pattern(f"{name}.is_mined", len(block) * periods, is_mined, pairs)
        shape, left = (self._mine.n_blocks, len(squares)), rule.blocks(self._mine.cells.box())
        around = sparse.csr_array((np.ones(len(block)), (block, square)), shape)
        around = sparse.kron(around, sparse.eye_array(periods), "csr")

        def in_a_square(rows: Ints) -> sparse.csr_array:
            node = left[rows // periods] * periods + rows % periods
            return mined[node] - around[node] @ working

        yield Pattern(
            f"{name}.in_a_square",
            len(left) * periods,
            in_a_square,
            lambda rows: (left[rows // periods], rows % periods + 1),
            lambda rows: [(rule.key, t) for t in (rows % periods + 1).tolist()],
        )
