"""Drawing an annealing's moves: which block, to which period, and with which partner."""

from typing import NamedTuple, Protocol

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.heuristics.kernels.precedence_steps import earliest, latest
from mineopt.heuristics.kernels.state import State
from mineopt.problem.second_stage import BARRED
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import step

EARLIER, LATER, ELSEWHERE = 0, 1, 2
LEAST_MOVES = 16
"""The fewest moves of a sweep, which also has a quarter of the blocks to pay for its pools."""
LEAP = 0.2
"""The share of moves that may go past the next period."""


class Pools(NamedTuple):
    """The blocks that can move `EARLIER`, `LATER` or `ELSEWHERE`, each kind sorted by period.

    They are drawn up once a sweep, so a block is checked again when it is picked.
    """

    blocks: Ints
    """The blocks that can move, over kinds x blocks."""
    first: Ints
    """Where each period's blocks start, over kinds x (periods + 3)."""
    choices: Ints
    """How many destinations and piles each block may go to."""
    random: Ints
    """The state of the random generator."""
    temperature_factor: Floats
    """A factor on the temperature of the moves in each period, and among the unmined."""

    @classmethod
    def empty(cls, layout: Layout, rng: np.random.Generator) -> "Pools":
        piled = layout.destination_of[layout.process_of > layout.period_of]
        choices = layout.allowed @ (1 + np.isin(np.arange(layout.allowed.shape[1]), piled))
        if layout.routing:
            choices = np.count_nonzero(layout.routing.value > BARRED, axis=1).max(axis=1)
        periods = int(layout.period_of[-1])
        return cls(
            blocks=np.zeros((3, len(choices)), np.int32),
            first=np.zeros((3, periods + 3), np.int64),
            choices=choices.astype(np.int32),
            random=rng.integers(2**63, size=1, dtype=np.uint64),
            temperature_factor=np.ones(periods + 1),
        )


class Drawing(Protocol):
    @property
    def random(self) -> Ints: ...


@step
def uniform(pools: Drawing) -> float:
    """Draw from [0, 1), by the high bits of Knuth's 64-bit congruential generator."""
    pools.random[0] *= np.uint64(6364136223846793005)
    pools.random[0] += np.uint64(1442695040888963407)
    return float(np.int64(pools.random[0] >> np.uint64(11))) * 2.0**-53


@step
def draw_between(pools: Drawing, first: int, stop: int) -> int:
    return first + int(uniform(pools) * (stop - first))


@step
def _can(state: State, pools: Pools, unmined: int, block: int, kind: int) -> bool:
    period = state.period[block]
    if kind == EARLIER:
        return bool(state.above[block] == 0 and period > 0 and pools.choices[block] > 0)
    free = state.below[block] == 0 if kind == LATER else pools.choices[block] > 1
    return bool(period < unmined and free)


@step
def _mix(pools: Pools) -> tuple[int, int]:
    """Count a sweep's moves across a period's border, and those that only change destination."""
    border = pools.first[EARLIER, -1] + pools.first[LATER, -1]
    return border, min(pools.first[ELSEWHERE, -1], max(border // 2, LEAST_MOVES))


@step
def fill(layout: Layout, state: State, pools: Pools, across: bool) -> int:
    """Fill the pools by a counting sort. Return a sweep's moves, about one a border block."""
    unmined = layout.period_of[-1]
    for kind in range(3):
        for slot in range(unmined + 3):
            pools.first[kind, slot] = 0
    for block in range(len(state.period)):
        for kind in range(EARLIER if across else ELSEWHERE, 3):
            if _can(state, pools, unmined, block, kind):
                pools.first[kind, state.period[block] + 2] += 1
    for kind in range(3):
        for slot in range(1, unmined + 3):
            pools.first[kind, slot] += pools.first[kind, slot - 1]
    for block in range(len(state.period)):
        for kind in range(EARLIER if across else ELSEWHERE, 3):
            if _can(state, pools, unmined, block, kind):
                pools.blocks[kind, pools.first[kind, state.period[block] + 1]] = block
                pools.first[kind, state.period[block] + 1] += 1
    border, rerouting = _mix(pools)
    return max(border + rerouting, len(state.period) // 4, LEAST_MOVES)


@step
def draw(layout: Layout, state: State, pools: Pools) -> tuple[int, int]:
    """Draw a block and a kind of move. The block is -1 if it can no longer make that move."""
    border, rerouting = _mix(pools)
    if not border + rerouting:
        return -1, ELSEWHERE
    at, earlier = draw_between(pools, 0, border + rerouting), pools.first[EARLIER, -1]
    if at < border:
        kind, at = (EARLIER, at) if at < earlier else (LATER, at - earlier)
    else:
        kind, at = ELSEWHERE, draw_between(pools, 0, pools.first[ELSEWHERE, -1])
    block = int(pools.blocks[kind, at])
    return block if _can(state, pools, layout.period_of[-1], block, kind) else -1, kind


@step
def _partner(layout: Layout, state: State, pools: Pools, block: int, kind: int, period: int) -> int:
    opposite = kind if kind == ELSEWHERE else 1 - kind
    first, stop = pools.first[opposite, period], pools.first[opposite, period + 1]
    if first == stop:
        return -1
    other, home = int(pools.blocks[opposite, draw_between(pools, first, stop)]), state.period[block]
    if other == block or state.period[other] != period:
        return -1
    blocked = False
    if kind == LATER:
        near = period == home + 1
        blocked = state.above[other] > 0 if near else earliest(layout, state.period, other) > home
    elif kind == EARLIER:
        near = period == home - 1
        blocked = state.below[other] > 0 if near else latest(layout, state.period, other) < home
    return -1 if blocked else other


@step
def propose(
    layout: Layout, state: State, pools: Pools, block: int, kind: int, swaps: float
) -> tuple[int, int]:
    """Propose the block's new period, and a block from there to go the other way, or -1."""
    home = period = int(state.period[block])
    leaps = kind != ELSEWHERE and uniform(pools) < LEAP
    if kind == EARLIER:
        first = earliest(layout, state.period, block) if leaps else home
        period = draw_between(pools, first, home) if leaps else home - 1
    elif kind == LATER:
        period = 1 + (
            draw_between(pools, home, latest(layout, state.period, block)) if leaps else home
        )
    if uniform(pools) < swaps:
        return period, _partner(layout, state, pools, block, kind, period)
    return period, -1


@step
def keeps_order(layout: Layout, block: int, other: int, kind: int) -> bool:
    """Tell whether a swap is allowed, as one of its two blocks may need the other."""
    if other < 0 or kind == ELSEWHERE:
        return True
    rising, sinking = (block, other) if kind == EARLIER else (other, block)
    graph, needs = layout.predecessors, False
    for arc in range(graph.first[rising], graph.last[rising]):
        needs |= graph.steps[np.uint32(arc)] == sinking - rising
    return not needs
