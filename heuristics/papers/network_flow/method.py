"""`network-flow`: the start, the network search and the iterated stockpile grade."""

import math
from dataclasses import replace
from typing import Any, Literal

from pydantic import model_validator

from mineopt.evaluation import worth
from mineopt.heuristics.papers.network_flow.network import NetworkSearch
from mineopt.heuristics.papers.network_flow.starts import first_schedule
from mineopt.heuristics.papers.variants import Variant
from mineopt.heuristics.portfolio.fall_backs import fall_back
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.stockpile_grades import GradeOptions, iterate_grades
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.settings import Count
from mineopt.mine.shares import Shares
from mineopt.runtime.progress import Progress

SEARCH_SHARE = 0.75
"""The share of a time limit that the search gets. Its bound gets the rest."""
START_SHARE = 0.5
"""The largest share of the search's time that its start may take."""
PRINTED_ITERATIONS = 5


class FlowOptions(GradeOptions, Variant):
    initial: Literal["greedy", "mip"] = "greedy"
    largest_node: Count = 64
    nodes: Count = 40

    @model_validator(mode="before")
    @classmethod
    def _iterated_as_printed(cls, given: Any) -> Any:
        printed = isinstance(given, dict) and given.get("variant") == "paper"
        return {"iterations": PRINTED_ITERATIONS} | given if printed else given


def network_flow(job: Job, options: FlowOptions) -> Found:
    """Run the paper's method, and then find the bound at the final grades."""

    reached: list[tuple[str, Shares, float]] = []

    def solve(each: Job, share: float) -> Found:
        if each.start is None:
            starting = each._replace(run=each.run.share(START_SHARE))
            start = first_schedule(starting, options.initial, options.as_printed)
            each = each._replace(start=start)
            reached.append(("start", start, job.run.clock.elapsed))
        reduced = Reduced.of(each)
        search = MineSearch(each, reduced)
        search.submit(reduced.problem.nothing_mined(), "start")
        if not options.as_printed:
            fall_back(search, "network-flow's start")
        clock = each.run.clock.share(share)
        if search.feasible:
            # The start is improved even where mining nothing is worth more.
            assert each.start is not None
            first = reduced.schedule(each.start)
            first = first if search.objective(first) > -math.inf else search.incumbent
            search.lp = search.lp.fitted_to(first)
            network = NetworkSearch(search, options.largest_node, options.nodes, options.as_printed)
            search.submit(network.improve(first, clock), "network flow")
            improved = reduced.shares(search.incumbent)
            reached.append(("network flow", improved, job.run.clock.elapsed))
        return Found(
            reduced.shares(search.incumbent), search_status(False, clock.expired), math.inf
        )

    searching = job._replace(run=job.run.share(SEARCH_SHARE))
    found = iterate_grades(searching, solve, options.iterations, options.tolerance)
    # The schedule kept for an interruption belongs to the first grades, and this bound does not.
    shown = Progress(job.run.clock, lambda u: job.run.progress.report(u.stage, u.detail))
    final = job._replace(mine=found.mine or job.mine, run=replace(job.run, progress=shown))
    for stage, shares, when in reached:  # all at the final grades, as the bound is
        job.run.progress.finish(stage, worth(job.formulation.evaluate(final.mine, shares)), when)
    reduced = Reduced.of(final)
    relaxation = reduced.relax(final, 1)
    evaluation = job.formulation.evaluate(final.mine, found.shares)
    job.run.progress.finish("LP", relaxation.bound)
    closed = reduced.problem.within_gap(worth(evaluation), relaxation.bound, job.run.gap)
    return found._replace(
        status=search_status(closed, "time_limit" in (relaxation.status, found.status)),
        bound=relaxation.bound,
        lp_bound=relaxation.lp_bound,
        prices=relaxation.prices(reduced.problem),
    )
