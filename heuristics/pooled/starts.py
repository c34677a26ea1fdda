"""The two starts (section 3.1): the model of one period at a time, over all scenarios."""

import heapq
from dataclasses import replace

import numpy as np

from mineopt.core.clock import Clock
from mineopt.core.cones import Cones, measure_cones
from mineopt.core.errors import InfeasibleError
from mineopt.core.evaluation import evaluate
from mineopt.core.excerpts import first_periods, remainder
from mineopt.core.problem import Problem
from mineopt.core.progress import Progress
from mineopt.core.schedule import Shares
from mineopt.core.study import Study
from mineopt.core.types import Ints
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.job import Job
from mineopt.heuristics.methods import WHOLE_MIP
from mineopt.heuristics.moves import move_together, start_state
from mineopt.heuristics.prices import FORBIDDING, exact_prices
from mineopt.heuristics.scheduling import Reduced, search_mine

MIP_GAP = 1e-3
START_SHARE = 0.7
"""Of the time left, for the MIPs together."""
SLICE = 2000


def first_schedule(job: Job, method: str) -> Shares:
    """Each period takes the best of the blocks that are left, by `mip` or `greedy`."""
    study = rest = job.mine
    period, ids = np.full(study.n_blocks, -1), np.arange(study.n_blocks)
    whole = job.run.share(START_SHARE if method == "mip" else 1)
    for t in range(study.n_periods):
        if not rest.n_blocks or whole.clock.expired:
            break
        job.run.progress.report(f"{method} start", f"period {t + 1} of {study.n_periods}")
        run = replace(whole, progress=Progress(), gap=max(job.run.gap, MIP_GAP))
        window = Job(first_periods(rest, 1), job.formulation, job.backend, run)
        try:
            taken = _solve(window, method, 1 / (study.n_periods - t))
        except InfeasibleError:  # left to the repair, which sees all periods
            taken = Shares.nothing(rest)
        period[ids[taken.block]] = t
        rest, ids = remainder(rest, taken), np.delete(ids, taken.block)
        if isinstance(rest, Study) and rest.piles:
            held = evaluate(window.mine, taken).production["pile_held"].values[0]
            rest = rest.altered(opening_stock=held.T)
    return Shares.whole(period, 0 * period).fitted(study)


def _solve(window: Job, method: str, share: float) -> Shares:
    if method == "mip":
        return search_mine(window._replace(run=window.run.share(share)), WHOLE_MIP).shares
    reduced = Reduced.of(window)
    # A period may run over its share: the early ones have the most blocks, and the most value.
    return reduced.shares(greedy(reduced.problem, window.run.clock.share(min(3 * share, 1))))


def greedy(problem: Problem, clock: Clock) -> Ints:
    """In a problem of one period, add the block that gains most with its unmined predecessors.

    Gains are kept in a heap and worked out again when they come to the top. Cones are measured
    anew once it is empty.
    """
    guide = Guide.of(problem, None)
    problem, layout, rows = guide.problem, guide.layout, guide.problem.rows
    prices = exact_prices(rows)
    prices.under[rows.hard_lower] = 1e6 * problem.value_unit / problem.row_unit[rows.hard_lower]
    state = start_state(problem, layout, prices, np.ones(problem.n_blocks, np.int32))
    cones = Cones.along(layout.predecessors, state.period)
    cash = problem.best_cash * problem.discount[0, 0]
    size, value = np.zeros(problem.n_blocks, np.int64), np.zeros(problem.n_blocks)
    room, least = _most_blocks(problem), 1e-9 * problem.value_unit

    def gain(cone: Ints, least: float) -> float:
        return move_together(layout, prices, state, cone, 0 * cone, least)

    while not clock.expired:
        # Under a minimum that is not met, waste can gain too.
        short, before = (state.activity < layout.lower).any(), room
        wanted = (state.period == 1) & ((cash > 0) | short)
        scanning = clock.share(0.6)
        size[:] = 0
        for part in np.split(guide.order, range(SLICE, problem.n_blocks, SLICE)):
            if not scanning.expired:
                measure_cones(cones, part, wanted, cash, room, size, value)
        bases = np.flatnonzero((size > 0) & ((value > 0) | short)).tolist()
        heap = sorted((-FORBIDDING if short else -value[base], base) for base in bases)
        while heap and not clock.expired:
            base = heapq.heappop(heap)[1]
            if state.period[base] == 0 or not len(cone := cones.of(base, room)):
                continue
            # A hair below the next gain, or two that tie would each wait for the other.
            rival = max(-heap[0][0] * (1 - 1e-9) if heap else 0, least)
            if (found := gain(cone, rival)) > rival:
                room -= len(cone)
            elif found > least:
                heapq.heappush(heap, (-found, base))
        if room == before:
            break
    return state.option


def _most_blocks(problem: Problem) -> int:
    """How many of the lightest blocks fit within each hard capacity."""
    terms, rows, most = problem.terms, problem.rows, problem.n_blocks
    capped = (rows.hard_upper & problem.only_grows)[terms.row]
    for row, attribute in zip(terms.row[capped], terms.attribute[capped], strict=True):
        load = np.sort(problem.attributes[:, attribute]).cumsum()
        most = min(most, int(np.searchsorted(load, rows.upper[row] * (1 + 1e-9), side="right")))
    return most
