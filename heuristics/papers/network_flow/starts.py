"""The two starts (section 3.1): the model of one period at a time, over all scenarios."""

import heapq
import math
from dataclasses import replace

import numpy as np

from mineopt.decomposition.closure.solver import ClosureSolver
from mineopt.heuristics.kernels.moves import move_together
from mineopt.heuristics.kernels.prices import FORBIDDING, exact_prices
from mineopt.heuristics.kernels.state import start_state
from mineopt.heuristics.operators.rolling_horizon import RollingHorizon
from mineopt.heuristics.portfolio.method import ROUNDED, WHOLE_MIP
from mineopt.heuristics.portfolio.pipeline import search_mine
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.cones import Cones, measure_cones
from mineopt.mine.shares import Shares
from mineopt.problem.problem import NEGLIGIBLE, Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError
from mineopt.runtime.progress import Progress
from mineopt.runtime.warnings import warn

MIP_GAP = 1e-3
START_SHARE = 0.7
"""The share of the time left that the MIPs get together."""
OVERBOOKING = 3
"""A period may take so many times its share: the early ones have the most blocks and value."""
SCAN_SHARE = 0.6
"""The share of a period's time left that goes to measuring cones."""
REACH, PIT_STEPS = 1.5, 12
"""A greedy start looks in a nested pit of so many times the room, found in so many steps."""
LARGEST_MIP = 5000
"""With more blocks than this, a period's rounded LP stands in for its MIP."""
SLICE = 2000
"""The number of blocks whose cones are measured between two checks of the clock."""
SHORTFALL_PRICE = 1e6
"""The price of missing a hard minimum, in typical values a block, which no block is worth."""


def first_schedule(job: Job, method: str, as_printed: bool = False) -> Shares:
    """Let each period take the best of the blocks that are left, by `mip` or `greedy`."""
    horizon, periods = RollingHorizon(job.mine), job.mine.n_periods
    whole = job.run.share(START_SHARE if method == "mip" else 1)
    run = replace(whole, progress=Progress(), gap=max(job.run.gap, MIP_GAP))
    # A user's rules speak of the whole mine, and are left to the repair.
    plain = replace(job.formulation, rules=())
    for t in horizon:
        if whole.clock.expired:
            empty = f"periods {t + 1} to {periods}"
            warn("time ran out in the %s start, which leaves %s empty", method, empty)
            break
        job.run.progress.report(f"{method} start", f"period {t + 1} of {periods}")
        window = Job(horizon.window().without_planning(), plain, job.backend, run)
        try:
            horizon.fix(_solve(window, method, 1 / (periods - t), as_printed))
        except InfeasibleError:  # left to the repair, which sees all periods
            horizon.fix(Shares.nothing(horizon.rest))
    return horizon.shares()


def _solve(window: Job, method: str, share: float, as_printed: bool) -> Shares:
    if method == "mip":
        exact = as_printed or window.mine.n_blocks <= LARGEST_MIP
        window = window._replace(run=window.run.share(share))
        return search_mine(window, WHOLE_MIP if exact else ROUNDED).shares
    reduced, clock = Reduced.of(window), window.run.clock.share(min(OVERBOOKING * share, 1))
    if not as_printed:
        reduced = _within_reach(reduced, clock)
    return reduced.shares(greedy(reduced.problem, clock))


def _within_reach(reduced: Reduced, clock: Clock) -> Reduced:
    """Cut the problem down to the smallest nested pit that would overfill a period."""
    problem = reduced.problem
    cash, wanted = problem.best_cash, REACH * _most_blocks(problem)
    if wanted >= problem.n_blocks or ((problem.rows.lower > 0).any() and not problem.overflow):
        return reduced
    solver, pit = ClosureSolver(problem.precedence.untimed()), np.ones(problem.n_blocks, bool)
    low, high = 0.0, float(cash.max())
    for _ in range(PIT_STEPS):
        charge = math.sqrt(max(low, high / 1000) * high) if high > 0 else 0.0
        if (inside := solver.solve(cash - charge, clock).inside) is None:
            break
        pit, low, high = (inside, charge, high) if inside.sum() >= wanted else (pit, low, charge)
    return Reduced(reduced.mine, problem.within(pit), reduced.kept[pit[: len(reduced.kept)]])


def greedy(problem: Problem, clock: Clock) -> Schedule:
    """Fill one period, each time by the block that gains most with its unmined predecessors.

    Gains are kept in a heap and worked out again when they come to the top. Cones are measured
    anew once it is empty.
    """
    lp = LpSolution.of(problem, None)
    problem, layout, rows = lp.problem, lp.layout, lp.problem.rows
    prices = exact_prices(rows)
    shortfall = SHORTFALL_PRICE * problem.value_unit / problem.row_unit
    prices.under[rows.hard_lower] = shortfall[rows.hard_lower]
    state = start_state(problem, layout, prices, problem.nothing_mined())
    cones = Cones.along(layout.predecessors, state.period)
    cash = problem.best_cash * problem.factor[0]
    size, value = np.zeros(problem.n_blocks, np.int64), np.zeros(problem.n_blocks)
    room, least = _most_blocks(problem), NEGLIGIBLE * problem.value_unit

    released = problem.precedence.delayed(np.zeros(problem.n_blocks, np.int32), 1) == 0

    def gain(cone: Ints, least: float) -> float:
        return move_together(layout, prices, state, cone, 0 * cone, least)

    while not clock.expired:
        # Under a minimum that is not met, waste can gain too.
        short, before = (state.activity < layout.lower).any(), room
        wanted = released & (state.period == 1) & ((cash > 0) | short)
        scanning = clock.share(SCAN_SHARE)
        size[:] = 0
        for part in np.split(lp.order, range(SLICE, problem.n_blocks, SLICE)):
            if not scanning.expired:
                measure_cones(cones, part, wanted, cash, room, size, value)
        bases = np.flatnonzero((size > 0) & ((value > 0) | short)).tolist()
        heap = sorted((-FORBIDDING if short else -value[base], base) for base in bases)
        while heap and not clock.expired:
            base = heapq.heappop(heap)[1]
            if state.period[base] == 0 or not len(cone := cones.of(base, room)):
                continue
            # A hair below the next gain, or two that tie would each wait for the other.
            rival = max(-heap[0][0] * (1 - NEGLIGIBLE) if heap else 0, least)
            if (found := gain(cone, rival)) > rival:
                room -= len(cone)
            elif found > least:
                heapq.heappush(heap, (-found, base))
        if room == before:
            break
    return state.schedule()


def _most_blocks(problem: Problem) -> int:
    """Return how many of the lightest blocks fit within each hard capacity."""
    terms, rows, most = problem.terms, problem.rows, problem.n_blocks
    capped = (rows.hard_upper & problem.only_grows)[terms.row] & (terms.weight == 1)
    for row, attribute in zip(terms.row[capped], terms.attribute[capped], strict=True):
        load = np.sort(problem.attributes[:, attribute]).cumsum()
        fitting = np.searchsorted(load, rows.upper[row] * (1 + NEGLIGIBLE), side="right")
        most = min(most, int(fitting))
    return most
