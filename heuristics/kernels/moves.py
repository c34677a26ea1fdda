"""The steps that price and make moves.

A move is tried in three steps: `stage_moves`, ask for the `staged_gain`, and then either `discard`
it, or `settle` it and `assign` each block. With a second stage, a block that moves takes its best
destinations in its new period.
"""

from typing import Any

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.heuristics.kernels.precedence_steps import change_period
from mineopt.heuristics.kernels.prices import Prices, charge
from mineopt.heuristics.kernels.routing_steps import restore_routing, route, stage_routing
from mineopt.heuristics.kernels.state import SETTLED, STAGED, State, touch
from mineopt.runtime.arrays import Ints
from mineopt.runtime.jit import hot_kernel, step, subroutine


@step
def may_take(layout: Layout, block: int, assignment: int) -> bool:
    unmined = assignment == len(layout.period_of) - 1
    return bool(unmined or layout.allowed[block, layout.destination_of[assignment]])


@step
def stage(layout: Layout, state: State, block: int, assignment: int, sign: float) -> None:
    """Add to the staged move what a block gives at an assignment, or with -1 takes away."""
    gain = 0.0
    for at in range(layout.first_stream[assignment], layout.first_stream[assignment + 1]):
        gain += layout.cash[block, layout.streams[at]] * layout.rates[at]
    state.cash[STAGED] += sign * gain
    for feed in range(layout.first_feed[assignment], layout.first_feed[assignment + 1]):
        band, attribute, weight = (
            layout.feeds[feed, 0],
            layout.feeds[feed, 1],
            layout.feeds[feed, 2],
        )
        first = layout.first_row[band]
        # Unsigned indices: the check for negative ones would stop the loop being vectorised.
        for i in range(layout.first_row[band + np.uint64(1)] - first):
            amount = layout.weights[weight + i] * layout.attributes[block, attribute + i]
            state.change[first + i] += sign * amount
        touch(state, band)
    for entry in range(layout.first_entry[block], layout.first_entry[block + 1]):
        if layout.entries[entry, 0] == assignment:
            state.change[layout.entries[entry, 1]] += sign * layout.coefficients[entry]
            touch(state, layout.entries[entry, 2])
    stage_routing(layout.routing, state, block, assignment, sign)


@step
def stage_moves(
    layout: Layout, prices: Prices, state: State, blocks: Any, assignments: Any, count: int
) -> None:
    """Stage the move of the first `count` blocks. All leave before any enters, to make room."""
    for at in range(2 * count):
        enters = at >= count
        block = blocks[at - count * enters]
        assignment = assignments[at - count] if enters else state.assignment[block]
        if enters:
            route(layout.routing, layout, prices, state, block, assignment)
        stage(layout, state, block, assignment, 1.0 if enters else -1.0)


@step
def _carry(layout: Layout, state: State) -> None:
    """Stage what the change in each plant's feed does to its pile, until that dies out."""
    piles = layout.piles
    scenarios = np.uint64(piles.opening.shape[1])
    for pile in range(len(piles.rows)):
        before, differs = np.uint64(0), False
        for period in range(piles.rows.shape[1]):
            feed = piles.rows[pile, period, 0]
            balance = piles.rows[pile, period, 1]
            held = piles.rows[pile, period, 2]
            if differs or state.staged[piles.bands[pile, period, 0]]:
                largest = 0.0
                for s in range(scenarios):
                    stock = (
                        state.activity[before + s] + state.change[before + s]
                        if period
                        else piles.opening[pile, s]
                    )
                    stock += state.activity[feed + s] + state.change[feed + s]
                    change = (
                        max(stock - piles.capacity[pile, period, s], 0.0) - state.activity[held + s]
                    )
                    state.change[held + s] = state.change[balance + s] = change
                    largest = max(largest, abs(change))
                differs = largest > piles.tolerance
                touch(state, piles.bands[pile, period, 1])
                touch(state, piles.bands[pile, period, 2])
            before = held


@step
def staged_gain(layout: Layout, prices: Prices, state: State) -> float:
    """What the staged move adds to the objective."""
    _carry(layout, state)
    total = 0.0
    for at in range(1, state.touched[0] + 1):
        band = state.touched[at]
        for row in range(layout.first_row[band], layout.first_row[band + 1]):
            cost = charge(layout, prices, row, state.activity[row] + state.change[row])[0]
            total += cost - state.cost[row]
    return float(state.cash[STAGED] - total)


@step
def discard(layout: Layout, state: State) -> None:
    for at in range(1, state.touched[0] + 1):
        band = state.touched[at]
        state.staged[band] = False
        for row in range(layout.first_row[band], layout.first_row[band + 1]):
            state.change[row] = 0.0
    state.touched[0], state.cash[STAGED] = 0, 0.0
    restore_routing(layout.routing, state)


@step
def settle(layout: Layout, prices: Prices, state: State) -> None:
    """Book the staged move into the rows."""
    for at in range(1, state.touched[0] + 1):
        band = state.touched[at]
        for row in range(layout.first_row[band], layout.first_row[band + 1]):
            state.activity[row] += state.change[row]
            state.cost[row] = charge(layout, prices, row, state.activity[row])[0]
    state.cash[SETTLED] += state.cash[STAGED]
    state.rerouted[0] = 0
    discard(layout, state)


@step
def assign(layout: Layout, state: State, block: int, assignment: int) -> None:
    """Give a block its new assignment."""
    state.assignment[block], period = assignment, layout.period_of[assignment]
    if period != state.period[block]:
        change_period(layout, state.period, state.above, state.below, block, period)


@subroutine
def gain_of(layout: Layout, prices: Prices, state: State, block: int, assignment: int) -> float:
    """What moving one block would add to the objective."""
    stage_moves(layout, prices, state, (block,), (assignment,), 1)
    gain = staged_gain(layout, prices, state)
    discard(layout, state)
    return gain


@subroutine
def move(layout: Layout, prices: Prices, state: State, block: int, assignment: int) -> None:
    """Move one block."""
    stage_moves(layout, prices, state, (block,), (assignment,), 1)
    _carry(layout, state)
    settle(layout, prices, state)
    assign(layout, state, block, assignment)


@hot_kernel
def move_together(
    layout: Layout, prices: Prices, state: State, blocks: Ints, assignments: Ints, least_gain: float
) -> float:
    """The gain of moving several blocks at once. They move if it is above `least_gain`."""
    stage_moves(layout, prices, state, blocks, assignments, len(blocks))
    gain = staged_gain(layout, prices, state)
    if gain <= least_gain:
        discard(layout, state)
        return gain
    settle(layout, prices, state)
    for i in range(len(blocks)):
        assign(layout, state, blocks[i], assignments[i])
    return gain
