"""What the steps of a method share: the LP solution, the incumbent, and the bound."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.decomposition.bz.warm_start import WarmStart
from mineopt.heuristics.kernels.benches import Benches
from mineopt.heuristics.operators.descent import without_losing_tail
from mineopt.heuristics.operators.width_annealer import is_narrow
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.search.faces import Faces
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Ints
from mineopt.runtime.progress import Progress
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost, Meter, counting, spend

MET = 1e-6
"""A violation below this, in typical blocks, is rounding error."""


class Trial(NamedTuple):
    """A schedule's estimate, the work of all the runs that led to it, and their temperature."""

    estimate: float
    work: float
    temperature: float


class Incumbent(ABC):
    """Keeps the incumbent: the best schedule submitted, as judged by the evaluator.

    Until one is feasible, the `incumbent` is the one that breaks the hard limits least. An
    operator works on a `fork`, so every field is replaced and never changed in place.
    """

    benches: Benches | None = None
    """Where the mine has a width. The array problem knows nothing of that."""
    faces: Faces | None = None
    """The arcs that the `problem` has for faces. A feasible schedule need not keep them."""
    relaxed_bound: float | None = None
    """The bound as it was before the whole model, with its widths and faces, lowered it."""
    splits = False
    """Whether a block may be divided. The searches move whole blocks, and `split_blocks` then
    divides some. Their bounds hold either way, since they branch and cut on periods alone."""
    branches = True
    """Whether every solution mines each block in one period, as branch-and-cut assumes."""
    split: tuple[float, Any]
    """The objective and the answer of the best schedule with split blocks."""
    warm: WarmStart | None = None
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
        self.pool: list[tuple[float, Schedule]] = []
        """The best annealed schedules with their estimates, the best first."""
        self.lineage = Trial(-math.inf, 0.0, PARAMETERS.temperatures[0])
        self.reheat, self.stalls = 1.0, 0
        """A factor on that temperature for its next run, and how many in a row have not gained."""
        self.promise, self.forked_at = 0.0, 0
        """The share of its gap by which a fork has beaten the best trial that was no longer."""
        self.forget()

    @property
    def relaxed(self) -> Problem:
        """The problem whose LP is the bound."""
        return self.problem

    def as_relaxed(self, schedule: Schedule) -> Ints:
        """Return each block's assignment in the `relaxed` problem."""
        return schedule.assignment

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
        self.relaxed_bound = self.relaxed_bound if own.relaxed_bound is None else own.relaxed_bound
        self.run.progress.report(own.stage, bound=self.bound)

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
    def feasible(self) -> bool:
        return self.value > -math.inf

    @property
    def best_value(self) -> float:
        return max(self.value, self.split[0])

    @property
    def best_answer(self) -> Any:
        return self.split[1] if self.split[0] > self.value else self.answer(self.incumbent)

    @property
    def closed(self) -> bool:
        """Whether the best schedule is within the gap asked for."""
        return self.lp.problem.within_gap(self.best_value, self.bound, self.run.gap)

    @property
    def over(self) -> bool:
        return self.closed or self.run.clock.expired

    @abstractmethod
    def objective(self, schedule: Schedule) -> float:
        """By the independent evaluator; minus infinity if the schedule is not feasible."""

    @abstractmethod
    def answer(self, schedule: Schedule) -> Any:
        """The schedule in the form in which the method hands it back."""

    @abstractmethod
    def polished(self, schedule: Schedule, work: float) -> Schedule:
        """The schedule after about so much work on steps that only go uphill."""

    def submit(self, schedule: Schedule, stage: str, trial: Trial | None = None) -> float:
        """Update the incumbent. Returns the objective, or minus infinity if infeasible."""
        with counting(Meter()):  # as what the evaluator has cached is chance
            objective = self.objective(schedule)
        spend(self.scoring)
        if objective > self.value:
            self.incumbent, self.value, self._violation = schedule, objective, 0.0
            self.lineage = trial or self.lineage._replace(estimate=self.estimate(schedule))
            self._keep(stage)
        elif not self.feasible and (violation := self._judged(schedule)[1]) < self._violation:
            self.incumbent, self._violation = schedule, violation
        return objective

    def _keep(self, stage: str) -> None:
        if self.split[0] > self.value:
            self.run.progress.keep(self.split[0], partial(itemgetter(1), self.split))
        elif self.feasible:
            self.run.progress.keep(self.value, partial(self.answer, self.incumbent))
        if self.best_value > -math.inf:
            self.run.progress.report(stage, best=self.best_value)

    def offer(self, schedule: Schedule, work: float, temperature: float) -> bool:
        """Submit a schedule if it may be the best, and tell whether it deserves a longer run.

        It does if it is not the incumbent, but beats what others have reached in as much `work`.
        """
        trial, before = Trial(self.estimate(schedule), work, temperature), self.incumbent
        record = self._record(work)
        if work and trial.estimate > -math.inf:
            self.trials += (trial,)
            self._pool([(trial.estimate, schedule)])
        if trial.estimate > self.lineage.estimate or not self.feasible:
            if work:
                schedule = self.polished(schedule, PARAMETERS.rerouting_share * work)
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

    def _pool(self, more: list[tuple[float, Schedule]]) -> None:
        best = sorted(dict(self.pool + more).items(), key=lambda pair: -pair[0])
        self.pool = best[: PARAMETERS.pool]

    def estimate(self, schedule: Schedule) -> float:
        """Return the objective by the arrays, or minus infinity if they show a broken rule."""
        estimate, violation = self._judged(schedule)
        return estimate if violation <= MET else -math.inf

    def _judged(self, schedule: Schedule) -> tuple[float, float]:
        if self.benches and is_narrow(self.benches, self.problem, schedule):
            return -math.inf, math.inf
        return self.lp.fitted_to(schedule).judged(schedule)
