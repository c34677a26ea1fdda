"""BZ's master LP, with side constraints added only once they are violated."""

from typing import NamedTuple

import numpy as np

from mineopt.backends import Backend, Outcome, Status
from mineopt.backends.duality import solve_near
from mineopt.backends.tiers import solve_in_tiers
from mineopt.decomposition.bz.partition import Partition
from mineopt.decomposition.bz.programs import ClassProgram
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import BackendError, InputError

VIOLATED = 1e-9
"""The miss, in a scaled row, that brings it into the master."""
WARM_FROM = 4000
"""With fewer classes x rows than this, starting from the last solution saves nothing."""
PATIENCE = 4
"""For how many solves a row may be slack and stay, where rows keep changing."""


class Fractional(NamedTuple):
    """A solution of the LP relaxation: each class's level, and the duals that came with it."""

    value: float
    partition: Partition
    level: Floats
    activity: Floats
    duals: Floats
    columns: Floats

    def shares(self) -> Floats:
        """Return how much of each block takes each assignment, over blocks x assignments."""
        return self.partition.shares(self.level)

    def mined_by(self, problem: Problem, periods: int | None = None) -> Floats:
        """Return how much of each block is mined by each of the first so many periods, or all."""
        last = problem.first_assignment[1:][:periods] - 1
        level: Floats = self.level[self.partition.classes[:, last]][self.partition.group]
        return level

    def without_additions(self, problem: Problem) -> "Fractional":
        """Drop the rows and columns that cuts or a decomposition have added to the problem."""
        rows, columns = problem.n_rows, len(problem.columns.value) if problem.columns else 0
        return self._replace(
            activity=self.activity[:rows], duals=self.duals[:rows], columns=self.columns[:columns]
        )


class Master:
    """Solves the LP on one partition after another, remembering which side constraints matter.

    A row that has come in stays: dropping slack rows costs more in re-solves than it saves.
    """

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        slack: Floats | None = None,
        binding: Bools | None = None,
    ) -> None:
        self._problem = problem
        self.backend = backend
        self._slack = slack
        self._active = np.zeros(problem.n_rows, dtype=bool) if binding is None else binding
        if (columns := problem.columns) is not None:
            # A row may be all that defines an extra column, or that keeps the objective bounded.
            row, column = columns.matrix.nonzero()
            endless = np.isinf(np.where(columns.value > 0, columns.upper, columns.lower))
            may_run_away = (endless & (columns.value != 0)).any()
            needed = np.isinf(columns.upper - columns.lower) & may_run_away
            equal = problem.rows.lower == problem.rows.upper
            self._active[row[equal[row] | needed[column]]] = True
        self._idle = np.zeros(problem.n_rows, np.int64)

    @property
    def n_active(self) -> int:
        return int(self._active.sum())

    def activate(self, rows: Bools) -> None:
        """Take in these rows at once, as they are likely to bind."""
        self._active |= rows

    def replace_rows(self, problem: Problem, changed: Ints) -> None:
        """Go on with a problem that differs in these rows. Rows that have long been slack leave."""
        self._problem = problem
        self._active[changed] = False
        self._active[(self._idle > PATIENCE) & (problem.rows.lower < problem.rows.upper)] = False

    def solve(
        self, partition: Partition, clock: Clock, near: Fractional | None = None
    ) -> Fractional | None:
        """Return the best solution that is constant on each class; None if a limit cut it short.

        A solution that is `near` it, on any partition, saves time.
        """
        rows = self._problem.rows
        classes = ClassProgram(self._problem, partition)
        point: Floats = np.zeros(classes.n_variables)
        if near:
            known = np.append(partition.levels_from(near.partition, near.level), near.columns)
            point[: len(known)] = known[: len(point)]
        while True:
            chosen = np.flatnonzero(self._active)
            outcome = self._solve_rows(classes, chosen, point, clock)
            if outcome.status.cut_short:
                return None
            if outcome.status is Status.UNBOUNDED:
                raise InputError("the model is unbounded: an extra column can gain without limit")
            if outcome.x is None or outcome.duals is None:
                raise BackendError(f"{self.backend.name} found BZ's feasible master infeasible")
            point = outcome.x[: len(point)]
            activity = classes.activity(point)
            violated = ~self._active & (sum(rows.misses(activity)) > VIOLATED * classes.row_scale)
            self._active |= violated
            if not violated.any():
                break

        duals = np.zeros(self._problem.n_rows)
        duals[chosen] = (
            outcome.duals[: len(chosen)] * classes.value_scale / classes.row_scale[chosen]
        )
        self._idle = np.where(duals != 0, 0, (self._idle + 1) * self._active)
        value = classes.cash(point) - rows.penalty(activity, VIOLATED * classes.row_scale)
        columns = point[partition.size :]
        return Fractional(value, partition, classes.levels(point), activity, duals, columns)

    def _solve_rows(
        self, classes: ClassProgram, chosen: Ints, point: Floats, clock: Clock
    ) -> Outcome:
        if len(point) * len(chosen) >= WARM_FROM:
            program, prices = classes.priced(chosen, self._slack)
            program = classes.without_implied_bounds(program)
            if outcome := solve_near(self.backend, program, prices, point, clock.remaining):
                return outcome
        # The master has nothing for a presolve to remove.
        program = classes.program(chosen, self._slack)
        return solve_in_tiers(self.backend, program, clock.remaining, presolve=False)
