"""From a mine and its array problem to a schedule: reduce, bound, search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mineopt.core.clock import Clock
from mineopt.core.mine import Mine
from mineopt.core.problem import Problem
from mineopt.core.result import Found, search_status
from mineopt.core.run import Run
from mineopt.core.schedule import Shares
from mineopt.core.types import Ints
from mineopt.decomposition.bz import OnIterate
from mineopt.decomposition.reduction import reduce_to_pit
from mineopt.decomposition.relaxation import Relaxation, solve_relaxation
from mineopt.heuristics.early import EarlyRounding
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.job import Job
from mineopt.heuristics.methods import Method
from mineopt.heuristics.search import Search


class Reduced(NamedTuple):
    """A mine's array problem, on the blocks that were `kept`."""

    mine: Mine
    problem: Problem
    kept: Ints

    @classmethod
    def of(cls, job: Job) -> "Reduced":
        return cls(job.mine, *reduce_to_pit(job.arrays(), job.run.clock))

    def shares(self, schedule: Ints) -> Shares:
        whole = np.full(self.mine.n_blocks, self.problem.n_options)
        whole[self.kept] = schedule
        return Shares.whole(*self.problem.split(whole)).fitted(self.mine)

    def schedule(self, shares: Shares) -> Ints:
        whole = np.full(self.mine.n_blocks, self.problem.n_options, np.int32)
        place = 0 * shares.period if self.mine.policy.by_scenario else shares.destination
        whole[shares.block] = self.problem.options.find(shares.period, place, shares.process_period)
        return whole[self.kept]

    def relax(self, job: Job, share: float, on_iterate: OnIterate | None = None) -> Relaxation:
        run = bounding(job.run, share)
        return solve_relaxation(self.problem, job.backend, run, self.mine.origin, on_iterate)

    def search(self, job: Job, relaxation: Relaxation) -> Search:
        """A search that has been offered the job's start."""
        search = Search(
            Guide.of(self.problem, relaxation.solution),
            relaxation.bound,
            self.mine,
            self.shares,
            job.backend,
            job.run,
            self.problem,
            relaxation.solution if relaxation.status == "optimal" else None,
        )
        if job.start is not None:
            search.offer(self.schedule(job.start), "start")
        return search


def bounding(run: Run, share: float) -> Run:
    """The LP is solved finer than the gap asked for, but past 1e-6 only if that is asked for."""
    return replace(run.share(share), gap=min(run.gap, max(run.gap / 10, 1e-6)))


def search_mine(job: Job, method: Method) -> Found:
    reduced = Reduced.of(job)
    watch = Clock()
    early = EarlyRounding(
        reduced.problem,
        job.run.clock,
        lambda solution, bound: reduced.search(job, Relaxation("time_limit", bound, solution, 0)),
    )
    relaxation = reduced.relax(job, method.bz_share, early if method.rounds_early else None)
    search = reduced.search(job, relaxation)
    early.hand_to(search)
    search.lp_seconds = watch.elapsed - watch.compiling
    method.search(search)
    cut_short = job.run.clock.expired or relaxation.status == "time_limit" or search.timed
    status = search_status(search.closed, cut_short)
    return Found(
        reduced.shares(search.best),
        status,
        search.bound,
        relaxation.lp_bound,
        prices=relaxation.prices(reduced.problem),
    )
