"""The search state: a schedule under search, with the running figures that price a move on it."""

from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import Layout
from mineopt.heuristics.kernels.precedence_steps import count_neighbours
from mineopt.heuristics.kernels.prices import Prices, charge
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step

SETTLED, STAGED = 0, 1
MOST_REROUTED = 2
"""The most blocks in one move of a two-stage schedule, unless a search asks for more."""


class State(NamedTuple):
    """Each block's assignment and period, and what follows from them."""

    assignment: Ints
    period: Ints
    above: Ints
    """How many predecessors hold a block in its period. With none, it can be mined earlier."""
    below: Ints
    """How many successors do. With none, it can be mined later."""
    activity: Floats
    cost: Floats
    """By row, at the prices last given to `reprice`."""
    change: Floats
    """By row: what the staged move adds."""
    staged: Bools
    """By band, of which no layout has more than rows."""
    touched: Ints
    """The count of staged bands, then the bands."""
    cash: Floats
    """The schedule's `SETTLED` cash, and what the `STAGED` move adds."""
    destination: Ints
    """Blocks x scenarios, with a second stage. An unmined block's are of no meaning."""
    rerouted: Ints
    """The count of blocks that the staged move has given new destinations, then the blocks."""
    saved: Ints
    """The destinations that those had before."""
    scratch: Floats

    def schedule(self) -> Schedule:
        """With a second stage, a search need only keep the `period` up to date."""
        return Schedule(self.period if self.destination.size else self.assignment, self.destination)


def start_state(
    problem: Problem,
    layout: Layout,
    prices: Prices,
    schedule: Schedule,
    most_moved: int = MOST_REROUTED,
) -> State:
    """The state of a schedule that keeps precedence."""
    scenarios = schedule.destination.shape[1]
    state = State(
        assignment=schedule.assignment.copy(),
        period=problem.periods_of(schedule),
        above=np.zeros(problem.n_blocks, np.int32),
        below=np.zeros(problem.n_blocks, np.int32),
        activity=problem.activity(schedule),
        cost=np.zeros(problem.n_rows),
        change=np.zeros(problem.n_rows),
        staged=np.zeros(problem.n_rows, np.bool_),
        touched=np.zeros(problem.n_rows + 1, np.int64),
        cash=np.array([problem.value(schedule), 0.0]),
        destination=schedule.destination.copy(),
        rerouted=np.zeros(1 + most_moved, np.int64),
        saved=np.zeros((most_moved, scenarios), np.uint16),
        scratch=np.zeros((3, scenarios)),
    )
    count_neighbours(layout, state.period, state.above, state.below)
    reprice(layout, prices, state)
    return state


@hot_kernel
def reprice(layout: Layout, prices: Prices, state: State) -> None:
    """Call this whenever the prices change."""
    for row in range(len(state.cost)):
        state.cost[row] = charge(layout, prices, row, state.activity[row])[0]


@step
def touch(state: State, band: int) -> None:
    if not state.staged[band]:
        state.staged[band] = True
        state.touched[0] += 1
        state.touched[state.touched[0]] = band
