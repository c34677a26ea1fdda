"""The kernel of simulated annealing: Metropolis moves and swaps of blocks, at one temperature."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.heuristics.kernels.moves import (
    assign,
    discard,
    may_take,
    settle,
    stage_moves,
    staged_gain,
)
from mineopt.heuristics.kernels.prices import Prices, charge
from mineopt.heuristics.kernels.proposals import (
    ELSEWHERE,
    Pools,
    draw,
    draw_between,
    fill,
    keeps_order,
    propose,
    uniform,
)
from mineopt.heuristics.kernels.state import State
from mineopt.runtime.jit import hot_kernel, step

DRAWS = 20
"""How often an assignment is drawn before a move is given up."""
HOPELESS = 20
"""A loss of so many temperatures is refused without a draw. Its chance is 2e-9."""
KEEPS_DESTINATION, KEEPS_PROCESSING, ONTO_A_PILE, TRADES = 0.5, 0.6, 0.5, 0.5
"""The chances that a block that changes period keeps its destination, and then its period of
processing; that it goes onto a pile; and that the two blocks of a swap trade assignments."""


class SweepSettings(NamedTuple):
    """The temperature, how fast the multipliers follow the prices, and the share of swaps.

    Unless `across`, no block changes its period.
    """

    temperature: float
    learning: float
    swaps: float
    across: bool = True


@step
def _has_choices(layout: Layout) -> bool:
    """Tell whether the assignments say more than the period, so that a move has one to draw."""
    return bool(len(layout.period_of) > layout.period_of[-1] + 1)


@step
def assignment_in(layout: Layout, state: State, pools: Pools, block: int, period: int) -> int:
    """Draw another assignment in that period, or return -1.

    In another period it often has the present destination, and then often the present period of
    processing. Otherwise direct assignments, and short stays on a pile, are the likeliest.
    """
    if not _has_choices(layout):
        return period
    first, stop = layout.first_assignment[period], layout.first_assignment[period + 1]
    current, piled = state.assignment[block], min(first + layout.allowed.shape[1], stop)
    if state.period[block] != period and (
        pools.choices[block] == 1 or uniform(pools) < KEEPS_DESTINATION
    ):
        waits = (
            layout.process_of[current] > period
            and stop > piled
            and uniform(pools) < KEEPS_PROCESSING
        )
        for assignment in range(first, stop):
            if (
                layout.destination_of[assignment] == layout.destination_of[current]
                and may_take(layout, block, assignment)
                and (not waits or layout.process_of[assignment] == layout.process_of[current])
            ):
                return assignment
    for _ in range(DRAWS):
        if stop > piled and uniform(pools) < ONTO_A_PILE:
            assignment = piled + int(uniform(pools) ** 2 * (stop - piled))
        else:
            assignment = draw_between(pools, first, piled)
        if assignment != current and may_take(layout, block, assignment):
            return int(assignment)
    return -1


@step
def _try_move(
    layout: Layout,
    prices: Prices,
    state: State,
    pools: Pools,
    settings: SweepSettings,
    block: int,
    kind: int,
) -> None:
    home = int(state.period[block])
    period, other = propose(layout, state, pools, block, kind, settings.swaps)
    assignment = other_assignment = -1
    if other >= 0 and (kind == ELSEWHERE or uniform(pools) < TRADES) and _has_choices(layout):
        assignment, other_assignment = state.assignment[other], state.assignment[block]
        if assignment == other_assignment or not (
            may_take(layout, block, assignment) and may_take(layout, other, other_assignment)
        ):
            return
    count = 2 if other >= 0 else 1
    for i in range(count if assignment < 0 else 0):
        taken = assignment_in(layout, state, pools, other if i else block, home if i else period)
        if taken < 0:
            return
        assignment, other_assignment = (assignment, taken) if i else (taken, other_assignment)
    moves = (block, other), (np.int64(assignment), np.int64(other_assignment))
    stage_moves(layout, prices, state, moves[0], moves[1], count)
    gain = staged_gain(layout, prices, state)
    temperature = settings.temperature * pools.temperature_factor[min(home, period)]
    accepted = gain >= 0 or (
        gain > -HOPELESS * temperature and uniform(pools) < math.exp(gain / temperature)
    )
    if not (accepted and keeps_order(layout, block, other, kind)):
        discard(layout, state)
        return
    settle(layout, prices, state)
    for i in range(count):
        assign(layout, state, other if i else block, other_assignment if i else assignment)


@step
def learn(layout: Layout, prices: Prices, state: State, learning: float) -> None:
    """Move each row's multiplier this share of the way to its marginal price."""
    for row in range(len(state.cost) if learning else 0):
        price = charge(layout, prices, row, state.activity[row])[1]
        prices.multiplier[row] += learning * (price - prices.multiplier[row])
        state.cost[row] = charge(layout, prices, row, state.activity[row])[0]


@hot_kernel
def sweep(
    layout: Layout, prices: Prices, state: State, pools: Pools, settings: SweepSettings, tries: int
) -> int:
    """Run whole sweeps until `tries` moves have been tried. Returns how many were.

    A sweep tries about one move for each block on a period's border, and then lets each row's
    multiplier follow its marginal price.
    """
    tried = 0
    while tried < tries:
        count = fill(layout, state, pools, settings.across)
        for _ in range(count):
            block, kind = draw(layout, state, pools)
            if block >= 0:
                _try_move(layout, prices, state, pools, settings, block, kind)
        tried += count

        learn(layout, prices, state, settings.learning)
    return tried
