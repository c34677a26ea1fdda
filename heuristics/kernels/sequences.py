"""The kernel: Metropolis moves on the order of some panels, which fill the periods in turn.

Panels form a few long chains, and every period is full. A panel can then change its period only if
all those behind it move up, which a change of order does at one go.
"""

import math
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.proposals import draw_between, uniform
from mineopt.mine.graphs import Graph, lag_of, release_of
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step, subroutine

RULE_MOVES = 0.06
"""The share of the moves that change how one period ends, and not the order."""
STRETCHES = (0.003, 2.0)
"""The range of the share by which a period may overfill a capacity that can give."""
FULL, GIVE, LOWER, UPPER, UNDER, OVER, DIVERTED, STEEPENING = range(8)
"""The figures of a row. A period is full at `FULL`, and its stretch times `GIVE` more.

A unit above `UPPER` costs `OVER`, or if that is less, `DIVERTED` and `STEEPENING` for each unit.
"""


class Panels(NamedTuple):
    """The fixed data. The last node is no panel, but marks the end of what is mined."""

    predecessors: Graph
    successors: Graph
    worth: Floats
    """The discounted cash over nodes x periods."""
    rows: Ints
    """The side constraints that a panel adds to, over periods x slots."""
    load: Floats
    """What it adds, over nodes x periods x slots."""
    limits: Floats
    """The figures of each row."""
    phase: Ints
    """Each node's phase, or -1 if its deposit has no limit on how many are active."""
    deposit: Ints
    most_active: Ints
    """Each phase's deposit, and each deposit's limit."""
    runs: Ints
    """Triples of nodes. The second is narrow unless it shares a period with another of them."""
    narrow_price: float
    divides: bool
    """Whether the node that ends a period may be mined in part."""


class Sequence(NamedTuple):
    """An order that keeps the arcs, and room for the move that is being tried."""

    order: Ints
    hands_on: Bools
    """Whether each period leaves the waste at its end to the next."""
    stretch: Floats
    trial: Ints
    tied: Ints
    """The last move in which each node was tied to a moving one. Its last entry counts them."""
    period: Ints
    """The last period in which each node is mined."""
    share: Floats
    """Each node's share in each period. A filling leaves stale the entries that it skips."""
    activity: Floats
    last_active: Ints
    """The last period in which each phase was mined."""
    active: Ints
    """How many phases of each deposit are mined in the period that is being filled."""
    random: Ints


@step
def _admitted(panels: Panels, state: Sequence, node: int, period: int, left: float) -> float:
    """Return how much of what is left of a node fits in a period, and count its phase as active."""
    graph = panels.predecessors
    ready, share = release_of(graph, node) <= period, left
    for arc in range(graph.first[node], graph.last[node] if len(graph.lags) else 0):
        ready &= state.period[node + graph.steps[arc]] + lag_of(graph, arc) <= period
    for slot in range(panels.rows.shape[1]):
        row, load = np.uint32(panels.rows[period, slot]), panels.load[node, period, slot]
        room = panels.limits[row, FULL] + state.stretch[period] * panels.limits[row, GIVE]
        if load > 0 and state.activity[row] + share * load > room:
            share = (room - state.activity[row]) / load if panels.divides else 0.0
    phase = panels.phase[node]
    if not ready or share <= 0:
        return 0.0
    if phase >= 0 and state.last_active[phase] < period:
        deposit = panels.deposit[phase]
        if state.active[deposit] >= panels.most_active[deposit]:
            return 0.0
        state.last_active[phase] = period
        state.active[deposit] += 1
    return share


@step
def _add(panels: Panels, state: Sequence, node: int, period: int, share: float) -> float:
    for slot in range(panels.rows.shape[1]):
        row = np.uint32(panels.rows[period, slot])
        state.activity[row] += share * panels.load[node, period, slot]
    state.period[node], state.share[node, period] = period, max(share, 0.0)
    return share * float(panels.worth[node, period])


