"""The network-flow search (section 3.2): postpone cones that lose money, advance those that pay.

A backward node is a block with its successors of the same period, and a forward node a block with
its predecessors. All nodes of a pass move the same way by one period, so any set of them keeps
precedence.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.moves import move_together
from mineopt.heuristics.kernels.prices import exact_prices
from mineopt.heuristics.kernels.state import State, start_state
from mineopt.heuristics.papers.network_flow.longest_path import Layer, longest_path
from mineopt.heuristics.portfolio.search import Search
from mineopt.mine.cones import Cones, collect, measure_cones
from mineopt.mine.graphs import EMPTY
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import Cost, spend

BACKWARD = 1
"""The step in periods of a backward pass. A forward pass has its negative."""
PATHS = 30
"""The most paths in a row that one graph offers in vain, before it is given up."""
IDLE_PASSES = 4
"""Each pass deals the cones anew, so one that gains nothing is not the end."""
LEAST_GAIN = 1e-7
"""The least gain of a path, in typical block values."""
STRUCK_OUT = -1e200
"""The gain of a node that is taken out of the graph."""


class Nodes(NamedTuple):
    """A layer's cones by their bases, the first empty, with each one's gain and attributes."""

    bases: Ints
    gain: Floats
    amounts: Floats


class NetworkSearch:
    """The search. A node has at most `largest` blocks, and a period at most `most` nodes.

    If it is `signed`, a cone is put off only if it loses money, and brought forward only if it
    pays.
    """

    def __init__(self, search: Search, largest: int, most: int, signed: bool) -> None:
        self._search, self._largest, self._most = search, largest, most
        problem = self._problem = search.lp.problem
        self._layout = search.lp.layout
        self._prices, self._weights = exact_prices(problem.rows), exact_prices(problem.rows)
        if (piles := problem.overflow) and signed:  # an arc cannot know what will be reclaimed
            self._weights.over[piles.rows(piles.feed_row)] = np.maximum(piles.stocking, 0)
        elif piles:  # it guesses that a tonne waits for one period
            self._weights.over[piles.rows(piles.feed_row)] += np.maximum(piles.holding, 0)
        self._least = LEAST_GAIN * problem.value_unit
        self._cash = problem.best_cash
        self._signed = signed
        self._discount = np.pad(problem.discount, ((0, 1), (0, 0)))
        self._rows = [self._rows_of(period) for period in range(problem.n_periods + 1)]

    def improve(self, schedule: Schedule, clock: Clock) -> Schedule:
        """Stay in a mode while it gains, and stop after two in a row that do not.

        Each mode makes room for the other, so without signs they take turns after every pass.
        """
        state = start_state(self._problem, self._layout, self._prices, schedule)
        direction, idle_modes, passes = BACKWARD, 0, 0
        patience = 2 if self._signed else IDLE_PASSES
        while idle_modes < patience and not clock.expired:
            passes += 1
            mode = "backward" if direction == BACKWARD else "forward"
            self._search.run.progress.report("network flow", f"pass {passes}, {mode}")
            gained = self._pass(state, direction, clock)
            if gained:
                self._search.submit(state.schedule(), "network flow")
            idle_modes = 0 if gained else idle_modes + 1
            direction = direction if gained and self._signed else -direction
        return state.schedule()

    def _pass(self, state: State, direction: int, clock: Clock) -> bool:
        """Measure the cones once, follow many paths, and tell whether one gained."""
        periods = list(range(self._problem.n_periods + 1))[::direction]
        graph = self._layout.successors if direction == BACKWARD else self._layout.predecessors
        cones = Cones.along(graph, state.period)
        bases = self._bases(cones, direction, periods[-1])
        by_period = [self._search.rng.permutation(bases[state.period[bases] == t]) for t in periods]
        gained = False
        for first in range(0, max(map(len, by_period)), self._most):
            if clock.expired:
                break
            # A period with few cones offers them again in each graph.
            turns = np.arange(first, first + self._most)
            dealt = (part[turns[: len(part)] % max(len(part), 1)] for part in by_period)
            nodes = [
                self._nodes(cones, part[state.period[part] == t], t, direction)
                for part, t in zip(dealt, periods, strict=True)
            ]
            spend(Cost.CALL * len(nodes) * self._most / 10)
            gained |= self._follow_paths(state, cones, direction, periods, nodes, clock)
        return gained

    def _follow_paths(
        self,
        state: State,
        cones: Cones,
        direction: int,
        periods: list[int],
        nodes: list[Nodes],
        clock: Clock,
    ) -> bool:
        """Follow longest paths, and take each one's nodes out of the graph, gain or not."""
        amounts = [nodes[-1].amounts, *(each.amounts for each in nodes)]
        layers = [
            self._layer(t, each, entering)
            for t, each, entering in zip(periods, nodes, amounts, strict=False)
        ]
        gained, in_vain = False, 0
        while in_vain < PATHS and not clock.expired:
            surplus = state.activity - self._layout.upper
            shortage = self._layout.lower - state.activity
            for t, layer in zip(periods, layers, strict=True):
                rows = self._rows[t][0]
                layer.surplus[:], layer.shortage[:] = surplus[rows], shortage[rows]
            path, length = longest_path(layers)
            spend(len(layers) * (Cost.CALL + Cost.CELL * self._most**2 * len(rows)))
            if length <= self._least or not any(path):
                break
            # An earlier path may have changed a cone, so each is found anew.
            chosen = [
                cones.of(each.bases[i], self._largest)
                if i and state.period[each.bases[i]] == t
                else EMPTY
                for t, each, i in zip(periods, nodes, path, strict=True)
            ]
            in_vain = 0 if self._confirm(state, direction, chosen) else in_vain + 1
            gained |= not in_vain
            for layer, node in zip(layers, path, strict=True):
                layer.gain[node] = STRUCK_OUT if node else 0
        return gained

    def _confirm(self, state: State, direction: int, cones: list[Ints]) -> bool:
        """Make the moves that gain in the true objective: whole stretches of the path, or nodes."""

        def gains(blocks: Ints) -> bool:
            assignments = state.period[blocks].astype(np.int64) + direction
            return self._keeps_lags(state, blocks, assignments) and (
                move_together(self._layout, self._prices, state, blocks, assignments, self._least)
                > self._least
            )

        stretches = [list(run) for moves, run in groupby(cones, lambda c: len(c) > 0) if moves]
        return sum(gains(np.concatenate(run)) or sum(map(gains, run)) for run in stretches) > 0

    def _keeps_lags(self, state: State, blocks: Ints, periods: Ints) -> bool:
        """Tell whether moves keep the arcs with lags, since the cones keep only the slopes."""
        precedence = self._problem.precedence
        if not precedence.timed:
            return True
        period = state.period.copy()
        period[blocks] = periods
        return np.array_equal(precedence.delayed(period, self._problem.n_periods), period)

    def _bases(self, cones: Cones, direction: int, last: int) -> Ints:
        size, value = np.zeros(self._problem.n_blocks, np.int64), np.zeros(self._problem.n_blocks)
        order = np.ascontiguousarray(self._search.lp.order[::-direction])
        measure_cones(cones, order, cones.period != last, self._cash, self._largest, size, value)
        return np.flatnonzero((size > 0) & ((direction * value < 0) | (not self._signed)))

    def _nodes(self, cones: Cones, bases: Ints, period: int, direction: int) -> Nodes:
        problem = self._problem
        tables = problem.cash, problem.attributes
        cash, amounts = (np.zeros((len(bases) + 1, table.shape[1])) for table in tables)
        found = np.zeros(len(bases) + 1, np.bool_)
        _sum_cones(cones, bases, self._largest, tables, (cash, amounts), found)
        target = np.clip(period + direction, 0, problem.n_periods)
        gain = np.where(found, cash @ (self._discount[target] - self._discount[period]), STRUCK_OUT)
        gain[0] = 0
        return Nodes(np.append(-1, bases), gain, amounts)

    def _layer(self, period: int, nodes: Nodes, entering: Floats) -> Layer:
        row, adds = self._rows[period]
        over, under = self._weights.over[row], self._weights.under[row]
        return Layer(
            nodes.gain, entering @ adds, nodes.amounts @ adds, 0 * over, 0 * over, over, under
        )

    def _rows_of(self, period: int) -> tuple[Ints, Floats]:
        """Return the rows that a period feeds, and attributes x those: what each adds."""
        terms = self._problem.terms.only(self._problem.terms.assignment == period)
        row, rows = np.unique(terms.row, return_inverse=True)
        adds = np.zeros((self._problem.attributes.shape[1], len(row)))
        np.add.at(adds, (terms.attribute, rows), terms.weight)
        return row, adds


@hot_kernel
def _sum_cones(
    cones: Cones,
    bases: Ints,
    most: int,
    tables: tuple[Floats, Floats],
    sums: tuple[Floats, Floats],
    found: Bools,
) -> None:
    """Sum each base's cone into the row after its place. One above `most` is not `found`."""
    for at in range(len(bases)):
        count = collect(cones, bases[at], most)
        found[at + 1] = count > 0
        for i in range(count):
            for side in range(2):
                for column in range(tables[side].shape[1]):
                    sums[side][at + 1, column] += tables[side][cones.members[i], column]
