"""The search of a linear model that comes with no mine."""

import math
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend, Status
from mineopt.backends.completion import with_best_rest
from mineopt.backends.linear import LinearModel
from mineopt.backends.verification import broken_part
from mineopt.decomposition.structure.detection import Detected
from mineopt.heuristics.operators.whole_model import valid_bound
from mineopt.heuristics.portfolio.bounding import WholeMip
from mineopt.heuristics.portfolio.operator import Call, Operator
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import BackendError, NumericalError
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost, meter, spend

AHEAD = 10
"""No thread does so many units of work in a second."""
WINDOW_PRICE = 100
"""The factor by which the searches raise the price of leaving a time window."""


def objective_of(model: LinearModel, x: Floats | None) -> float:
    """Return a solution's objective, or minus infinity unless it keeps all the model's rows."""
    if x is None or broken_part(model.program, x):
        return -math.inf
    return float(model.program.value @ x + model.program.offset)


class ModelSearch(Search):
    """A search on a linear model, whose own rows judge every solution."""

    def __init__(
        self,
        model: LinearModel,
        detected: Detected,
        start: Floats | None,
        backend: Backend,
        run: Run,
    ) -> None:
        self.model, self.detected = model, detected
        self.splits, self.branches = detected.splits, detected.has_whole_periods
        self.scoring += Cost.COEFFICIENT * model.program.matrix.nnz / 10
        super().__init__(detected.problem, backend, run, model.origin)
        if start is not None:
            self._submit_solution(start, "start")

    def objective(self, schedule: Schedule) -> float:
        return objective_of(self.model, self.answer(schedule))

    def answer(self, schedule: Schedule) -> Floats | None:
        return self.detected.point(self.detected.shares_of(schedule))

    def follow_the_lp(self) -> None:
        """A window's row is never slack, so a price that no move outweighs is a dual too."""
        before = self.lp
        super().follow_the_lp()
        if self.lp is not before and len(rows := self.detected.windows):
            duals, sign = self.lp.duals.copy(), np.where(self.problem.rows.hard_upper[rows], 1, -1)
            duals[rows] = sign * WINDOW_PRICE * (np.abs(duals[rows]) + self.problem.value_unit)
            self.lp = replace(self.lp, duals=duals)

    def split_blocks(self, schedule: Schedule, clock: Clock) -> None:
        """Hold the integers that the schedule settles, and solve for all the other variables."""
        if not self.splits or clock.expired:
            return
        self.run.progress.report("splitting blocks")
        program = self.model.program
        x, settled = self.detected.integers(self.detected.shares_of(schedule))
        assert program.integer is not None
        held = settled & program.integer
        try:
            self._keep_split(
                with_best_rest(program, x * held, ~held, limit=clock), "splitting blocks"
            )
        except NumericalError as error:
            warn("left the blocks whole: %s", error)

    def solve_mip(self, clock: Clock) -> None:
        """Only the model itself can mine a block over several periods."""
        return super().solve_mip(clock) if self.branches else self.solve_model(clock)

    def solve_model(self, clock: Clock) -> None:
        """Give the backend the model as its author wrote it."""
        self.run.progress.report("exact MIP")
        start = self.best_answer if self.best_value > -math.inf else None
        outcome = self.model.solve(self.backend, clock, self.run.gap, start)
        if outcome.x is not None:
            self._submit_solution(outcome.x, "exact MIP")
        if start is None and outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            valid_bound(self.model, outcome, self.backend, replace(self.run, clock=clock))
        self.take_bound(outcome.bound)

    def _submit_solution(self, x: Floats, stage: str) -> None:
        self.submit(self.detected.schedule(x), stage)
        self._keep_split(x, stage)

    def _keep_split(self, x: Floats | None, stage: str) -> None:
        if (objective := objective_of(self.model, x)) > self.best_value:
            self.split = objective, x
            self._keep(stage)


class BackendBeside(Operator):
    """The backend on the model as it was written, in one call, as `--method mip` would make it.

    It has a thread of its own where BZ may stall, or where it can get past its first LP.
    """

    name, summary = "mip", WholeMip.summary
    alone = True

    def supports(self, search: Search) -> bool:
        assert isinstance(search, ModelSearch)
        self._crowded = search.detected.is_crowded
        first_lp = Cost.ROOT * search.model.program.matrix.nnz**1.5
        return self._crowded or bool(first_lp < PARAMETERS.mip_effort)

    def ready(self, search: Search, call: Call) -> bool:
        return self._crowded or search.run.clock.ends

    def insists(self, search: Search, call: Call) -> bool:
        return True

    def leads(self, search: Search, call: Call) -> bool:
        return True

    def work(self, search: Search, call: Call) -> float:
        return min(search.run.clock.room / 2, PARAMETERS.most_effort)

    def run(self, own: Search, call: Call) -> bool:
        assert isinstance(own, ModelSearch)
        clock = own.run.clock.share(1 if meter().abreast > 1 else 1 / 2)
        # Under a time limit alone, the other threads need not keep pace with its counted work.
        ahead = AHEAD * clock.remaining if clock.limited and math.isinf(clock.work_left) else 0
        spend(ahead)
        try:
            own.solve_model(clock)
        except BackendError as error:
            warn("skipped the exact MIP step: %s", error)
        spend(-ahead)
        return False
