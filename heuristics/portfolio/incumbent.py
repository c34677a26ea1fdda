"""What the steps of a method share: the LP solution, the incumbent, and the bound."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np

from mineopt.backends import Backend, Status
from mineopt.decomposition.bz.conflict import explain
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.decomposition.lp import solve_relaxation
from mineopt.evaluation import worth
from mineopt.evaluation.evaluator import scoring_seconds
from mineopt.heuristics.kernels.benches import Benches
from mineopt.heuristics.operators.annealer import AnnealingRun, Rerouting
from mineopt.heuristics.operators.cone_order import ConeOrders
from mineopt.heuristics.operators.descent import local_search, without_losing_tail
from mineopt.heuristics.operators.exact import (
    Choices,
    count_variables,
    proven_infeasible,
    solve_exactly,
)
from mineopt.heuristics.operators.roundings import fit_capacities, proportional_rounding, toposort
from mineopt.heuristics.operators.whole_model import DirectOptions, solve_mip
from mineopt.heuristics.operators.width_annealer import (
    annealer_for,
    is_narrow,
    without_narrow_blocks,
)
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced, for_the_lp
from mineopt.mine.shares import Shares
from mineopt.models.size import COEFFICIENTS_PER_SECOND, model_size
from mineopt.problem.problem import Problem
from mineopt.results.verdict import CONTRADICTION
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ModelTooLargeError, NumericalError
from mineopt.runtime.formatting import money
from mineopt.runtime.progress import Progress
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost, Meter, counting, spend

INTEGERS_SHARE = 0.2
"""Of the time left, for an LP solution in which the integer columns are whole."""
MET = 1e-6
"""A violation below this, in typical blocks, is rounding error."""


class Trial(NamedTuple):
    """A schedule's estimate, the work of all the runs that led to it, and their temperature."""

    estimate: float
    work: float
    temperature: float


