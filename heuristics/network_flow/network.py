"""The network-flow search (section 3.2): postpone cones that lose money, advance those that pay.

A backward node is a block with its successors of the same period, and a forward node a block with
its predecessors. All nodes of a pass move the same way by one period, so any set of them keeps
precedence.
"""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.heuristics.network_flow.longest_path import Layer, longest_path
from mineopt.heuristics.search.incumbent import Search
from mineopt.heuristics.search.moves import move_together
from mineopt.heuristics.search.prices import exact_prices
from mineopt.heuristics.search.state import State, start_state
from mineopt.mine.cones import Cones, measure_cones
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.clock import Clock

BACKWARD, FORWARD = 1, -1
PATHS = 30
"""The most paths that one graph offers before a pass gives up."""
LEAST_GAIN = 1e-7
"""Of a path, in typical block values."""
STRUCK_OUT = -1e200
"""The gain of a node that is taken out of the graph."""


class Nodes(NamedTuple):
    """A layer's cones, the first of them empty, with each one's gain and summed attributes."""

    cones: list[Ints]
    gain: Floats
    amounts: Floats


class NetworkSearch:
    """A node has at most `largest` blocks. A layer with more than `most` nodes is sampled."""

    def __init__(self, search: Search, largest: int, most: int) -> None:
        self._search, self._largest, self._most = search, largest, most
        problem = self._problem = search.lp.problem
        self._layout = search.lp.layout
        self._prices, self._weights = exact_prices(problem.rows), exact_prices(problem.rows)
        if piles := problem.overflow:  # an arc cannot know what will be reclaimed
            self._weights.over[piles.rows(piles.feed_row)] = np.maximum(piles.stocking, 0)
        self._least = LEAST_GAIN * problem.value_unit
        self._cash = problem.best_cash
        self._samples = 1

    def improve(self, schedule: Ints, clock: Clock) -> Ints:
        """Stay in a mode while it gains, and stop after two in a row that do not."""
        state = start_state(self._problem, self._layout, self._prices, schedule)
        direction, idle_modes, passes = BACKWARD, 0, 0
        while idle_modes < 2 and not clock.expired:
            idle_modes, fruitless = idle_modes + 1, 0
            while fruitless < self._samples and not clock.expired:
                passes += 1
                mode = "backward" if direction == BACKWARD else "forward"
                self._search.run.progress.report("network flow", f"pass {passes}, {mode}")
                fruitless += 1
                if self._pass(state, direction, clock):
                    idle_modes, fruitless = 0, 0
            direction = -direction
        return state.assignment

    def _pass(self, state: State, direction: int, clock: Clock) -> bool:
        """Whether a path gained. The nodes of one that does not are taken out of the graph."""
        periods = list(range(self._problem.n_periods + 1))[::direction]
        nodes = self._nodes(state, direction, periods)
        amounts = [nodes[-1].amounts, *(each.amounts for each in nodes)]
        layers = [
            self._layer(state, period, each, entering)
            for period, each, entering in zip(periods, nodes, amounts, strict=False)
        ]
        for _ in range(PATHS):
            path, length = longest_path(layers)
            if length <= self._least or not any(path) or clock.expired:
                return False
            if self._confirm(
                state, direction, [each.cones[i] for each, i in zip(nodes, path, strict=True)]
            ):
                return True
            for layer, node in zip(layers, path, strict=True):
                layer.gain[node] = STRUCK_OUT if node else 0
        return False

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
        """The cones keep the slopes, but not the arcs that reach into another period."""
        precedence = self._problem.precedence
        if not precedence.timed:
            return True
        period = state.period.copy()
        period[blocks] = periods
        return np.array_equal(precedence.delayed(period, self._problem.n_periods), period)

    def _nodes(self, state: State, direction: int, periods: list[int]) -> list[Nodes]:
        problem, layout, order = self._problem, self._layout, self._search.lp.order
        cones = Cones.along(
            layout.successors if direction == BACKWARD else layout.predecessors, state.period
        )
        size, value = np.zeros(problem.n_blocks, np.int64), np.zeros(problem.n_blocks)
        order = np.ascontiguousarray(order[::-direction])
        measure_cones(
            cones, order, state.period != periods[-1], self._cash, self._largest, size, value
        )
        bases = np.flatnonzero((size > 0) & (direction * value < 0))
        crowd = np.bincount(state.period[bases]).max(initial=0)
        self._samples = 1 if crowd <= self._most else 2 * math.ceil(crowd / self._most)

        found, discount = [], np.append(problem.factor, 0)
        for period, target in zip(periods, [*periods[1:], periods[-1]], strict=True):
            own = bases[state.period[bases] == period]
            chosen = self._search.rng.permutation(own)[: self._most]
            members = [np.empty(0, np.int64), *(cones.of(base, self._largest) for base in chosen)]
            gain = np.append(0, value[chosen]) * (discount[target] - discount[period])
            found.append(
                Nodes(members, gain, np.array([problem.attributes[m].sum(axis=0) for m in members]))
            )
        return found

    def _layer(self, state: State, period: int, nodes: Nodes, entering: Floats) -> Layer:
        terms, layout = (
            self._problem.terms.only(self._problem.terms.assignment == period),
            self._layout,
        )
        row, own = np.unique(terms.row, return_inverse=True)
        adds = sparse.csr_array(
            (terms.weight, (terms.attribute, own)), (entering.shape[1], len(row))
        )
        return Layer(
            nodes.gain,
            np.ascontiguousarray(entering @ adds),
            np.ascontiguousarray(nodes.amounts @ adds),
            state.activity[row] - layout.upper[row],
            layout.lower[row] - state.activity[row],
            self._weights.over[row],
            self._weights.under[row],
        )
