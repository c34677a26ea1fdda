"""A schedule under search, and the steps that price and make moves on it.

A move is tried in three steps: `stage` each of its blocks, ask for the `penalty_change`, then
either `discard`, or `settle` and `assign` each block.
"""

from typing import NamedTuple, Protocol

import numpy as np

from mineopt.core.compiled import hot_kernel, step
from mineopt.core.problem import Problem
from mineopt.core.types import Bools, Floats, Ints
from mineopt.heuristics.layout import Layout, Sloped
from mineopt.heuristics.prices import Prices, charge


class Scheduled(Protocol):
    """What the steps on precedence need of a `State`."""

    @property
    def option(self) -> Ints: ...
    @property
    def period(self) -> Ints: ...
    @property
    def above(self) -> Ints: ...
    @property
    def below(self) -> Ints: ...


class State(NamedTuple):
    """Each block's option and period, and what follows from them."""

    option: Ints
    period: Ints
    above: Ints
    """How many predecessors share a block's period. With none, it can be mined earlier."""
    below: Ints
    """How many successors do. With none, it can be mined later."""
    activity: Floats
    cost: Floats
    """By row, at the prices last given to `reprice`."""
    change: Floats
    """By row: what the staged move adds."""
    staged: Bools
    """By band."""
    touched: Ints
    """The count of staged bands, then the bands."""


def start_state(problem: Problem, layout: Layout, prices: Prices, schedule: Ints) -> State:
    """The state of a schedule that keeps precedence."""
    bands = len(layout.first_row) - 1
    state = State(
        option=schedule.astype(np.int32),
        period=layout.period_of[schedule].astype(np.int32),
        above=np.zeros(problem.n_blocks, np.int32),
        below=np.zeros(problem.n_blocks, np.int32),
        activity=problem.activity(schedule),
        cost=np.zeros(problem.n_rows),
        change=np.zeros(problem.n_rows),
        staged=np.zeros(bands, np.bool_),
        touched=np.zeros(bands + 1, np.int64),
    )
    count_neighbours(layout, state)
    reprice(layout, prices, state)
    return state


@hot_kernel
def count_neighbours(layout: Sloped, state: Scheduled) -> None:
    graph = layout.predecessors
    for block in range(len(state.period)):
        for arc in range(graph.first[block], graph.last[block]):
            other = block + graph.steps[arc]
            if state.period[other] == state.period[block]:
                state.above[block] += 1
                state.below[other] += 1


@hot_kernel
def reprice(layout: Layout, prices: Prices, state: State) -> None:
    """Call this whenever the prices change."""
    for row in range(len(state.cost)):
        state.cost[row] = charge(layout, prices, row, state.activity[row])[0]


@step
def may_take(layout: Layout, block: int, option: int) -> bool:
    unmined = option == len(layout.period_of) - 1
    return bool(unmined or layout.allowed[block, layout.destination_of[option]])


@step
def earliest(layout: Sloped, period: Ints, block: int) -> int:
    """The period of a block's last predecessor."""
    graph, latest_seen = layout.predecessors, 0
    for arc in range(graph.first[block], graph.last[block]):
        latest_seen = max(latest_seen, period[np.uint32(block + graph.steps[np.uint32(arc)])])
    return latest_seen


@step
def latest(layout: Sloped, period: Ints, block: int) -> int:
    """The period of a block's first successor; with none, the period that means unmined."""
    graph, earliest_seen = layout.successors, layout.period_of[-1]
    for arc in range(graph.first[block], graph.last[block]):
        earliest_seen = min(earliest_seen, period[np.uint32(block + graph.steps[np.uint32(arc)])])
    return int(earliest_seen)


@step
def _touch(state: State, band: int) -> None:
    if not state.staged[band]:
        state.staged[band] = True
        state.touched[0] += 1
        state.touched[state.touched[0]] = band