class Search(ABC):
    """Keeps the incumbent: the best schedule submitted, as judged by the evaluator.

    Until one is feasible, the `incumbent` is the one that breaks the hard limits least. An
    operator works on a `fork`, so every field is replaced and never changed in place.
    """

    benches: Benches | None = None
    """Where the mine has a width. The array problem knows nothing of that."""
    splits = False
    """Whether a block may be divided. The searches move whole blocks, and `split_blocks` then
    divides some. Their bounds hold either way, since they branch and cut on periods alone."""
    split: tuple[float, Any]
    """The objective and the answer of the best schedule with split blocks."""
    scoring = Cost.PROGRAM
    """The work of one evaluation."""

    def __init__(self, problem: Problem, backend: Backend, run: Run, origin: str) -> None:
        self.problem, self.backend, self.run, self.origin = problem, backend, run, origin
        self.relaxation = Relaxation("time_limit", math.inf, None, 0)
        self.bound, self.solved, self.lp_work = math.inf, False, 0.0
        self.guide: Fractional | None = None
        """The LP solution to round, with whole levels for any integer columns."""
        self.guides = self.followed = 0
        """How many of those there have been, and which one the `lp` has."""
        self.lp = LpSolution.of(problem, None)
        self.nodes: list[Fractional] = []
        self.timed = False
        """Set by a method that paces itself by the time limit, and so ends just short of it."""
        self.rng, self.stage = np.random.default_rng(run.seed), "rounding"
        self.trials: tuple[Trial, ...] = ()
        self.pool: list[tuple[float, Ints]] = []
        """The best annealed schedules with their estimates, the best first."""
        self.lineage = Trial(-math.inf, 0.0, PARAMETERS.temperatures[0])
        self.promise, self.forked_at = 0.0, 0
        """The share of its gap by which a fork has beaten the best trial that was no longer."""
        self.forget()

    def forget(self) -> None:
        self.incumbent, self.split = self.problem.nothing_mined(), (-math.inf, None)
        self.value, self._violation = -math.inf, math.inf

    def fork(self, run: Run, rng: np.random.Generator, stage: str) -> Self:
        """Return a copy for an operator. It shows its steps, and `absorb` its figures."""
        own, show = copy.copy(self), self.run.progress.report
        own.run = replace(run, progress=Progress(run.clock, lambda u: show(u.stage, u.detail)))
        own.backend, own.rng, own.stage = self.backend.twin(), rng, stage
        own.backend.threads, own.forked_at = 1, len(self.trials)
        show(stage)
        return own

    def absorb(self, own: Self) -> None:
        """Take whatever a fork has that is better."""
        if (own.value, -own._violation) > (self.value, -self._violation):
            self.incumbent, self.value, self.lineage = own.incumbent, own.value, own.lineage
            self._violation = own._violation
            self._keep(own.stage)
        if own.split[0] > self.best_value:
            self.split = own.split
            self._keep(own.stage)
        if own.followed > self.followed:
            self.lp, self.followed = own.lp, own.followed
        self.trials += own.trials[own.forked_at :]
        self._pool(own.pool)
        self.bound = min(self.bound, own.bound)
        self.run.progress.report(own.stage, bound=self.bound)

    def relax(self, share: float) -> None:
        """Solve the LP at one go, in a share of the time."""
        self.submit(self.problem.nothing_mined(), "rounding")
        found = solve_relaxation(
            self.problem, self.backend, for_the_lp(self.run, share), self.origin
        )
        self.run.progress.finish("LP", found.bound)
        whole = found.with_integers
        self.take_relaxation(
            found, whole(self.run.share(INTEGERS_SHARE)) if whole else found.solution
        )
        self.follow_the_lp()

    def take_relaxation(self, relaxation: Relaxation, guide: Fractional | None) -> None:
        self.relaxation, self.bound = relaxation, min(self.bound, relaxation.bound)
        self.guide, self.guides, self.solved = guide or self.guide, self.guides + 1, True

    def follow_the_lp(self) -> None:
        """Bring the `lp` up to date, which in a large mine is too slow for every iteration."""
        if self.followed < self.guides:
            spend(self.problem.n_blocks * (Cost.SORTED + Cost.CELL * self.problem.n_assignments))
            self.lp, self.followed = LpSolution.of(self.problem, self.guide), self.guides

    def seed(self) -> int:
        return int(self.rng.integers(2**63))

    @property
    def guided(self) -> bool:
        return self.guides > 0

    @property
    def one_stage(self) -> Problem | None:
        """The problem for a MIP over the blocks' assignments."""
        return self.problem

    @property
    def feasible(self) -> bool:
        return self.value > -math.inf

    @property
    def best_value(self) -> float:
        return max(self.value, self.split[0])

    @property
    def best_answer(self) -> Any:
        return self.split[1] if self.split[0] > self.value else self.answer(self.incumbent)

    def split_blocks(self, schedule: Ints, clock: Clock) -> None:
        """Keep a schedule's periods and find the best shares of its blocks, if they may split."""
        return

    @property
    def closed(self) -> bool:
        """Whether the best schedule is within the gap asked for."""
        return self.lp.problem.within_gap(self.best_value, self.bound, self.run.gap)

    @property
    def over(self) -> bool:
        return self.closed or self.run.clock.expired

    @abstractmethod
    def objective(self, schedule: Ints) -> float:
        """By the independent evaluator; minus infinity if the schedule is not feasible."""

    @abstractmethod
    def answer(self, schedule: Ints) -> Any:
        """The schedule in the form in which the method hands it back."""

    def submit(self, schedule: Ints, stage: str, trial: Trial | None = None) -> float:
        """Update the incumbent. Returns the objective, or minus infinity if infeasible."""
        with counting(Meter()):  # as what the evaluator has cached is chance
            objective = self.objective(schedule)
        spend(self.scoring)
        if objective > self.value:
            self.incumbent, self.value, self._violation = schedule, objective, 0.0
            self.lineage = trial or self.lineage._replace(estimate=objective)
            self._keep(stage)
        elif not self.feasible and (violation := self._judged(schedule)[1]) < self._violation:
            self.incumbent, self._violation = schedule, violation
        return objective

    def _keep(self, stage: str) -> None:
        if self.split[0] > self.value:
            self.run.progress.keep(self.split[0], partial(itemgetter(1), self.split))
        elif self.feasible:
            self.run.progress.keep(self.value, partial(self.answer, self.incumbent))
        self.run.progress.report(
            stage, best=self.best_value if self.best_value > -math.inf else None
        )

    def offer(self, schedule: Ints, work: float, temperature: float) -> bool:
        """Submit a schedule if it may be the best, and tell whether it deserves a longer run.

        It does if it is not the incumbent, but beats what others have reached in as much `work`.
        """
        trial, before = Trial(self.estimate(schedule), work, temperature), self.incumbent
        record = self._record(work)
        if work and trial.estimate > -math.inf:
            self.trials += (trial,)
            self._pool([(trial.estimate, schedule)])
        if trial.estimate > self.lineage.estimate or not self.feasible:
            schedule = (
                self.polished(schedule, PARAMETERS.rerouting_share * work) if work else schedule
            )
            self.submit(without_losing_tail(self.lp, schedule), self.stage, trial)
        if self.incumbent is not before or not trial.estimate > record:
            return False
        if work and math.isfinite(record):
            gain = trial.estimate - record
            self.promise = max(self.promise, gain / max(self.bound - record, gain))
        return True

    def _record(self, work: float) -> float:
        """Return the best estimate for so much work, between the trials on either side of it."""
        if not (work and (trials := sorted(self.trials, key=lambda each: each.work))):
            return -math.inf
        estimates, works, _ = np.transpose(trials)
        return float(np.interp(math.log(work), np.log(works), np.maximum.accumulate(estimates)))

    def _pool(self, more: list[tuple[float, Ints]]) -> None:
        best = sorted(dict(self.pool + more).items(), key=lambda pair: -pair[0])
        self.pool = best[: PARAMETERS.pool]

    def estimate(self, schedule: Ints) -> float:
        """Return the objective by the arrays, or minus infinity if they show a broken rule."""
        estimate, violation = self._judged(schedule)
        return estimate if violation <= MET else -math.inf

    def _judged(self, schedule: Ints) -> tuple[float, float]:
        if self.benches and is_narrow(self.benches, self.problem, schedule):
            return -math.inf, math.inf
        return self.lp.fitted_to(schedule).judged(schedule)

    @property
    def n_variables(self) -> int:
        """Those of the whole MIP."""
        return count_variables(self.lp.problem)

    def first_stage(self, lp: LpSolution) -> LpSolution:
        """Return the part of an LP solution that a rounding settles."""
        return lp

    def routed(self, schedule: Ints) -> Ints:
        """Complete a rounding, or a schedule of groups, with a routing that suits the blocks."""
        return schedule

    def rounded(self, lp: LpSolution, spreads: Sequence[float | None]) -> Ints:
        """Return the best rounding, by cones with these spreads or, for None, by the LP's order."""
        first, orders = self.first_stage(lp), ConeOrders(lp.problem, lp.duals)
        found: list[Ints] = []
        for spread in spreads:
            if found and self.over:
                break
            own = first
            if spread is not None:
                own = first.in_order(orders.draw(lp, self.rng, self.run.clock, spread))
            found += [proportional_rounding(own, self.rng), toposort(own)]
        return self.routed(max(found, key=partial(self.outlook, lp, orders)))

    def outlook(self, lp: LpSolution, orders: ConeOrders, rounding: Ints) -> float:
        """Return a value by which to choose among roundings that are yet to be annealed."""
        return lp.estimate(rounding)

    def anneal(self, start: Ints, temperature: float, work: float, mends: bool = False) -> Ints:
        """Return the result of one run, cut to the capacities and the widths if need be."""
        run = AnnealingRun(temperature, work, self.seed())
        run = run._replace(width_penalty=PARAMETERS.mending) if mends else run
        clock = self.run.clock.share(1 - PARAMETERS.rerouting_share * bool(self.benches))

        def show(done: float) -> None:
            self.run.progress.report(self.stage, f"annealing {done:.0%}")

        annealer = annealer_for(self.benches)(self.lp.fitted_to(start), start, run, clock, show)
        if (found := annealer.anneal()) is not None:
            return (
                self.rerouted(found, PARAMETERS.rerouting_share * work) if self.benches else found
            )
        found = annealer.state.schedule()
        if self.benches and not (mends or self.over):
            cool = min(PARAMETERS.cool_temperatures)
            return self.anneal(found, cool, PARAMETERS.mending_share * work, mends=True)
        return self.widened(self.fitted(found))

    def fitted(self, schedule: Ints) -> Ints:
        """Return a schedule cut to the hard capacities."""
        return fit_capacities(self.lp.fitted_to(schedule), schedule)

    def widened(self, schedule: Ints) -> Ints:
        benches = self.benches
        return without_narrow_blocks(benches, self.problem, schedule) if benches else schedule

    def rerouted(self, schedule: Ints, work: float) -> Ints:
        """Return a schedule with the same periods, and destinations that are no worse."""
        lp = self.lp.fitted_to(schedule)
        if lp.problem.n_assignments == lp.problem.n_periods and not lp.problem.second_stage:
            return schedule
        run = AnnealingRun(min(PARAMETERS.cool_temperatures), work, self.seed())
        found = Rerouting(lp, schedule, run, self.run.clock, None).anneal()
        return schedule if found is None else max(schedule, found, key=self.estimate)

    def polished(self, schedule: Ints, work: float) -> Ints:
        """Return a schedule that is improved by single moves, in about so much work."""
        clock = self.run.clock.for_work(work + PARAMETERS.least_work)
        return (
            schedule if self.benches else local_search(self.lp.fitted_to(schedule), schedule, clock)
        )

    def close(self) -> None:
        """Give the incumbent's periods their best destinations, in the work that was kept back."""
        if self.splits:
            self.split_blocks(self.incumbent, self.run.clock)
        elif self.benches:
            self.offer(self.rerouted(self.incumbent, self.closing / 2), *self.lineage[1:])
        elif not self.lineage.work:  # a run of annealing has done so
            self.submit(self.polished(self.incumbent, self.closing), "rerouting")

    @property
    def closing(self) -> float:
        """The work that is kept back for `close`, and for scoring the last calls' schedules."""
        a_block = Cost.SPLIT if self.splits else PARAMETERS.work_a_block * bool(self.benches)
        return 2 * self.scoring + a_block * self.problem.n_blocks + self.splits / 3

    def solve_mip(self, clock: Clock) -> None:
        """Give the whole problem to the backend, for a better schedule and a tighter bound."""
        problem = self.problem
        self.run.progress.report("exact MIP")
        start = self.incumbent if self.feasible else None
        run = replace(self.run, clock=clock)
        exact = solve_exactly(problem, self.backend, run, start, split=self.splits)
        if exact.status is Status.INFEASIBLE:
            if self.best_value > -math.inf:  # only at the edge of the solver's tolerance
                return
            raise explain(
                problem.rows,
                self.origin,
                lambda rows, run: proven_infeasible(
                    replace(problem, rows=rows), self.backend, run, self.splits
                ),
                self.run,
                what="schedule" if self.splits else "whole-block schedule",
            )
        if exact.schedule is not None:
            self.submit(exact.schedule, "exact MIP")
            self.split_blocks(exact.schedule, self.run.clock)
        self.take_bound(exact.bound)

    def take_bound(self, bound: float) -> None:
        """Take a MIP solver's bound, unless the incumbent disproves it."""
        value = self.best_value
        if value > -math.inf and not self.lp.problem.within_gap(bound, value, CONTRADICTION):
            warn(
                "%s gave a bound of %s, below a feasible schedule's %s; that bound is not used",
                self.backend.name,
                money(bound),
                money(value),
            )
            return
        self.bound = min(self.bound, max(bound, value))
        self.run.progress.report("exact MIP", bound=self.bound)


