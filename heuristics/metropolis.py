"""The annealing kernel: random moves of one block, and swaps of two, at one temperature."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.core.compiled import hot_kernel, step
from mineopt.core.types import Floats, Ints
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.layout import Layout, Limited
from mineopt.heuristics.moves import (
    State,
    assign,
    discard,
    may_take,
    penalty_change,
    reprice,
    settle,
    stage,
    start_state,
)
from mineopt.heuristics.prices import Prices, charge, exact_prices
from mineopt.heuristics.proposals import (
    ELSEWHERE,
    Pools,
    draw,
    draw_between,
    fill,
    keeps_order,
    propose,
    uniform,
)

DRAWS = 20


class Heat(NamedTuple):
    """The temperature, how fast the multipliers follow the prices, and the share of swaps."""

    temperature: float
    learning: float
    swaps: float


class OptionWalk:
    """A `Walk` over an array problem."""

    def __init__(self, guide: Guide, schedule: Ints, rng: np.random.Generator) -> None:
        problem = self._problem = guide.problem
        layout = self._layout = guide.layout
        self.rows = problem.rows
        self.row_unit = problem.row_unit
        self.value_unit = problem.value_unit
        self.limits: Limited = layout
        self._state = start_state(problem, layout, exact_prices(problem.rows), schedule)
        piled = layout.destination_of[layout.process_of > layout.period_of]
        routes = 1 + np.isin(np.arange(layout.allowed.shape[1]), piled)
        self._pools = Pools.empty(layout.allowed @ routes, problem.n_periods, rng)

    @property
    def activity(self) -> Floats:
        return self._state.activity

    def cash(self) -> float:
        return self._problem.value(self._state.option)

    def schedule(self) -> Ints:
        return self._state.option.copy()

    def sweep(self, prices: Prices, heat: Heat, tries: int) -> int:
        reprice(self._layout, prices, self._state)
        return sweep(self._layout, prices, self._state, self._pools, heat, tries)


@step
def _option_in(layout: Layout, state: State, pools: Pools, block: int, period: int) -> int:
    """Another option in that period, or -1.

    In another period it often has the present destination, and then often the present period of
    processing. Otherwise direct options, and short stays on a pile, are the likeliest.
    """
    first, stop = layout.first_option[period], layout.first_option[period + 1]
    own, piled = state.option[block], min(first + layout.allowed.shape[1], stop)
    if state.period[block] != period and (pools.choices[block] == 1 or uniform(pools) < 0.5):
        waits = layout.process_of[own] > period and stop > piled and uniform(pools) < 0.6
        for option in range(first, stop):
            if (
                layout.destination_of[option] == layout.destination_of[own]
                and may_take(layout, block, option)
                and (not waits or layout.process_of[option] == layout.process_of[own])
            ):
                return option
    for _ in range(DRAWS):
        if stop > piled and uniform(pools) < 0.5:
            option = piled + int(uniform(pools) ** 2 * (stop - piled))
        else:
            option = draw_between(pools, first, piled)
        if option != own and may_take(layout, block, option):
            return int(option)
    return -1


@step
def _try_move(
    layout: Layout, prices: Prices, state: State, pools: Pools, heat: Heat, block: int, kind: int
) -> None:
    home = int(state.period[block])
    period, other = propose(layout, state, pools, block, kind, heat.swaps)
    option = other_option = -1
    if other >= 0 and (kind == ELSEWHERE or uniform(pools) < 0.5):
        option, other_option = state.option[other], state.option[block]
        if option == other_option or not (
            may_take(layout, block, option) and may_take(layout, other, other_option)
        ):
            return
    count = 2 if other >= 0 else 1
    gain = 0.0
    for i in range(count):
        mover, taken = (other, other_option) if i else (block, option)
        if taken < 0:
            taken = _option_in(layout, state, pools, mover, home if i else period)
            if taken < 0:
                discard(layout, state)
                return
            option, other_option = (option, taken) if i else (taken, other_option)
        gain += stage(layout, state, mover, taken)
    gain -= penalty_change(layout, prices, state)

    accepted = gain >= 0 or (
        gain > -20 * heat.temperature and uniform(pools) < math.exp(gain / heat.temperature)
    )
    if not (accepted and keeps_order(layout, block, other, kind)):
        discard(layout, state)
        return
    settle(layout, prices, state)
    for i in range(count):
        assign(layout, state, other if i else block, other_option if i else option)


@hot_kernel
def sweep(
    layout: Layout, prices: Prices, state: State, pools: Pools, heat: Heat, tries: int
) -> int:
    """Run whole sweeps until `tries` moves have been tried. Returns how many were.

    A sweep tries about one move for each block on a period's border, and then lets each row's
    multiplier follow its marginal price.
    """
    tried = 0
    while tried < tries:
        count = fill(layout, state, pools)
        for _ in range(count):
            block, kind = draw(layout, state, pools)
            if block >= 0:
                _try_move(layout, prices, state, pools, heat, block, kind)
        tried += count

        for row in range(len(state.cost) if heat.learning else 0):
            price = charge(layout, prices, row, state.activity[row])[1]
            prices.multiplier[row] += heat.learning * (price - prices.multiplier[row])
            state.cost[row] = charge(layout, prices, row, state.activity[row])[0]
    return tried
