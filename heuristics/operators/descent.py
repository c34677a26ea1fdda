"""Steps that only go uphill, such as the rounding heuristic of Brika and others (2018)."""

import numpy as np

from mineopt.heuristics.kernels.layout import Layout, work_of_a_move
from mineopt.heuristics.kernels.moves import gain_of, may_take, move
from mineopt.heuristics.kernels.precedence_steps import earliest, latest
from mineopt.heuristics.kernels.prices import Prices, exact_prices
from mineopt.heuristics.kernels.state import State, start_state
from mineopt.heuristics.search.lp_solution import SHARE_TOLERANCE, LpSolution
from mineopt.problem.problem import NEGLIGIBLE
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import spend

SLICE = 20_000


def rounding_heuristic(lp: LpSolution, schedule: Schedule, clock: Clock) -> Schedule:
    """Give each block, in TopoSort order, the best assignment that its neighbours allow.

    Blocks that the LP mines whole within one period stay as they are.
    """
    whole = np.diff(lp.mined_by, axis=1, prepend=0).max(axis=1) > 1 - SHARE_TOLERANCE
    return _descend(lp, schedule, lp.order[~whole[lp.order]], clock)


def local_search(lp: LpSolution, schedule: Schedule, clock: Clock) -> Schedule:
    """Repeat the rounding heuristic's pass, upward and downward, until no block can gain."""
    there_and_back = np.concatenate([lp.order[::-1], lp.order])
    while True:
        before, schedule = schedule, _descend(lp, schedule, there_and_back, clock)
        if np.array_equal(before.assignment, schedule.assignment):
            return schedule


def without_losing_tail(lp: LpSolution, schedule: Schedule) -> Schedule:
    """End the mine earlier if that pays, as when its last periods strip waste and reach no ore.

    A tail is tried if its cash is negative, or if it is the next after the best end so far.
    """
    problem, period = lp.problem, lp.problem.periods_of(schedule)
    tails = problem.cash_by_period(schedule)[::-1].cumsum()[::-1]
    best, (most, broken) = schedule, lp.fitted_to(schedule).judged(schedule)
    is_next = True
    for first in np.unique(period[period < problem.n_periods])[::-1]:
        if is_next or tails[first] < 0:
            shorter = problem.without(schedule, period >= first)
            value, violation = lp.fitted_to(shorter).judged(shorter)
            if is_next := value > most and violation <= broken:
                best, most = shorter, value
    return best


def _descend(lp: LpSolution, schedule: Schedule, blocks: Ints, clock: Clock) -> Schedule:
    prices = exact_prices(lp.problem.rows)
    state = start_state(lp.problem, lp.layout, prices, schedule)
    each = work_of_a_move(lp.layout) * lp.problem.n_assignments / lp.problem.n_periods / 2
    for start in range(0, len(blocks), SLICE):
        if clock.expired:
            break
        some = blocks[start : start + SLICE]
        _best_moves(lp.layout, prices, state, some, NEGLIGIBLE * lp.problem.value_unit)
        spend(each * len(some))
    return state.schedule().under(lp.problem.link_shares)


@hot_kernel
def _best_moves(
    layout: Layout, prices: Prices, state: State, blocks: Ints, least_gain: float
) -> None:
    for block in blocks:
        first = last = state.period[block]
        if not state.above[block]:
            first = earliest(layout, state.period, block)
        if not state.below[block]:
            last = latest(layout, state.period, block)
        best, best_gain = -1, least_gain
        for assignment in range(layout.first_assignment[first], layout.first_assignment[last + 1]):
            if assignment != state.assignment[block] and may_take(layout, block, assignment):
                gain = gain_of(layout, prices, state, block, assignment)
                if gain > best_gain:
                    best, best_gain = assignment, gain
        if best >= 0:
            move(layout, prices, state, block, best + 0)  # or it is compiled for a literal -1 too
