"""`bz-round` and `bz-tabu`: the methods of Brika, Gamache and Dimitrakopoulos (2018)."""

import math
from functools import partial

from mineopt.heuristics.operators.descent import rounding_heuristic
from mineopt.heuristics.operators.roundings import proportional_rounding, simple_rounding, toposort
from mineopt.heuristics.papers.tabu import CYCLES, tabu_rounds, tabu_search
from mineopt.heuristics.papers.variants import Variant
from mineopt.heuristics.portfolio.fall_backs import fall_back
from mineopt.heuristics.portfolio.pile_layouts import search_tracked
from mineopt.heuristics.portfolio.pipeline import Strategy
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.problem.schedule import Schedule

ROUNDING_LP_SHARE, TABU_LP_SHARE = 0.9, 0.5


def bz_round(job: Job, options: Variant) -> Found:
    return search_tracked(job, Strategy(partial(_rounded, options), ROUNDING_LP_SHARE))


def bz_tabu(job: Job, options: Variant) -> Found:
    return search_tracked(job, Strategy(partial(_searched, options), TABU_LP_SHARE))


def _rounded(options: Variant, search: Search) -> Schedule:
    """Run the rounding heuristic from each rounding, and return the best, feasible if possible.

    The paper has the simple rounding alone. It breaks the LP's blends, and suits no hard capacity.
    """
    lp, progress = search.lp, search.run.progress
    starts = [simple_rounding(lp)]
    if not options.as_printed:
        starts += [toposort(lp), proportional_rounding(lp, search.rng)]
    progress.finish("rounding", max(search.submit(start, "rounding") for start in starts))
    rounded = [rounding_heuristic(lp, start, search.run.clock) for start in starts]
    values = [search.submit(schedule, "rounding") for schedule in rounded]
    progress.finish("rounding heuristic", max(values))
    if max(values) > -math.inf:
        return rounded[values.index(max(values))]
    if not options.as_printed:
        fall_back(search, "the rounding heuristic")
    return search.incumbent


def _searched(options: Variant, search: Search) -> None:
    schedule = _rounded(options, search)
    if not search.feasible or search.over:
        return
    lp, run = search.lp.fitted_to(schedule), search.run
    if options.as_printed:
        search.submit(tabu_search(lp, schedule, run), "tabu search")
    else:
        search.timed = run.clock.ends
        value = search.objective(schedule)
        for cycle in CYCLES:
            for found in tabu_rounds(lp, schedule, cycle, run.share(cycle.share), search.rng):
                if (objective := search.submit(found, "tabu search")) > value:
                    schedule, value = found, objective
                if search.over:
                    break
    run.progress.finish("tabu search", search.value)
