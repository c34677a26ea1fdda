"""`alns`: the bound, the paper's start, and its search."""

from dataclasses import replace
from functools import partial

import numpy as np

from mineopt.decomposition.lp import solve_relaxation
from mineopt.evaluation import worth
from mineopt.evaluation.evaluator import scoring_seconds
from mineopt.heuristics.papers.alns.options import AlnsOptions
from mineopt.heuristics.papers.alns.plan import Checkpoint, Plan
from mineopt.heuristics.papers.alns.search import destroy_and_repair
from mineopt.heuristics.papers.alns.start import fix_and_optimise
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.shares import Shares
from mineopt.models.formulation import Formulation
from mineopt.runtime.run import Run

LP_SHARE, BOUND_SHARE, START_SHARE = 0.45, 0.2, 0.5
"""Shares of the time then left. The LP gets the second where it only gives the bound."""
LP_GAP = 2e-3
"""The gap at which the LP stops under a time limit, as its last digits take most of the time."""
SHOW_SECONDS = 0.2
SCORING_SHARE = 0.05
"""The largest share of the time that goes into scoring the incumbent for the display."""


def alns(job: Job, options: AlnsOptions) -> Found:
    reduced, mine = Reduced.of(job), job.mine
    extraction = options.extraction or ("mip" if options.as_printed else "lp")
    gap = max(job.run.gap, LP_GAP) if job.run.clock.ends else job.run.gap
    bounding = replace(job.run, gap=gap).share(LP_SHARE if extraction == "lp" else BOUND_SHARE)
    problem = reduced.problem
    relaxed = solve_relaxation(
        problem, job.backend, bounding, mine.origin, warm=reduced.warm_start()
    )
    job.run.progress.finish("LP", relaxed.bound)
    run = job.run.wrapping_up(2 * scoring_seconds(mine))
    rng = np.random.default_rng(run.seed)
    start = reduced.schedule(job.start or Shares.nothing(mine))
    # The paper has no extra columns; they stay where the LP or the start has them.
    solution = relaxed.with_integers(run) if relaxed.with_integers else relaxed.solution
    lp = LpSolution.of(problem, solution)
    lp = lp if job.start is None else lp.fitted_to(start)
    plan = Plan(mine, lp, start, job.backend, run.clock)
    plan.most_rerouted = plan.n_periods if options.as_printed else 1
    if job.start is None:
        extraction = "mip" if extraction == "lp" and not relaxed.solution else extraction
        fix_and_optimise(plan, rng, run.share(START_SHARE), extraction, options.routing, lp)
    first = reduced.shares(plan.state.schedule())
    run.progress.finish("start", worth(job.formulation.evaluate(mine, first)))
    show = _Display(reduced, job.formulation, run)
    incumbent, operators = destroy_and_repair(plan, rng, options, run, show, relaxed.bound)
    shares = reduced.shares(incumbent)
    run.progress.finish("ALNS", value := worth(job.formulation.evaluate(mine, shares)))
    closed = problem.within_gap(value, relaxed.bound, run.gap)
    return Found(
        shares,
        search_status(closed, run.clock.expired or relaxed.status == "time_limit"),
        relaxed.bound,
        relaxed.lp_bound,
        operators=operators,
        prices=relaxed.prices(problem),
    )


class _Display:
    """Shows progress, with the evaluator's score of the incumbent while that costs little."""

    def __init__(self, reduced: Reduced, formulation: Formulation, run: Run) -> None:
        self._reduced, self._evaluate, self._run = reduced, formulation.evaluate, run
        self._scored = -1
        self._next_line = self._next_score = 0.0

    def __call__(self, best: Checkpoint, detail: str) -> None:
        clock, value = self._run.clock, None
        if (now := clock.elapsed) < self._next_line:
            return
        if best.saves != self._scored and now >= self._next_score:
            incumbent = best.schedule()
            evaluation = self._evaluate(self._reduced.mine, self._reduced.shares(incumbent))
            value = evaluation.objective if evaluation.feasible else None
            if value is not None:
                self._run.progress.keep(value, partial(self._reduced.shares, incumbent))
            self._scored, self._next_score = best.saves, now + (clock.elapsed - now) / SCORING_SHARE
        self._next_line = now + SHOW_SECONDS
        self._run.progress.report("ALNS", detail, best=value)
