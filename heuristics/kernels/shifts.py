"""Annealing moves that shift a block together with those that its lags tie to it.

In a chain of jobs that follow each other without slack, only the two ends can move by themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.heuristics.kernels.metropolis import HOPELESS, assignment_in, learn
from mineopt.heuristics.kernels.moves import assign, discard, settle, stage_moves, staged_gain
from mineopt.heuristics.kernels.prices import Prices
from mineopt.heuristics.kernels.proposals import Pools, draw_between, uniform
from mineopt.heuristics.kernels.state import State
from mineopt.mine.graphs import lag_of, release_of
from mineopt.runtime.arrays import Ints
from mineopt.runtime.jit import hot_kernel, step

MOST_SHIFTED = 24
NONE = -1
EXTENDS, GOES_ON = 0.3, 0.5
"""The chances that a shift is of a successor of the block drawn, and of a further one."""


class Shift(NamedTuple):
    """The `blocks` of one shift with their `assignments`, and each block's new `period` or NONE."""

    blocks: Ints
    assignments: Ints
    period: Ints
    mined: Ints
    """The blocks to draw from: those that are mined, and those that need no other."""

    @classmethod
    def empty(cls, n_blocks: int) -> "Shift":
        moved = np.zeros((2, MOST_SHIFTED), np.int64)
        return cls(moved[0], moved[1], np.full(n_blocks, NONE), np.zeros(n_blocks, np.int64))


@step
def _draw(layout: Layout, state: State, pools: Pools, block: int) -> tuple[int, int]:
    """Draw a new period for the block, or one that has a successor follow it closely."""
    graph, period = layout.successors, int(np.int64(state.period[block]))
    if period == layout.period_of[-1]:
        return block, draw_between(pools, 0, period)
    if uniform(pools) < EXTENDS:
        while graph.first[block] < graph.last[block]:
            arc = draw_between(pools, graph.first[block], graph.last[block])
            block, period = block + graph.steps[arc], period + lag_of(graph, arc)
            if uniform(pools) > GOES_ON:
                break
        return block, period + int(uniform(pools) ** 3 * layout.period_of[-1] / 2)
    distance = 1 + int(uniform(pools) ** 6 * layout.period_of[-1])
    return block, period + (distance if uniform(pools) < 0.5 else -distance)


@step
def _spread(layout: Layout, state: State, shift: Shift, later: bool) -> tuple[int, bool]:
    """Add the blocks that the first takes along. Return their count, and whether all can go."""
    graph, never = layout.successors if later else layout.predecessors, layout.period_of[-1]
    count, at = 1, 0
    while at < count:
        block = shift.blocks[at]
        at += 1
        if shift.period[block] < release_of(layout.predecessors, block):
            return count, False
        for arc in range(graph.first[block], graph.last[block]):
            other, lag = block + graph.steps[arc], lag_of(graph, arc)
            needed = min(shift.period[block] + lag, never) if later else shift.period[block] - lag
            present = state.period[other] if shift.period[other] == NONE else shift.period[other]
            if needed <= present if later else needed >= present:
                continue
            if shift.period[other] != NONE:
                at = 0  # those that it took along must go further too
            elif count == MOST_SHIFTED:
                return count, False
            else:
                shift.blocks[count] = other
                count += 1
            shift.period[other] = needed
    return count, True


@hot_kernel
def shift_sweep(
    layout: Layout,
    prices: Prices,
    state: State,
    pools: Pools,
    shift: Shift,
    temperature: float,
    learning: float,
    tries: int,
) -> int:
    """Try shifts until they have held so many blocks, and return how many they held."""
    graph, never, tried = layout.predecessors, layout.period_of[-1], 0
    while tried < tries:
        choices = 0
        for block in range(len(state.period)):
            shift.mined[choices] = block
            choices += state.period[block] < never or graph.first[block] == graph.last[block]
        for _ in range(choices):
            block, period = _draw(
                layout, state, pools, shift.mined[draw_between(pools, 0, choices)]
            )
            period, home = min(period, never), state.period[block]
            tried += 1
            if period < 0 or period == home:
                continue
            shift.blocks[0], shift.period[block] = block, period
            count, possible = _spread(layout, state, shift, period > home)
            tried += count // 2
            for at in range(count):
                moved = shift.blocks[at]
                if possible:
                    taken = assignment_in(layout, state, pools, moved, shift.period[moved])
                    shift.assignments[at], possible = taken, taken >= 0
                shift.period[moved] = NONE
            if not possible:
                continue
            stage_moves(layout, prices, state, shift.blocks, shift.assignments, count)
            gain = staged_gain(layout, prices, state)
            heat = temperature * pools.temperature_factor[min(home, period)]
            if gain < 0 and (gain < -HOPELESS * heat or uniform(pools) > math.exp(gain / heat)):
                discard(layout, state)
                continue
            settle(layout, prices, state)
            for at in range(count):
                assign(layout, state, shift.blocks[at], shift.assignments[at])
        learn(layout, prices, state, learning)
    return tried
