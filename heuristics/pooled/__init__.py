"""The methods of `grade-stockpile` (de Freitas Silva, Lamghari and Dimitrakopoulos, 2014)."""

import math
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from mineopt.core.evaluation import evaluate, worth
from mineopt.core.progress import Progress
from mineopt.core.result import Found, search_status
from mineopt.core.settings import Count, Number, Section
from mineopt.decomposition.relaxation import Relaxation
from mineopt.heuristics.job import Job
from mineopt.heuristics.methods import METHODS
from mineopt.heuristics.pooled.grades import iterate_grades
from mineopt.heuristics.pooled.network import NetworkSearch
from mineopt.heuristics.pooled.starts import first_schedule
from mineopt.heuristics.repair import repair
from mineopt.heuristics.scheduling import Reduced, search_mine

__all__ = ["FlowOptions", "GradeOptions", "auto", "network_flow"]

SEARCH_SHARE = 0.6
"""Of a time limit, for `network-flow`; its bound gets the rest."""


class GradeOptions(Section):
    iterations: Count = 1
    """The most stockpile grades to try. One is the single approximation of appendix A."""
    tolerance: Annotated[Number, Field(ge=0)] = 0.1


class FlowOptions(GradeOptions):
    iterations: Count = 5
    initial: Literal["greedy", "mip"] = "greedy"
    largest_node: Count = 64
    nodes: Count = 200


def auto(job: Job, options: GradeOptions) -> Found:
    """BZ, rounding and annealing, at each stockpile grade."""

    def solve(each: Job, share: float) -> Found:
        return search_mine(each._replace(run=each.run.share(share)), METHODS["auto"])

    return iterate_grades(job, solve, options.iterations, options.tolerance)


def network_flow(job: Job, options: FlowOptions) -> Found:
    """The paper's method, and then the bound at the final grades."""

    def solve(each: Job, share: float) -> Found:
        if each.start is None:
            each = each._replace(start=first_schedule(each, options.initial))
        reduced = Reduced.of(each)
        search = reduced.search(each, Relaxation("time_limit", math.inf, None, 0))
        repair(search)
        clock = each.run.clock.share(share)
        if search.feasible:
            network = NetworkSearch(search, options.largest_node, options.nodes)
            # The start is improved even where mining nothing is worth more.
            assert each.start is not None
            first = reduced.schedule(each.start)
            search.offer(
                network.improve(first if search.score(first).feasible else search.best, clock),
                "network flow",
            )
        return Found(
            reduced.shares(search.best), "time_limit" if clock.expired else "finished", math.inf
        )

    searching = job._replace(run=job.run.share(SEARCH_SHARE))
    found = iterate_grades(searching, solve, options.iterations, options.tolerance)
    # The schedule kept for an interruption belongs to the first grades, and this bound does not.
    shown = Progress(job.run.clock, lambda u: job.run.progress.report(u.stage, u.detail))
    final = job._replace(mine=found.mine or job.mine, run=replace(job.run, progress=shown))
    reduced = Reduced.of(final)
    relaxation, evaluation = reduced.relax(final, 1), evaluate(final.mine, found.shares)
    closed = reduced.problem.within_gap(worth(evaluation), relaxation.bound, job.run.gap)
    return found._replace(
        status=search_status(closed, "time_limit" in (relaxation.status, found.status)),
        bound=relaxation.bound,
        lp_bound=relaxation.lp_bound,
        prices=relaxation.prices(reduced.problem),
    )
