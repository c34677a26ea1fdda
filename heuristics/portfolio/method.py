"""`auto` for each kind of formulation."""

from mineopt.heuristics.operators.descent import local_search
from mineopt.heuristics.operators.roundings import toposort
from mineopt.heuristics.portfolio.coarse_starts import first_schedules
from mineopt.heuristics.portfolio.incumbent import LOCAL_SEARCH_SHARE, Search
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.pipeline import Patience, Strategy, search_mine
from mineopt.heuristics.portfolio.stockpile_grades import GradeOptions, iterate_grades
from mineopt.heuristics.portfolio.strategy import auto
from mineopt.heuristics.portfolio.two_stage import TwoStageSearch
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.problem.problem import Problem


def _auto_two_stage(search: TwoStageSearch) -> None:
    whole, clock = search.run, search.run.clock
    reserve = PARAMETERS.routing_share * clock.remaining if clock.limited else 0
    search.run = whole.share(reserve=reserve)
    auto(search)
    search.run = whole
    if not search.over:
        search.route_exactly()


def _rounded(search: Search) -> None:
    lp, clock = search.lp, search.run.clock
    search.submit(local_search(lp, toposort(lp), clock.share(LOCAL_SEARCH_SHARE)), "rounding")


def _whole_mip(search: Search) -> None:
    _rounded(search)
    if not search.over:
        search.solve_mip(search.run.clock)


def _patience(problem: Problem) -> Patience:
    huge = problem.n_blocks >= PARAMETERS.huge
    return Patience(PARAMETERS.huge_lp_share, PARAMETERS.huge_lp_gap) if huge else Patience(1, 0)


def _two_stage_patience(_: Problem) -> Patience:
    return Patience(PARAMETERS.two_stage_patience, PARAMETERS.two_stage_gap)


AUTO = Strategy(
    auto, PARAMETERS.lp_share, first_schedules, tightens=True, patience=_patience, anneals=True
)
AUTO_TWO_STAGE = Strategy(
    _auto_two_stage,
    PARAMETERS.two_stage_lp_share,
    first_schedules,
    tightens=True,
    patience=_two_stage_patience,
    anneals=True,
)
ROUNDED = Strategy(_rounded, lp_share=0.8)
WHOLE_MIP = Strategy(_whole_mip, lp_share=0.5)
"""The exact MIP, from a rounded start."""


def auto_pooled(job: Job, options: GradeOptions) -> Found:
    """BZ, rounding and annealing, at each stockpile grade."""

    def solve(each: Job, share: float) -> Found:
        return search_mine(each._replace(run=each.run.share(share)), AUTO)

    return iterate_grades(job, solve, options.iterations, options.tolerance)
