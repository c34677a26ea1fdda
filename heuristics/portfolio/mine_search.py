"""The search of a mine, whose schedules the formulation's evaluator scores."""

from dataclasses import replace

from mineopt.evaluation import worth
from mineopt.evaluation.evaluator import scoring_seconds
from mineopt.heuristics.kernels.benches import Benches
from mineopt.heuristics.operators.exact import Choices, solve_exactly
from mineopt.heuristics.operators.whole_model import DirectOptions, solve_mip
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.preparation import traced
from mineopt.mine.shares import Shares
from mineopt.models.size import model_size
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ModelTooLargeError, NumericalError
from mineopt.runtime.progress import Progress
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost, spend


class MineSearch(Search):
    """A search for a mine's schedule, which has been given the job's start."""

    def __init__(self, job: Job, reduced: Reduced) -> None:
        self.job, self.reduced, self.splits = job, reduced, job.mine.splits
        self.benches = Benches.of(job.mine, reduced.kept, reduced.problem.n_blocks)
        self.warm, self.faces = reduced.warm_start(), reduced.faces
        self.scoring = 10 * Cost.PROGRAM + scoring_seconds(job.mine) / 3
        super().__init__(reduced.problem, job.backend, job.run, job.mine.origin)
        if job.start is not None:
            self.submit(reduced.schedule(job.start), "start")
            self._submit_split(job.start, "start")

    @property
    def relaxed(self) -> Problem:
        return self.reduced.relaxed or self.problem

    def objective(self, schedule: Schedule) -> float:
        return worth(self.job.formulation.evaluate(self.job.mine, self.answer(schedule)))

    def answer(self, schedule: Schedule) -> Shares:
        return self.reduced.shares(schedule)

    def with_link_shares(self, shares: Shares) -> Shares:
        """Give a plan for the blocks its best link shares, if the mine has any."""
        return shares

    def held_for(self, schedule: Schedule) -> Problem:
        """Return the linear problem in which a schedule has its value."""
        return self.problem

    def split_blocks(self, schedule: Schedule, clock: Clock) -> None:
        if not self.splits or clock.expired:
            return
        choices = Choices.within_periods(self.problem, schedule)
        if not choices.may.any(axis=1).all():  # a block is mined before its release
            return
        self.run.progress.report("splitting blocks")
        run = replace(self.run, clock=clock)
        try:
            exact = solve_exactly(
                self.held_for(schedule), self.backend, run, choices=choices, split=True
            )
        except (ModelTooLargeError, NumericalError) as error:
            warn("left the blocks whole: %s", error)
            return
        if exact.fractions is not None:
            shares = self.reduced.split_shares(exact.fractions)
            self._submit_split(
                shares._replace(link_shares=schedule.link_shares), "splitting blocks"
            )

    def _submit_split(self, shares: Shares, stage: str) -> None:
        if not self.splits:
            return
        objective = worth(self.job.formulation.evaluate(self.job.mine, shares))
        if objective > self.best_value:
            self.split = objective, shares
            self._keep(stage)

    def solve_mip(self, clock: Clock) -> None:
        """Only the whole model has the widths, the faces, and the variables of a second stage."""
        if not (self.benches or self.faces or self.problem.second_stage):
            return super().solve_mip(clock)
        return self.solve_whole_model(clock)

    def solve_whole_model(self, clock: Clock) -> None:
        presolving = Cost.PRESOLVED * model_size(self.job.mine, "by")[1]
        if presolving > self.run.clock.room:
            return
        spend(presolving)
        self.run.progress.report("exact MIP")
        start = self.reduced.shares(self.incumbent) if self.feasible else None
        run = replace(self.run, clock=clock, progress=Progress())
        found = solve_mip(
            self.job._replace(mine=traced(self.job.mine), run=run, start=start),
            DirectOptions(),
            refusing=False,
        )
        self.submit(self.reduced.schedule(found.shares), "exact MIP")
        self._submit_split(found.shares, "exact MIP")
        self.relaxed_bound = self.bound if self.relaxed_bound is None else self.relaxed_bound
        self.take_bound(found.bound)
