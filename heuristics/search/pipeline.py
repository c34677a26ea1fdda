"""The course of every method that starts from the LP: reduce the mine, bound it, and search."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.heuristics.rounding.early import EarlyRounding
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.incumbent import Search
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.heuristics.search.two_stage import TwoStageSearch
from mineopt.runtime.clock import Clock


class Strategy(NamedTuple):
    """`lp_share` is the most of a time limit that the LP may use before `search` takes over."""

    search: Callable[[Any], object]
    lp_share: float
    rounds_early: bool = False
    """Whether the LP's first iterates are rounded, so that a long run has a schedule to save."""


def search_mine(job: Job, strategy: Strategy) -> Found:
    reduced, watch = Reduced.of(job), Clock()
    kind = TwoStageSearch if reduced.problem.second_stage else Search
    early = EarlyRounding(
        reduced.problem,
        job.run.clock,
        lambda solution, bound: kind(job, reduced, Relaxation("time_limit", bound, solution, 0)),
    )
    relaxation = reduced.relax(job, strategy.lp_share, early if strategy.rounds_early else None)
    search = kind(job, reduced, relaxation)
    early.hand_to(search)
    search.lp_seconds = watch.elapsed - watch.compiling
    strategy.search(search)
    cut_short = job.run.clock.expired or relaxation.status == "time_limit" or search.timed
    return Found(
        reduced.shares(search.incumbent),
        search_status(search.closed, cut_short),
        search.bound,
        relaxation.lp_bound,
        prices=relaxation.prices(reduced.problem),
    )
