"""The tabu search of Brika, Gamache and Dimitrakopoulos (2018), algorithms 4 and 5.

For each period p in turn, it moves blocks across the border between p and p + 1. The last
period's border is with the unmined blocks.
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import Layout, work_of_a_move
from mineopt.heuristics.kernels.moves import gain_of, may_take, move
from mineopt.heuristics.kernels.prices import VIOLATING, Prices, exact_prices
from mineopt.heuristics.kernels.state import State, start_state
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.problem import NEGLIGIBLE
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost, spend

TENURE = 0.6
PATIENCE = 0.3
"""The patience and the tenure, as multiples of the number of movable blocks, as in the paper."""
TIMED_PASSES = 3
"""Under a time limit there are so many times more passes, each with its share of the time."""
UNTIMED_MOVES = 2
"""A round's moves at a border for each block that can move, if there is no time limit."""
SAMPLED_TENURE = 0.005
"""The tenure under sampling. It is short, as a sample seldom holds the undoing move."""
DRAWS, REROUTING = 50, 10
"""The most draws for each block of a sample. Of the rest, one in so many tries other plants."""
SLICE = 100_000
"""The number of blocks that are examined between two checks of the clock."""
MOVES, IDLE, RANDOM, CHANGED = range(4)


class Cycle(NamedTuple):
    """The blocks that a move chooses among in the `first` pass and the `last`; and a time share."""

    first: int
    last: int
    passes: int
    share: float


CYCLES = Cycle(20, 200, 4, 0.08), Cycle(2, 80, 30, 0.9), Cycle(80, 600, 4, 1.0)
"""The cycles in order. The second roams far, and the first serves if that has too little time."""


class Memory(NamedTuple):
    """The search at one border. The arrays are over the `blocks` on either side of it."""

    period: int
    tenure: int
    patience: int
    sample: int
    """How many blocks a move looks at, which may then also change destination; 0 for all."""
    least_gain: float
    blocks: Ints
    best_assignment: Ints
    tabu_until: Ints
    """The count of moves from which a block may return to each assignment of the two periods."""
    changed: Ints
    """The blocks that have moved since the best schedule."""
    is_changed: Bools
    counts: Ints
    """The `MOVES` made, those `IDLE` since the best, a `RANDOM` state, and the `CHANGED`."""
    shortfall: Floats
    """How far the schedule is below the best, as an array of one number."""

    def best(self, state: State) -> Schedule:
        schedule = state.schedule()
        schedule.assignment[self.blocks] = self.best_assignment
        return schedule


def tabu_search(lp: LpSolution, schedule: Schedule, run: Run) -> Schedule:
    """Run the search as printed: one pass, in which each move prices every neighbour.

    It improves a feasible schedule. Moves that break a hard limit are no neighbours.
    """
    prices = exact_prices(lp.problem.rows)
    for period in range(lp.problem.n_periods):
        run.progress.report("tabu search", f"period {period + 1} of {lp.problem.n_periods}")
        state = start_state(lp.problem, lp.layout, prices, schedule)
        memory = _memory(lp, state, period, 0, 0)
        moves = 1 + SLICE // (1 + len(memory.blocks))
        while not run.clock.expired and _search(lp.layout, prices, state, memory, moves):
            spend(work_of_a_move(lp.layout) * moves * len(memory.blocks) / 4)
        schedule = memory.best(state)
    return schedule