class MineSearch(Search):
    """A search for a mine's schedule, which has been given the job's start."""

    def __init__(self, job: Job, reduced: Reduced) -> None:
        self.job, self.reduced, self.splits = job, reduced, job.mine.splits
        self.benches = Benches.of(job.mine, reduced.kept, reduced.problem.n_blocks)
        self.scoring = 10 * Cost.PROGRAM + scoring_seconds(job.mine) / 3
        super().__init__(reduced.problem, job.backend, job.run, job.mine.origin)
        if job.start is not None:
            self.submit(reduced.schedule(job.start), "start")
            self._submit_split(job.start, "start")

    def objective(self, schedule: Ints) -> float:
        return worth(self.job.formulation.evaluate(self.job.mine, self.answer(schedule)))

    def answer(self, schedule: Ints) -> Shares:
        return self.reduced.shares(schedule)

    def split_blocks(self, schedule: Ints, clock: Clock) -> None:
        if not self.splits or clock.expired:
            return
        choices = Choices.within_periods(self.problem, schedule)
        if not choices.may.any(axis=1).all():  # a block is mined before its release
            return
        self.run.progress.report("splitting blocks")
        run = replace(self.run, clock=clock)
        try:
            exact = solve_exactly(self.problem, self.backend, run, choices=choices, split=True)
        except (ModelTooLargeError, NumericalError) as error:
            warn("left the blocks whole: %s", error)
            return
        if exact.fractions is not None:
            self._submit_split(self.reduced.split_shares(exact.fractions), "splitting blocks")

    def _submit_split(self, shares: Shares, stage: str) -> None:
        if not self.splits:
            return
        objective = worth(self.job.formulation.evaluate(self.job.mine, shares))
        if objective > self.best_value:
            self.split = objective, shares
            self._keep(stage)

    def solve_mip(self, clock: Clock) -> None:
        """Only the Pyomo model has the widths, and the variables of a second stage."""
        if not (self.benches or self.problem.second_stage):
            return super().solve_mip(clock)
        building = model_size(self.job.mine, "by")[1] / COEFFICIENTS_PER_SECOND
        if building > self.run.clock.room:
            return None
        spend(building)
        self.run.progress.report("exact MIP")
        start = self.reduced.shares(self.incumbent) if self.feasible else None
        run = replace(self.run, clock=clock, progress=Progress())
        found = solve_mip(self.job._replace(run=run, start=start), DirectOptions(), refusing=False)
        self.submit(self.reduced.schedule(found.shares), "exact MIP")
        self._submit_split(found.shares, "exact MIP")
        return self.take_bound(found.bound)
