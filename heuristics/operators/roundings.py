"""Whole-block schedules from the LP solution.

All keep precedence and every hard capacity. Hard minimums and hard grade limits cannot be judged
block by block, and are left to the annealing.
"""

from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import Layout, work_of_a_move
from mineopt.heuristics.kernels.moves import gain_of, may_take, move
from mineopt.heuristics.kernels.precedence_steps import earliest
from mineopt.heuristics.kernels.prices import VIOLATING, Prices, exact_prices
from mineopt.heuristics.kernels.state import State, start_state
from mineopt.heuristics.search.lp_solution import SHARE_TOLERANCE, LpSolution
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.work import Cost, spend


class Preference(NamedTuple):
    """A block ranks an assignment by its `shares` and its destination's `bonus`, times `scale`.

    The last two are over blocks x destinations, as a table of all assignments is slow to make.
    """

    bonus: Floats
    scale: Floats
    shares: Floats

    @classmethod
    def of(cls, bonus: Floats, shares: Floats | None = None) -> "Preference":
        return cls(bonus, np.ones(bonus.shape), np.empty((0, 0)) if shares is None else shares)


def simple_rounding(lp: LpSolution) -> Schedule:
    """Put each block in the period by which the LP has mined half of it, or the next with room.

    It goes where the LP sends most of it (Brika, Gamache and Dimitrakopoulos, 2018, section 3.2).
    """
    return place_blocks(lp, lp.first_period_with(0.5), _by_share(lp))


def toposort(lp: LpSolution) -> Schedule:
    """Put each block in the first period with room, but not before the LP starts on it.

    The TopoSort heuristic of Chicoisne and others (2012).
    """
    return place_blocks(lp, lp.first_period_with(SHARE_TOLERANCE), _by_share(lp))


def proportional_rounding(lp: LpSolution, rng: np.random.Generator) -> Schedule:
    """Fill each period with as many blocks as the LP does, and draw destinations by LP share.

    This keeps the LP's blends, which rounding each block by itself destroys.
    """
    quota = lp.mined_by.sum(axis=0)
    period = np.empty(lp.problem.n_blocks, np.int64)
    period[lp.order] = np.searchsorted(quota, np.arange(len(period)) + 0.5)
    # The largest share over an exponential draw is a draw in proportion to the shares.
    scale = 1 / rng.exponential(size=lp.problem.allowed.shape)
    return place_blocks(lp, period, _by_share(lp)._replace(scale=scale))


def fit_capacities(lp: LpSolution, schedule: Schedule) -> Schedule:
    """Put whatever overfills a period of a schedule off to the next.

    Or else, if that loses less, what overfills a plant goes to another destination.
    """
    period = lp.problem.periods_of(schedule)
    destination = lp.layout.destination_of[schedule.assignment]
    order = lp.order[np.argsort(period[lp.order], kind="stable")]
    stays = destination[:, None] == np.arange(lp.problem.allowed.shape[1])
    fitted = (place_blocks(lp, period, Preference.of(stays + other), order) for other in (0.0, 0.5))
    return max(fitted, key=lp.estimate)


def _by_share(lp: LpSolution) -> Preference:
    """Rank each block's assignments by their LP share, then by its share at their destination."""
    there = lp.problem.assignments.destination[:, None] == np.arange(lp.problem.allowed.shape[1])
    spend(Cost.CELL * lp.shares.size / 2)
    return Preference.of(lp.shares @ (SHARE_TOLERANCE * there), np.ascontiguousarray(lp.shares))


def place_blocks(
    lp: LpSolution, not_before: Ints, preference: Preference, order: Ints | None = None
) -> Schedule:
    problem, rows = lp.problem, lp.problem.rows
    order = lp.order if order is None else order
    capacities = rows.hard_upper & problem.only_grows
    prices = exact_prices(rows)
    prices.under[:] = 0
    prices.over[~capacities] = 0
    unmined = Schedule(np.full(problem.n_blocks, problem.n_assignments))
    state = start_state(problem, lp.layout, prices, unmined)
    _place_in_order(lp.layout, prices, state, order, not_before, preference)
    spend(work_of_a_move(lp.layout) * len(order))
    return state.schedule().under(problem.link_shares)


@hot_kernel
def _place_in_order(
    layout: Layout,
    prices: Prices,
    state: State,
    order: Ints,
    not_before: Ints,
    preference: Preference,
) -> None:
    """Give each block its preferred assignment that fits, in the first period that has one.

    An assignment with no preference is a last resort, taken only if no period has a preferred one.
    """
    periods = layout.period_of[-1]
    for block in order:
        first = max(not_before[block], earliest(layout, state.period, block))
        best, best_key = -1, (0.0, 0.0)
        for period in range(first, periods):
            for assignment in range(
                layout.first_assignment[period], layout.first_assignment[period + 1]
            ):
                if not may_take(layout, block, assignment):
                    continue
                gain = gain_of(layout, prices, state, block, assignment)
                place = layout.destination_of[assignment]
                share = preference.shares[block, assignment] if len(preference.shares) else 0.0
                key = (
                    (share + preference.bonus[block, place]) * preference.scale[block, place],
                    gain,
                )
                if gain > VIOLATING and (best < 0 or key > best_key):
                    best, best_key = assignment, key
            if best >= 0 and best_key[0] > 0:
                break
        if best >= 0:
            move(layout, prices, state, block, best + 0)  # or it is compiled for a literal -1 too