def tabu_rounds(
    lp: LpSolution, schedule: Schedule, cycle: Cycle, run: Run, rng: np.random.Generator
) -> Iterator[Schedule]:
    """Yield the schedule of pass after pass, in which each move takes the best of a sample.

    A small sample lets the search roam, and it grows from pass to pass. Only the last pass goes
    back to the best schedule at each border.
    """
    periods, prices = lp.problem.n_periods, exact_prices(lp.problem.rows)
    each = work_of_a_move(lp.layout)
    rounds = cycle.passes * (TIMED_PASSES if run.clock.ends else 1)
    state = start_state(lp.problem, lp.layout, prices, schedule)
    for number, sample in enumerate(np.geomspace(*cycle[:2], rounds).round().astype(int).tolist()):
        run.progress.report("tabu search", f"pass {number + 1} of {rounds}")
        for period in range(periods):
            clock = run.clock.share(1 / ((rounds - number) * periods - period))
            memory = _memory(lp, state, period, sample, int(rng.integers(2**62)))
            most = math.inf if clock.ends else UNTIMED_MOVES * memory.patience / PATIENCE
            memory = memory._replace(patience=sys.maxsize)
            moves = int(min(1 + SLICE // 10 // sample, most))
            while not clock.expired and memory.counts[MOVES] < most:
                spend(Cost.CALL + each * moves * sample)
                if not _search(lp.layout, prices, state, memory, moves):
                    break
            if number == rounds - 1:
                state = start_state(lp.problem, lp.layout, prices, memory.best(state))
        yield state.schedule()


def _memory(lp: LpSolution, state: State, period: int, sample: int, seed: int) -> Memory:
    inner, outer = state.period == period, state.period == period + 1
    movable = np.count_nonzero(inner & (state.below == 0) | outer & (state.above == 0))
    blocks, first = np.flatnonzero(inner | outer), lp.layout.first_assignment
    return Memory(
        period=period,
        tenure=max(1, round((SAMPLED_TENURE if sample else TENURE) * movable)),
        patience=max(1, round(PATIENCE * movable)),
        sample=sample,
        least_gain=NEGLIGIBLE * lp.problem.value_unit,
        blocks=blocks,
        best_assignment=state.assignment[blocks],
        tabu_until=np.zeros((len(blocks), first[period + 2] - first[period]), np.int64),
        changed=np.zeros(len(blocks), np.int64),
        is_changed=np.zeros(len(blocks), np.bool_),
        counts=np.array([0, 0, seed, 0], np.int64),
        shortfall=np.zeros(1),
    )


@step
def _draw(memory: Memory, count: int) -> int:
    """Draw a number below `count`, by the high bits of Knuth's congruential generator."""
    memory.counts[RANDOM] = memory.counts[RANDOM] * 6364136223846793005 + 1442695040888963407
    return int((((memory.counts[RANDOM] >> 33) & 0x7FFFFFFF) * count) >> 31)


@step
def _best_neighbour(
    layout: Layout, prices: Prices, state: State, memory: Memory
) -> tuple[int, int, float]:
    """Return the best move's place in `blocks`, assignment and gain; -1 if every move is tabu."""
    aspiration = memory.shortfall[0] + memory.least_gain
    first = layout.first_assignment[memory.period]
    chosen, chosen_assignment, chosen_gain, looked = -1, -1, VIOLATING, 0
    for turn in range(DRAWS * memory.sample if memory.sample else len(memory.blocks)):
        i = _draw(memory, len(memory.blocks)) if memory.sample else turn
        block = memory.blocks[i]
        period = state.period[block]
        inner = period == memory.period
        if not (state.below[block] if inner else state.above[block]):
            period = memory.period + 1 if inner else memory.period
        elif not memory.sample or period == layout.period_of[-1] or _draw(memory, REROUTING):
            continue
        for assignment in range(
            layout.first_assignment[period], layout.first_assignment[period + 1]
        ):
            if assignment != state.assignment[block] and may_take(layout, block, assignment):
                gain = gain_of(layout, prices, state, block, assignment)
                free = memory.tabu_until[i, assignment - first] <= memory.counts[MOVES]
                if (free or gain > aspiration) and gain > chosen_gain:
                    chosen, chosen_assignment, chosen_gain = i, assignment, gain
        looked += 1
        if looked >= memory.sample > 0 and chosen >= 0:
            break
    return chosen, chosen_assignment, chosen_gain


@hot_kernel
def _search(layout: Layout, prices: Prices, state: State, memory: Memory, moves: int) -> bool:
    """Make up to `moves` moves. Returns whether the search goes on."""
    counts, first = memory.counts, layout.first_assignment[memory.period]
    for _ in range(moves if len(memory.blocks) else 0):
        chosen, assignment, gain = _best_neighbour(layout, prices, state, memory)
        if chosen < 0:
            return False
        counts[MOVES] += 1
        counts[IDLE] += 1
        left = state.assignment[memory.blocks[chosen]]
        memory.tabu_until[chosen, left - first] = counts[MOVES] + memory.tenure
        move(layout, prices, state, memory.blocks[chosen], assignment)
        if not memory.is_changed[chosen]:
            memory.is_changed[chosen], memory.changed[counts[CHANGED]] = True, chosen
            counts[CHANGED] += 1
        memory.shortfall[0] -= gain
        if memory.shortfall[0] < -memory.least_gain:
            for at in range(counts[CHANGED]):
                i = memory.changed[at]
                memory.best_assignment[i] = state.assignment[memory.blocks[i]]
                memory.is_changed[i] = False
            memory.shortfall[0], counts[IDLE], counts[CHANGED] = 0.0, 0, 0
        if counts[IDLE] >= memory.patience:
            return False
    return len(memory.blocks) > 0
