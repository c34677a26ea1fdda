"""The kernels behind the destroy operators. Each fills in a figure for the blocks that are mined.

`load`, `lower` and `upper` are those of `Plan.tonnages`.
"""

from mineopt.heuristics.kernels.layout import Layout
from mineopt.heuristics.kernels.moves import discard, stage, staged_gain
from mineopt.heuristics.kernels.precedence_steps import earliest, latest
from mineopt.heuristics.kernels.prices import Prices
from mineopt.heuristics.kernels.state import State
from mineopt.heuristics.papers.alns.insertion import second_stage
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel

EPSILON = 1e-4
"""The paper's epsilon: the least shortage, so that one can be divided by."""


@hot_kernel
def slack(layout: Layout, period: Ints, found: Ints) -> None:
    """Count the other periods in which each block could be mined, which is the paper's L - E."""
    for block in range(len(period)):
        found[block] = latest(layout, period, block) - earliest(layout, period, block)


@hot_kernel
def removal_gain(layout: Layout, prices: Prices, state: State, found: Floats) -> None:
    for block in range(len(found)):
        stage(layout, state, block, state.period[block], -1.0)
        found[block] = staged_gain(layout, prices, state)
        discard(layout, state)


@hot_kernel
def mining_shortage(
    layout: Layout, state: State, load: Floats, lower: Floats, found: Floats
) -> None:
    """Find what mining would fall short by without each block, summed over the scenarios."""
    routing = second_stage(layout)
    for block in range(len(found)):
        t = state.period[block]
        if t < len(load):
            found[block] = 0.0
            for s in range(load.shape[2]):
                left = load[t, -1, s] - routing.amounts[block, 0, s]
                found[block] += max(EPSILON, lower[t, -1, s] - left)


@hot_kernel
def plant_use(state: State, use: Floats, choices: Ints, spare: Ints, found: Floats) -> None:
    """Find the use of each block's fullest destination, where the block could be moved."""
    for block in range(len(found)):
        t = state.period[block]
        for s in range(use.shape[2] if t < len(use) else 0):
            if spare[block] or choices[block, s] > 1:
                found[block] = max(found[block], use[t, state.destination[block, s], s])


@hot_kernel
def regret(layout: Layout, state: State, load: Floats, lower: Floats, found: Floats) -> None:
    """Find what the best destinations would add, over the shortage that leaving would cause."""
    routing = second_stage(layout)
    for block in range(len(found)):
        t = state.period[block]
        if t < len(load):
            found[block] = 0.0
            for s in range(load.shape[2]):
                current = state.destination[block, s]
                best = routing.value[block, current, s]
                for place in range(routing.value.shape[1]):
                    best = max(best, routing.value[block, place, s])
                left = load[t, current, s] - routing.amounts[block, 0, s]
                short = max(EPSILON, lower[t, current, s] - left)
                gain = best - routing.value[block, current, s]
                found[block] += routing.discount[t] * gain / short


@hot_kernel
def dumped(state: State, unmined: int, dumps: Bools, choices: Ints, found: Floats) -> None:
    """Count each block's other destinations, summed over the scenarios in which it is dumped."""
    for block in range(len(found)):
        for s in range(choices.shape[1] if state.period[block] < unmined else 0):
            found[block] += dumps[state.destination[block, s]] * (choices[block, s] - 1)