@subroutine
def _filled(panels: Panels, state: Sequence, order: Ints) -> tuple[float, int]:
    """Fill the periods in this order. Returns the value, and how many nodes are finished."""
    state.activity[:], state.last_active[:], state.active[:] = 0, -1, 0
    value, at, first, period, left = 0.0, 0, 0, 0, 1.0
    while period < len(state.hands_on) and order[at] < len(order) - 1:
        share = _admitted(panels, state, order[at], period, left)
        value += _add(panels, state, order[at], period, share)
        if share == left:
            at, left = at + 1, 1.0
            continue
        left -= share
        hands_on = state.hands_on[period] and left == 1
        while hands_on and at > first + 1 and panels.worth[order[at - 1], period] <= 0:
            value, at = value + _add(panels, state, order[at - 1], period, -1.0), at - 1
        first, period, state.active[:] = at, period + 1, 0
    for node in order[at if len(panels.runs) else len(order) :]:
        state.period[node] = len(state.hands_on)
    for run in range(len(panels.runs)):
        period = state.period[panels.runs[run, 1]]
        if state.period[panels.runs[run, 0]] < period < state.period[panels.runs[run, 2]]:
            value -= panels.narrow_price
    for row in range(len(state.activity)):
        limits = panels.limits[row]
        short, over = limits[LOWER] - state.activity[row], state.activity[row] - limits[UPPER]
        if short > 0:
            value -= short * limits[UNDER]
        if over > 0:
            value -= over * min(limits[OVER], limits[DIVERTED] + limits[STEEPENING] * over)
    return value, at


@step
def _shift(panels: Panels, state: Sequence, source: int, target: int) -> bool:
    """Make the trial order, in which a node goes to the target's place with those tied to it."""
    way = 1 if target > source else -1
    graph, order = panels.successors if way > 0 else panels.predecessors, state.order
    state.tied[-1] += 1
    move = state.tied[order[source]] = state.tied[-1]
    place = source
    for at in range(source, target + way, way):
        node = order[at]
        if state.tied[node] != move:
            state.trial[place], place = node, place + way
            continue
        for arc in range(graph.first[node], graph.last[node]):
            state.tied[node + graph.steps[arc]] = move
    changed = place != source
    for at in range(source, target + way, way):
        if state.tied[order[at]] == move:
            state.trial[place], place = order[at], place + way
    return changed


@hot_kernel
def sweep_sequence(
    panels: Panels, state: Sequence, temperature: float, tries: int
) -> tuple[float, int]:
    """Try so many moves. Returns the value, and how many of them had to be scored."""
    count, scored = len(state.order), 0
    value, mined = _filled(panels, state, state.order)
    for _ in range(tries):
        source = target = draw_between(state, 0, min(mined + 1 + mined // 8, count))
        period = draw_between(state, 0, len(state.hands_on))
        hands_on, stretch = state.hands_on[period], state.stretch[period]
        kind = uniform(state)
        if kind < RULE_MOVES / 2:
            state.hands_on[period] = not hands_on
        elif kind < RULE_MOVES:
            state.stretch[period] = STRETCHES[0] * (STRETCHES[1] / STRETCHES[0]) ** uniform(state)
        else:
            far = int(math.exp(uniform(state) * math.log(count)))
            target = min(source + far, count - 1) if uniform(state) < 0.5 else max(source - far, 0)
            if not _shift(panels, state, source, target):
                continue
        (new, now), scored = _filled(panels, state, state.trial), scored + 1
        accepted = new - value >= temperature * math.log(uniform(state) + 1e-300)
        kept, other = (state.trial, state.order) if accepted else (state.order, state.trial)
        for at in range(min(source, target), max(source, target) + 1):
            other[at] = kept[at]
        if accepted:
            value, mined = new, now
        else:
            state.hands_on[period], state.stretch[period] = hands_on, stretch
    return value, scored
