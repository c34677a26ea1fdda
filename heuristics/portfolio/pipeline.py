"""The course of every method that starts from the LP: reduce the mine, search, and close."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

from mineopt.heuristics.operators.exact import count_variables
from mineopt.heuristics.operators.first_run import compiling_the_annealing
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.mixing_search import MixingSearch
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.portfolio.two_stage import TwoStageSearch
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced


class Strategy(NamedTuple):
    """`lp_share` is the most of a limit that the LP may use before `search` takes over.

    It is None for `auto`, which solves a tightened LP as it goes, and reroutes its incumbent last.
    """

    search: Callable[[Any], object]
    lp_share: float | None = None


def search_of(job: Job, reduced: Reduced) -> MineSearch:
    reduced = reduced.with_faces()
    if reduced.problem.mixing:
        return MixingSearch(job, reduced)
    return (TwoStageSearch if reduced.problem.second_stage else MineSearch)(job, reduced)


def search_mine(job: Job, strategy: Strategy) -> Found:
    reduced = own = Reduced.of(job)
    auto = not strategy.lp_share
    if auto and count_variables(own.problem) > PARAMETERS.small_mip:
        reduced = own.tightened()
    search = search_of(job, reduced)
    with compiling_the_annealing(job, search.reduced) if auto else nullcontext():
        found = carry_out(search, strategy)
    return found if reduced is own else found._replace(lp_bound=None)


def carry_out(search: Search, strategy: Strategy) -> Found:
    run, closes = search.run, search.splits or not strategy.lp_share
    search.run = run.wrapping_up(closes * search.closing, PARAMETERS.closing_share)
    if strategy.lp_share:
        search.relax(strategy.lp_share)
    strategy.search(search)
    cut_short = search.run.clock.expired or search.relaxation.status == "time_limit" or search.timed
    search.run = run
    if closes and (search.feasible or search.splits) and not search.over:
        search.close()
    if closes:
        run.progress.finish(
            "splitting blocks" if strategy.lp_share else "search", search.best_value
        )
    return Found(
        search.best_answer,
        search_status(search.closed, cut_short),
        search.bound,
        search.relaxation.lp_bound,
        prices=search.relaxation.prices(search.relaxed),
        relaxed_bound=search.bound if search.relaxed_bound is None else search.relaxed_bound,
    )
