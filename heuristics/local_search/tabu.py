"""The tabu search of Brika, Gamache and Dimitrakopoulos (2018), algorithms 4 and 5.

For each period p in turn, it moves blocks across the border between p and p + 1. The last
period's border is with the unmined blocks.
"""

from typing import NamedTuple

import numpy as np

from mineopt.heuristics.search.layout import Layout
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.moves import gain_of, may_take, move
from mineopt.heuristics.search.prices import VIOLATING, Prices, exact_prices
from mineopt.heuristics.search.state import State, start_state
from mineopt.problem.problem import NEGLIGIBLE
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.run import Run

TENURE = 0.6
PATIENCE = 0.3
"""Both are multiples of the number of movable blocks, as in the paper."""
SLICE = 300_000
"""Blocks looked at between looks at the clock."""
MOVES, IDLE = 0, 1


class Memory(NamedTuple):
    """The search at one border. The arrays are over the `blocks` on either side of it."""

    period: int
    tenure: int
    patience: int
    least_gain: float
    blocks: Ints
    best_assignment: Ints
    tabu_until: Ints
    """The count of moves from which a block may cross back."""
    counts: Ints
    """The `MOVES` made, and how many were `IDLE` since the best schedule."""
    shortfall: Floats
    """One number: how far the schedule is below the best."""


def tabu_search(lp: LpSolution, schedule: Ints, run: Run) -> Ints:
    """Improve a feasible schedule. Moves that break a hard limit are no neighbours."""
    problem, layout = lp.problem, lp.layout
    prices = exact_prices(problem.rows)
    schedule = schedule.copy()
    for period in range(problem.n_periods):
        run.progress.report("tabu search", f"period {period + 1} of {problem.n_periods}")
        state = start_state(problem, layout, prices, schedule)
        inner, outer = state.period == period, state.period == period + 1
        movable = np.count_nonzero(inner & (state.below == 0) | outer & (state.above == 0))
        blocks = np.flatnonzero(inner | outer)
        memory = Memory(
            period=period,
            tenure=max(1, round(TENURE * movable)),
            patience=max(1, round(PATIENCE * movable)),
            least_gain=NEGLIGIBLE * problem.value_unit,
            blocks=blocks,
            best_assignment=state.assignment[blocks],
            tabu_until=np.zeros(len(blocks), np.int64),
            counts=np.zeros(2, np.int64),
            shortfall=np.zeros(1),
        )
        moves = 1 + SLICE // (1 + len(blocks))
        while not run.clock.expired and _search(layout, prices, state, memory, moves):
            pass
        schedule[blocks] = memory.best_assignment
    return schedule


@hot_kernel
def _search(layout: Layout, prices: Prices, state: State, memory: Memory, moves: int) -> bool:
    """Make up to `moves` moves. Returns whether the search goes on."""
    for _ in range(moves):
        aspiration = memory.shortfall[0] + memory.least_gain
        chosen, chosen_assignment, chosen_gain = -1, -1, VIOLATING
        for i in range(len(memory.blocks)):
            block = memory.blocks[i]
            inner = state.period[block] == memory.period
            if state.below[block] if inner else state.above[block]:
                continue
            across = memory.period + 1 if inner else memory.period
            for assignment in range(
                layout.first_assignment[across], layout.first_assignment[across + 1]
            ):
                if may_take(layout, block, assignment):
                    gain = gain_of(layout, prices, state, block, assignment)
                    free = memory.tabu_until[i] <= memory.counts[MOVES] or gain > aspiration
                    if free and gain > chosen_gain:
                        chosen, chosen_assignment, chosen_gain = i, assignment, gain
        if chosen < 0:
            return False

        move(layout, prices, state, memory.blocks[chosen], chosen_assignment)
        memory.counts[MOVES] += 1
        memory.counts[IDLE] += 1
        memory.tabu_until[chosen] = memory.counts[MOVES] + memory.tenure
        memory.shortfall[0] -= chosen_gain
        if chosen_gain > aspiration:
            memory.shortfall[0], memory.counts[IDLE] = 0.0, 0
            for i in range(len(memory.blocks)):
                memory.best_assignment[i] = state.assignment[memory.blocks[i]]
        if memory.counts[IDLE] >= memory.patience:
            return False
    return True
