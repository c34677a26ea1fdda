"""`network-flow`: the start, the network search and the iterated stockpile grade."""

import math
from dataclasses import replace
from typing import Literal

from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.evaluation import worth
from mineopt.heuristics.auto.repair import repair
from mineopt.heuristics.matheuristics.stockpile_grades import GradeOptions, iterate_grades
from mineopt.heuristics.network_flow.network import NetworkSearch
from mineopt.heuristics.network_flow.starts import first_schedule
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.incumbent import MineSearch
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.settings import Count
from mineopt.runtime.progress import Progress

SEARCH_SHARE = 0.6
"""Of a time limit, for `network-flow`; its bound gets the rest."""


class FlowOptions(GradeOptions):
    iterations: Count = 5
    initial: Literal["greedy", "mip"] = "greedy"
    largest_node: Count = 64
    nodes: Count = 200


def network_flow(job: Job, options: FlowOptions) -> Found:
    """The paper's method, and then the bound at the final grades."""

    def solve(each: Job, share: float) -> Found:
        if each.start is None:
            each = each._replace(start=first_schedule(each, options.initial))
        reduced = Reduced.of(each)
        search = MineSearch(each, reduced, Relaxation("time_limit", math.inf, None, 0))
        repair(search)
        clock = each.run.clock.share(share)
        if search.feasible:
            # The start is improved even where mining nothing is worth more.
            assert each.start is not None
            first = reduced.schedule(each.start)
            first = first if search.objective(first) > -math.inf else search.incumbent
            search.lp = search.lp.fitted_to(first)
            network = NetworkSearch(search, options.largest_node, options.nodes)
            search.submit(network.improve(first, clock), "network flow")
        return Found(
            reduced.shares(search.incumbent),
            "time_limit" if clock.expired else "finished",
            math.inf,
        )

    searching = job._replace(run=job.run.share(SEARCH_SHARE))
    found = iterate_grades(searching, solve, options.iterations, options.tolerance)
    # The schedule kept for an interruption belongs to the first grades, and this bound does not.
    shown = Progress(job.run.clock, lambda u: job.run.progress.report(u.stage, u.detail))
    final = job._replace(mine=found.mine or job.mine, run=replace(job.run, progress=shown))
    reduced = Reduced.of(final)
    relaxation, evaluation = (
        reduced.relax(final, 1),
        job.formulation.evaluate(final.mine, found.shares),
    )
    closed = reduced.problem.within_gap(worth(evaluation), relaxation.bound, job.run.gap)
    return found._replace(
        status=search_status(closed, "time_limit" in (relaxation.status, found.status)),
        bound=relaxation.bound,
        lp_bound=relaxation.lp_bound,
        prices=relaxation.prices(reduced.problem),
    )
