"""What the steps of a method share: the LP solution, the incumbent, and the bound."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from mineopt.backends import Backend, Status
from mineopt.decomposition.bz.conflict import explain
from mineopt.decomposition.bz.integers import has_integers
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.evaluation import worth
from mineopt.heuristics.kernels.benches import Benches
from mineopt.heuristics.operators.annealer import AnnealingRun, Rerouting
from mineopt.heuristics.operators.cone_order import ConeOrders
from mineopt.heuristics.operators.descent import local_search
from mineopt.heuristics.operators.exact import (
    Choices,
    count_variables,
    proven_infeasible,
    solve_exactly,
)
from mineopt.heuristics.operators.roundings import fit_capacities, proportional_rounding, toposort
from mineopt.heuristics.operators.whole_model import DirectOptions, solve_mip
from mineopt.heuristics.operators.width_annealer import annealer_for
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.shares import Shares
from mineopt.problem.problem import Problem
from mineopt.results.verdict import CONTRADICTION
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ModelTooLargeError, NumericalError
from mineopt.runtime.formatting import money
from mineopt.runtime.progress import Progress
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn

INTEGERS_SHARE = 0.2
"""Of the time left, for an LP solution in which the integer columns are whole."""
LOCAL_SEARCH_SHARE = 0.05
"""Of the time left, for improving one rounding."""
REROUTING_SHARE, REROUTING_TEMPERATURE = 0.04, 0.03
"""The share of a run under a width that settles the destinations, and how hot that starts."""


class Search(ABC):
    """Keeps the incumbent: the best schedule submitted, as judged by the evaluator.

    Until one is feasible, the `incumbent` is the one that breaks the hard limits least.
    """

    move_cost = 1.0
    """About how many times longer than usual a move of the annealing takes."""
    benches: Benches | None = None
    """Where the mine has a width. The array problem knows nothing of that."""
    splits = False
    """Whether a block may be divided. The searches move whole blocks, and `split_blocks` then
    divides some. Their bounds hold either way, since they branch and cut on periods alone."""
    split: tuple[float, Any] = (-math.inf, None)
    """The objective and the answer of the best schedule with split blocks."""

    def __init__(
        self, problem: Problem, relaxation: Relaxation, backend: Backend, run: Run, origin: str
    ) -> None:
        self.problem, self.backend, self.run, self.origin = problem, backend, run, origin
        self.bound, self.solution = relaxation.bound, relaxation.solution
        """The LP solution, with whole levels for any integer columns."""
        self.relaxed = relaxation.solution if relaxation.status == "optimal" else None
        """The LP's own solution, for dives and branching, if it was solved to the end."""
        self.cuts = relaxation.cuts
        if relaxation.with_integers and has_integers(problem):
            run.progress.report("integers")
            self.solution = relaxation.with_integers(run.share(INTEGERS_SHARE))
        self.lp = LpSolution.of(problem, self.solution)
        self.lp_seconds = 0.0
        self.timed = False
        """Set by a method that paces itself by the time limit, and so ends just short of it."""
        self.rng = np.random.default_rng(self.run.seed)
        self.incumbent, self.value, self._violation = (
            self.problem.nothing_mined(),
            -math.inf,
            math.inf,
        )
        self.submit(self.incumbent, "rounding")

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

    def submit(self, schedule: Ints, stage: str) -> float:
        """Update the incumbent. Returns the objective, or minus infinity if infeasible."""
        if (objective := self.objective(schedule)) > -math.inf:
            if objective > self.value:
                self.incumbent, self.value = schedule, objective
                self.run.progress.keep(objective, partial(self.answer, schedule))
            self.run.progress.report(stage, best=self.value)
            return objective
        if not self.feasible and (violation := self.violation(schedule)) < self._violation:
            self.incumbent, self._violation = schedule, violation
        return -math.inf

    @property
    def n_variables(self) -> int:
        """Those of the whole MIP."""
        return count_variables(self.lp.problem)

    def violation(self, schedule: Ints) -> float:
        """How far a schedule is outside the hard limits, in typical blocks."""
        problem = self.lp.fitted_to(schedule).problem
        return float((problem.rows.violation(problem.activity(schedule)) / problem.row_unit).sum())

    def roundings(self, quick: bool = False) -> list[Ints]:
        """Schedules to start from."""
        starts = [toposort(self.lp), proportional_rounding(self.lp, self.rng)]
        starts.append(self.cone_rounding(self.rng))
        if quick:
            return starts
        share = partial(self.run.clock.share, LOCAL_SEARCH_SHARE)
        return self.run.map(lambda start: local_search(self.lp, start, share()), starts)

    def cone_rounding(self, rng: np.random.Generator, spread: float = 0.0) -> Ints:
        """With the blocks in an order of whole cones. Safe on any thread."""
        lp = self.lp.in_order(self.cone_orders.draw(self.lp, rng, self.run.clock, spread))
        return max(proportional_rounding(lp, rng), toposort(lp), key=self.lp.estimate)

    def rounding_value(self, rounding: Ints) -> float:
        """For choosing among roundings that are yet to be annealed. Safe on any thread."""
        return self.lp.estimate(rounding)

    @cached_property
    def cone_orders(self) -> ConeOrders:
        return ConeOrders(self.lp.problem, self.lp.duals)

    def routed(self, schedule: Ints) -> Ints:
        """A schedule of groups of blocks, with a routing that suits the blocks themselves."""
        return schedule

    def anneal(
        self,
        start: Ints,
        run: AnnealingRun,
        clock: Clock,
        show: Callable[[float], None] | None = None,
        polish: bool = True,
    ) -> Ints:
        """One run, cut to capacity if it ends above, and then polished. Safe on any thread."""
        lp = self.lp.fitted_to(start)
        reroutes = self.benches and lp.problem.n_assignments > lp.problem.n_periods
        moving = clock.share(1 - REROUTING_SHARE) if reroutes else clock
        annealer = annealer_for(self.benches)(lp, start, run, moving, show)
        schedule = annealer.anneal()
        if self.benches:  # the steps below move single blocks
            schedule = annealer.state.schedule() if schedule is None else schedule
            return self._rerouted(schedule, run, clock) if reroutes else schedule
        if schedule is None:
            schedule = annealer.state.schedule()
            schedule = fit_capacities(lp.fitted_to(schedule), schedule)
        return local_search(lp.fitted_to(schedule), schedule, clock) if polish else schedule

    def _rerouted(self, schedule: Ints, after: AnnealingRun, clock: Clock) -> Ints:
        """Return the schedule with better destinations, which moves of patches leave unsettled."""
        lp = self.lp.fitted_to(schedule)
        run = AnnealingRun(REROUTING_TEMPERATURE, REROUTING_SHARE * after.tries, after.seed)
        found = Rerouting(lp, schedule, run, clock, None).anneal()
        if found is None or (
            lp.estimate(found) < lp.estimate(schedule) and not self.violation(schedule)
        ):
            return schedule
        return found

    def try_mip(self, clock: Clock) -> None:
        """`solve_mip`, as one step among others: a solver that fails on it earns a warning."""
        try:
            self.solve_mip(clock)
        except (ModelTooLargeError, NumericalError) as error:
            warn("skipped the exact MIP step: %s", error)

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

    def __init__(self, job: Job, reduced: Reduced, relaxation: Relaxation) -> None:
        self.job, self.reduced, self.splits = job, reduced, job.mine.splits
        self.benches = Benches.of(job.mine, reduced.kept, reduced.problem.n_blocks)
        super().__init__(reduced.problem, relaxation, job.backend, job.run, job.mine.origin)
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
            self.run.progress.keep(objective, lambda: shares)
            self.run.progress.report(stage, best=objective)

    def solve_mip(self, clock: Clock) -> None:
        """Only the Pyomo model has the widths, and the variables of a second stage."""
        if not (self.benches or self.problem.second_stage):
            return super().solve_mip(clock)
        self.run.progress.report("exact MIP")
        start = self.reduced.shares(self.incumbent) if self.feasible else None
        run = replace(self.run, clock=clock, progress=Progress())
        found = solve_mip(self.job._replace(run=run, start=start), DirectOptions(), refusing=False)
        self.submit(self.reduced.schedule(found.shares), "exact MIP")
        self._submit_split(found.shares, "exact MIP")
        return self.take_bound(found.bound)
