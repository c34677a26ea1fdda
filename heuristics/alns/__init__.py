"""The adaptive large neighbourhood search of Lamghari and Dimitrakopoulos (2015), G-2015-93."""

from functools import partial

import numpy as np

from mineopt.core.evaluation import evaluate, worth
from mineopt.core.result import Found, search_status
from mineopt.core.run import Run
from mineopt.core.schedule import Shares
from mineopt.core.study import Study
from mineopt.core.types import Ints
from mineopt.decomposition.recourse import relax_two_stage
from mineopt.heuristics.alns.options import AlnsOptions
from mineopt.heuristics.alns.plan import Plan
from mineopt.heuristics.alns.search import destroy_and_repair
from mineopt.heuristics.alns.start import fix_and_optimise
from mineopt.heuristics.job import Job
from mineopt.heuristics.routed.schedules import routed_schedule, routed_shares
from mineopt.heuristics.scheduling import bounding

__all__ = ["AlnsOptions", "Plan", "alns"]

BZ_SHARE, START_SHARE = 0.35, 0.5
SHOW_SECONDS = 0.2


def alns(job: Job, options: AlnsOptions) -> Found:
    """The bound, the start and the search. The search makes no use of the LP."""
    study, problem, run = job.mine, job.two_stage(), job.run
    assert isinstance(study, Study)
    relaxed = relax_two_stage(problem, job.backend, bounding(run, BZ_SHARE), study.origin)
    run = run.share(reserve=min(3e-7 * problem.amounts[:, 0].size, 0.1 * run.clock.remaining))
    rng = np.random.default_rng(run.seed)
    plan = Plan(
        problem,
        routed_schedule(job.start or Shares.nothing(study), problem),
        job.backend,
        run.clock,
    )
    plan.dumps[:] = [place.is_dump for place in study.destinations.values()]
    if job.start is None:
        fix_and_optimise(plan, rng, run.share(START_SHARE), options.extraction, options.routing)
    best, operators = destroy_and_repair(
        plan, rng, options, run, _Display(study, run), relaxed.bound
    )

    shares = routed_shares(best, study.n_periods)
    evaluation = evaluate(study, shares)
    closed = problem.first_stage.within_gap(worth(evaluation), relaxed.bound, run.gap)
    status = search_status(closed, run.clock.expired or relaxed.status == "time_limit")
    return Found(
        shares,
        status,
        relaxed.bound,
        relaxed.lp_bound,
        operators=operators,
        prices=relaxed.prices(problem),
    )


class _Display:
    """Shows progress, with the evaluator's score of the best schedule while that costs little."""

    def __init__(self, study: Study, run: Run) -> None:
        self._study, self._run = study, run
        self._scored: Ints | None = None
        self._next_line = self._next_score = 0.0

    def __call__(self, best: Ints, detail: str) -> None:
        clock, value = self._run.clock, None
        if (now := clock.elapsed) < self._next_line:
            return
        if best is not self._scored and now >= self._next_score:
            evaluation = evaluate(self._study, routed_shares(best, self._study.n_periods))
            value = evaluation.objective if evaluation.feasible else None
            if value is not None:
                self._run.progress.keep(value, partial(routed_shares, best, self._study.n_periods))
            self._scored, self._next_score = best, now + 20 * (clock.elapsed - now)
        self._next_line = now + SHOW_SECONDS
        self._run.progress.report("ALNS", detail, best=value)