@step
def stage(layout: Layout, state: State, block: int, option: int) -> float:
    """Add a block's change of option to the staged move. Returns its gain in cash."""
    gain = 0.0
    for side in range(2):
        taken, sign = (option, 1.0) if side else (state.option[block], -1.0)
        for stream in range(layout.cash.shape[1]):
            gain += sign * layout.cash[block, stream] * layout.discount[taken, stream]
        for feed in range(layout.first_feed[taken], layout.first_feed[taken + 1]):
            band, attribute = layout.feeds[feed, 0], layout.feeds[feed, 1]
            first = layout.first_row[band]
            # Unsigned indices: the check for negative ones would stop the loop being vectorised.
            for i in range(layout.first_row[band + np.uint64(1)] - first):
                state.change[first + i] += sign * layout.attributes[block, attribute + i]
            _touch(state, band)
        for entry in range(layout.first_entry[block], layout.first_entry[block + 1]):
            if layout.entries[entry, 0] == taken:
                state.change[layout.entries[entry, 1]] += sign * layout.coefficients[entry]
                _touch(state, layout.entries[entry, 2])
    return gain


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
                        max(stock - piles.capacity[pile, period], 0.0) - state.activity[held + s]
                    )
                    state.change[held + s] = state.change[balance + s] = change
                    largest = max(largest, abs(change))
                differs = largest > piles.dust
                _touch(state, piles.bands[pile, period, 1])
                _touch(state, piles.bands[pile, period, 2])
            before = held


@step
def penalty_change(layout: Layout, prices: Prices, state: State) -> float:
    _carry(layout, state)
    total = 0.0
    for at in range(1, state.touched[0] + 1):
        band = state.touched[at]
        for row in range(layout.first_row[band], layout.first_row[band + 1]):
            cost = charge(layout, prices, row, state.activity[row] + state.change[row])[0]
            total += cost - state.cost[row]
    return total


@step
def discard(layout: Layout, state: State) -> None:
    for at in range(1, state.touched[0] + 1):
        band = state.touched[at]
        state.staged[band] = False
        for row in range(layout.first_row[band], layout.first_row[band + 1]):
            state.change[row] = 0.0
    state.touched[0] = 0


@step
def settle(layout: Layout, prices: Prices, state: State) -> None:
    """Book the staged move into the rows."""
    for at in range(1, state.touched[0] + 1):
        band = state.touched[at]
        for row in range(layout.first_row[band], layout.first_row[band + 1]):
            state.activity[row] += state.change[row]
            state.cost[row] = charge(layout, prices, row, state.activity[row])[0]
    discard(layout, state)


@step
def assign(layout: Sloped, state: Scheduled, block: int, option: int) -> None:
    """Give a block its new option."""
    old, new = state.period[block], layout.period_of[option]
    state.option[block], state.period[block] = option, new
    if old == new:
        return
    for side in range(2):
        graph = layout.successors if side else layout.predecessors
        own, theirs = (state.below, state.above) if side else (state.above, state.below)
        sharing = 0
        for arc in range(graph.first[block], graph.last[block]):
            other = np.uint32(block + graph.steps[np.uint32(arc)])
            joined, left = state.period[other] == new, state.period[other] == old
            theirs[other] += np.int32(joined) - np.int32(left)
            sharing += joined
        own[block] = sharing


@hot_kernel
def gain_of(layout: Layout, prices: Prices, state: State, block: int, option: int) -> float:
    """What moving one block would add to the objective."""
    gain = stage(layout, state, block, option) - penalty_change(layout, prices, state)
    discard(layout, state)
    return gain


@hot_kernel
def move(layout: Layout, prices: Prices, state: State, block: int, option: int) -> None:
    """Move one block."""
    stage(layout, state, block, option)
    _carry(layout, state)
    settle(layout, prices, state)
    assign(layout, state, block, option)


@hot_kernel
def move_together(
    layout: Layout, prices: Prices, state: State, blocks: Ints, options: Ints, least_gain: float
) -> float:
    """The gain of moving several blocks at once. They move if it is above `least_gain`."""
    gain = 0.0
    for i in range(len(blocks)):
        gain += stage(layout, state, blocks[i], options[i])
    gain -= penalty_change(layout, prices, state)
    if gain <= least_gain:
        discard(layout, state)
        return gain
    settle(layout, prices, state)
    for i in range(len(blocks)):
        assign(layout, state, blocks[i], options[i])
    return gain
