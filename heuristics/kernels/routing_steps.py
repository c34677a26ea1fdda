"""The steps of a move that a second stage adds. Each does nothing where `routing` is None.

Loops over the scenarios are innermost, and their indices unsigned, so that they are vectorised.
"""

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.heuristics.kernels.prices import Prices, charge
from mineopt.heuristics.kernels.routing_layout import EACH, EARNED, SUMMED, RoutingLayout
from mineopt.heuristics.kernels.state import STAGED, State, touch
from mineopt.problem.second_stage import BARRED
from mineopt.runtime.jit import step

AMOUNT, WORTH, BEST = range(3)
"""The rows of a state's `scratch`."""
NOWHERE = -1e300
FLAG_MASK = 31
"""Destinations are flagged in the bits of a word. Those that share a bit only cost time."""


@step
def _measure(routing: RoutingLayout, state: State, block: int, feed: int) -> None:
    """What a block gives to a feed in each scenario."""
    scenarios = np.uint64(state.scratch.shape[1])
    for s in range(scenarios):
        state.scratch[AMOUNT, s] = 0.0
    for term in range(routing.feeds[feed, 3], routing.feeds[feed, 4]):
        attribute = routing.attributes[term]
        for s in range(scenarios):
            state.scratch[AMOUNT, s] += (
                routing.weights[term, s] * routing.amounts[block, attribute, s]
            )


@step
def stage_routing(
    routing: RoutingLayout | None, state: State, block: int, period: int, sign: float
) -> None:
    """Add to the staged move what a block gives at its present destinations, or takes away."""
    if routing is None:
        return
    places, scenarios = routing.value.shape[1], np.uint64(state.scratch.shape[1])
    cash, taken = 0.0, 0
    for s in range(scenarios if routing.discount[period] else np.uint64(0)):
        cash += routing.value[block, state.destination[block, s], s]
        taken |= 1 << (state.destination[block, s] & FLAG_MASK)
    cash *= routing.discount[period]
    for place in range(places):
        if not taken >> (place & FLAG_MASK) & 1:
            continue
        at = period * places + place
        for feed in range(routing.first_feed[at], routing.first_feed[at + 1]):
            _measure(routing, state, block, feed)
            kind, row = routing.feeds[feed, 0], routing.feeds[feed, 1]
            if kind == EACH:
                for s in range(scenarios):
                    there = state.destination[block, s] == place
                    state.change[row + s] += sign * there * state.scratch[AMOUNT, s]
            else:
                total = 0.0
                for s in range(scenarios):
                    total += (state.destination[block, s] == place) * state.scratch[AMOUNT, s]
                if kind == EARNED:
                    cash += total
                    continue
                state.change[row] += sign * total
            touch(state, routing.feeds[feed, 2])
    state.cash[STAGED] += sign * cash


@step
def route(
    routing: RoutingLayout | None,
    layout: Layout,
    prices: Prices,
    state: State,
    block: int,
    period: int,
) -> None:
    """Give a block that has left its period the best destinations in another, given the move."""
    if routing is None:
        return
    if not routing.discount[period]:
        return
    places, scenarios, scratch = (
        routing.value.shape[1],
        np.uint64(state.scratch.shape[1]),
        state.scratch,
    )
    slot = state.rerouted[0]
    state.rerouted[0], state.rerouted[slot + 1] = slot + 1, block
    for s in range(scenarios):
        state.saved[slot, s], scratch[BEST, s] = state.destination[block, s], NOWHERE
    for place in range(places):
        if not routing.ever_admissible[block, place]:
            continue
        for s in range(scenarios):
            scratch[WORTH, s] = routing.value[block, place, s] * routing.discount[period]
        at = period * places + place
        for feed in range(routing.first_feed[at], routing.first_feed[at + 1]):
            _measure(routing, state, block, feed)
            kind, row = routing.feeds[feed, 0], routing.feeds[feed, 1]
            if kind == EACH:
                for s in range(scenarios):
                    before = state.activity[row + s] + state.change[row + s]
                    after = charge(layout, prices, row + s, before + scratch[AMOUNT, s])[0]
                    scratch[WORTH, s] -= after - charge(layout, prices, row + s, before)[0]
            else:  # a row that all scenarios share counts at its marginal price
                price = -1.0
                if kind == SUMMED:
                    price = charge(layout, prices, row, state.activity[row] + state.change[row])[1]
                for s in range(scenarios):
                    scratch[WORTH, s] -= price * scratch[AMOUNT, s]
        for s in range(scenarios):
            better = (scratch[WORTH, s] > scratch[BEST, s]) & (
                routing.value[block, place, s] > BARRED
            )
            state.destination[block, s] = place if better else state.destination[block, s]
            scratch[BEST, s] = scratch[WORTH, s] if better else scratch[BEST, s]


@step
def restore_routing(routing: RoutingLayout | None, state: State) -> None:
    """Give the blocks of a discarded move their destinations back."""
    if routing is None:
        return
    for slot in range(state.rerouted[0]):
        block = np.uint64(state.rerouted[slot + 1])
        for s in range(np.uint64(state.saved.shape[1])):
            state.destination[block, s] = state.saved[slot, s]
    state.rerouted[0] = 0
