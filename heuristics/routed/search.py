"""`auto` for a two-stage problem."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mineopt.core.clock import Clock
from mineopt.core.progress import Progress
from mineopt.core.result import Found, search_status
from mineopt.core.settings import Section
from mineopt.core.two_stage import TwoStage
from mineopt.core.types import Ints
from mineopt.decomposition.master import Fractional
from mineopt.decomposition.recourse import Recourse, relax_two_stage
from mineopt.heuristics.annealing import Annealer, Cooling
from mineopt.heuristics.auto import auto
from mineopt.heuristics.early import EarlyRounding
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.job import Job
from mineopt.heuristics.rounding import proportional_rounding, toposort
from mineopt.heuristics.routed.rerouting import Router
from mineopt.heuristics.routed.schedules import routed_schedule, routed_shares
from mineopt.heuristics.routed.state import Books, Data
from mineopt.heuristics.routed.walk import RoutedWalk
from mineopt.heuristics.scheduling import bounding
from mineopt.heuristics.search import Search
from mineopt.heuristics.whole_model import DirectOptions, solve_mip

BZ_SHARE = 0.55
MIP_SHARE = 0.1
"""Of the time that BZ leaves, for the MIPs that route the best schedule."""


def auto_routed(job: Job, _: Section) -> Found:
    """Round the LP's periods, anneal them with the destinations, and route each period again."""
    problem = job.two_stage()

    def search_from(solution: Fractional, bound: float) -> Search:
        no_duals = np.zeros(len(problem.row_unit))
        return RoutedSearch(
            job, problem, Recourse("time_limit", bound, None, 0, solution.shares(), no_duals)
        )

    early = EarlyRounding(problem.first_stage, job.run.clock, search_from)
    relaxed = relax_two_stage(
        problem, job.backend, bounding(job.run, BZ_SHARE), job.mine.origin, early
    )
    reserve = MIP_SHARE * job.run.clock.remaining if job.run.clock.limited else 0
    search = RoutedSearch(job._replace(run=job.run.share(reserve=reserve)), problem, relaxed)
    if job.start is not None:
        search.offer(routed_schedule(job.start, problem), "start")
    early.hand_to(search)
    auto(search)
    if not search.closed and not job.run.clock.expired:
        job.run.progress.report("routing")
        router = Router(problem, job.backend, job.run.share(reserve=search.scoring), relaxed.duals)
        search.offer(router.route(search.best[:, 0], True, search.best), "routing")
    cut_short = job.run.clock.expired or relaxed.status == "time_limit" or search.timed
    status = search_status(search.closed, cut_short)
    return Found(
        routed_shares(search.best, job.mine.n_periods),
        status,
        search.bound,
        relaxed.lp_bound,
        prices=relaxed.prices(problem),
    )


class RoutedSearch(Search):
    """Its schedules are blocks x (period, then each scenario's destination)."""

    def __init__(self, job: Job, problem: TwoStage, relaxed: Recourse) -> None:
        self._job, self._two_stage, self._duals = job, problem, relaxed.duals
        self._data, first = Data.of(problem), problem.first_stage
        self.scoring = 0.0
        """About how many seconds it takes to route and score a schedule."""
        super().__init__(
            Guide(first, relaxed.shares, np.zeros(first.n_rows)),
            relaxed.bound,
            job.mine,
            lambda schedule: routed_shares(schedule, job.mine.n_periods),
            job.backend,
            job.run,
        )
        self.move_cost = 1 + problem.shape[2] / 8

    @property
    def n_variables(self) -> int:
        return int(self._two_stage.admissible.sum()) * self._two_stage.shape[0]

    def nothing(self) -> Ints:
        periods, _, scenarios = self._two_stage.shape
        return np.tile(
            np.array([periods] + [0] * scenarios, np.uint16), (len(self._two_stage.value), 1)
        )

    def breach(self, schedule: Ints) -> float:
        activity = Books.of(self._data, schedule).activity
        return float((self._two_stage.rows.breach(activity) / self._two_stage.row_unit).sum())

    def roundings(self, quick: bool = False) -> list[Ints]:
        router, watch = Router(self._two_stage, self.backend, self.run, self._duals), Clock()
        periods = [proportional_rounding(self.guide, self.rng)]
        periods += [] if quick else [toposort(self.guide)]
        schedules = [router.route(period, False) for period in periods]
        self.scoring = watch.elapsed - watch.compiling
        return schedules

    def anneal(
        self,
        start: Ints,
        cooling: Cooling,
        clock: Clock,
        show: Callable[[float], None] | None = None,
    ) -> Ints:
        walk = RoutedWalk(self._two_stage, self._data, start, np.random.default_rng(cooling.seed))
        annealer = Annealer(
            walk, cooling, clock.share(reserve=min(self.scoring, clock.remaining / 2)), show
        )
        best = annealer.run(self._duals)
        schedule = walk.schedule() if best is None else best
        if not self._two_stage.flows:
            return schedule
        router = Router(self._two_stage, self.backend, replace(self.run, threads=1), self._duals)
        return router.route(schedule[:, 0], False, schedule)

    def solve_mip(self, clock: Clock) -> None:
        self.run.progress.report("exact MIP")
        start = routed_shares(self.best, self._job.mine.n_periods) if self.feasible else None
        run = replace(self.run, clock=clock, progress=Progress())
        found = solve_mip(self._job._replace(run=run, start=start), DirectOptions(), refusing=False)
        self.offer(routed_schedule(found.shares, self._two_stage), "exact MIP")
        self.take_bound(found.bound)
