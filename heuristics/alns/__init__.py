"""The adaptive large neighbourhood search of Lamghari and Dimitrakopoulos (2015), G-2015-93."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from mineopt.core.errors import InputError
from mineopt.core.evaluation import evaluate
from mineopt.core.result import Found
from mineopt.core.run import Run
from mineopt.core.schedule import Shares
from mineopt.core.study import Study
from mineopt.core.types import Ints
from mineopt.decomposition.recourse import relax_two_stage
from mineopt.heuristics.alns.options import AlnsOptions
from mineopt.heuristics.alns.plan import Plan
from mineopt.heuristics.alns.start import fix_and_optimise
from mineopt.heuristics.alns.wheel import Wheel
from mineopt.heuristics.job import Job
from mineopt.heuristics.routed.rerouting import schedule_of, shares_of
from mineopt.heuristics.scheduling import bounding

__all__ = ["AlnsOptions", "Plan", "alns"]

BZ_SHARE, START_SHARE = 0.35, 0.5
WEIGHT_STRIDE, BETA_STRIDE = 5, 20
SHOW_SECONDS = 0.2


def alns(job: Job, options: AlnsOptions) -> Found:
    """The bound, the start and the search. The search makes no use of the LP."""
    study, problem, run = job.mine, job.two_stage(), job.run
    assert isinstance(study, Study)
    relaxed = relax_two_stage(problem, job.backend, bounding(run, BZ_SHARE), study.origin)
    run = run.share(reserve=min(3e-7 * problem.amounts[:, 0].size, 0.1 * run.clock.remaining))
    rng = np.random.default_rng(run.seed)
    plan = Plan(
        problem, schedule_of(job.start or Shares.nothing(study), problem), job.backend, run.clock
    )
    plan.dumps[:] = [place.is_dump for place in study.destinations.values()]
    if job.start is None:
        fix_and_optimise(plan, rng, run.share(START_SHARE), options.extraction, options.routing)
    best, operators = search(plan, rng, options, run, _Display(study, run), relaxed.bound)

    shares = shares_of(best, study.n_periods)
    evaluation = evaluate(study, shares)
    status = "time_limit" if run.clock.expired or relaxed.status == "time_limit" else "finished"
    if evaluation.feasible and problem.first_stage.within_gap(
        evaluation.objective, relaxed.bound, run.gap
    ):
        status = "optimal"
    return Found(
        shares,
        status,
        relaxed.bound,
        relaxed.bound,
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
            evaluation = evaluate(self._study, shares_of(best, self._study.n_periods))
            value = evaluation.objective if evaluation.feasible else None
            if value is not None:
                self._run.progress.keep(value, partial(shares_of, best, self._study.n_periods))
            self._scored, self._next_score = best, now + 20 * (clock.elapsed - now)
        self._next_line = now + SHOW_SECONDS
        self._run.progress.report("ALNS", detail, best=value)


def next_beta(beta: float, improving: int, least: int, most: int) -> float:
    """Halved if all of the last 20 iterations improved, doubled if none did."""
    return min(max(beta * 2 ** (1 - improving / 10), least), most)


def search(
    plan: Plan,
    rng: np.random.Generator,
    options: AlnsOptions,
    run: Run,
    show: Callable[[Ints, str], None],
    bound: float,
) -> tuple[Ints, xr.Dataset]:
    """Algorithm 1. Returns the best schedule and the operators' record."""
    first, by_clock = plan.problem.first_stage, options.weights == "clock"
    wheels = Wheel("destroy", options.destroy, by_clock), Wheel("repair", options.repair, by_clock)
    least, most = options.betas(plan.n_blocks)
    beta = float(least)
    temperature = options.temperature * first.value_unit
    noise = 1e-9 * first.value_unit
    value = best_value = plan.objective
    current, best, feasible = plan.snapshot(), plan.books.schedule(), plan.feasible
    improving = last_gain = 0
    plan.remember()

    for number in itertools.count(1):
        done = number - 1 == options.iterations or number - last_gain > options.patience
        if done or run.clock.expired or (feasible and first.within_gap(best_value, bound, run.gap)):
            break
        plan.beta = round(beta)
        for wheel in wheels:
            wheel.spin(plan, rng)
        if len(left := plan.removed):
            name = wheels[1].names[wheels[1].last]
            raise InputError(f"the repair operator {name} left block {left[0]} out of the schedule")
        plan.remember()
        gain = plan.objective - value
        if gain > noise:
            improving += 1
            for wheel in wheels:
                wheel.reward()
        if gain >= temperature * math.log(1 - rng.random()):
            current, value = plan.snapshot(), plan.objective
            if (plan.feasible, value - noise) > (feasible, best_value):
                best = plan.books.schedule()
                best_value = value
                feasible = plan.feasible
                last_gain = number
        else:
            plan.restore(current)

        temperature *= options.cooling
        for wheel in wheels if number % WEIGHT_STRIDE == 0 else ():
            wheel.reweigh()
        if number % BETA_STRIDE == 0:
            beta, improving = next_beta(beta, improving, least, most), 0
        show(best, f"iteration {number:,}, beta {plan.beta}")
    return best, xr.concat([wheel.record() for wheel in wheels], "operator")
