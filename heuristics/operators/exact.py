"""The array problem as one MIP: whole for small mines, or on a few choices for large ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mineopt.backends import Backend, Program, Status
from mineopt.backends.big_m import without_big_ms
from mineopt.backends.scaling import solve_scaled
from mineopt.backends.tiers import solve_in_tiers
from mineopt.decomposition.bz.integers import has_integers
from mineopt.decomposition.bz.partition import Partition
from mineopt.decomposition.bz.programs import ClassProgram
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.run import Run

ANY_SOLUTION = 1.0
"""A gap at which the solver stops at its first solution."""


class Exact(NamedTuple):
    """Why the solver stopped, its best schedule if any, and a valid bound."""

    status: Status
    schedule: Schedule | None
    bound: float
    fractions: Floats | None = None
    """The shares over blocks x assignments, if blocks were split. `schedule` has the largest."""


class Choices(NamedTuple):
    """The choices of a MIP: each `group` of blocks takes one of the assignments that it `may`.

    `may` is groups x assignments, with a last column for staying in the ground.
    """

    group: Ints
    may: Bools

    @classmethod
    def everything(cls, problem: Problem) -> "Choices":
        may = np.ones((problem.n_blocks, problem.n_assignments + 1), dtype=bool)
        may[:, :-1] = problem.open_assignments(np.arange(problem.n_blocks))
        return cls(np.arange(problem.n_blocks), may)

    @classmethod
    def within_periods(cls, problem: Problem, schedule: Schedule) -> "Choices":
        """Return the choices that keep each block in the period that the schedule gives it."""
        period = np.append(problem.assignments.period, problem.n_periods)
        group, may = cls.everything(problem)
        return cls(group, may & (period == period[schedule.assignment, None]))

    @property
    def n_variables(self) -> int:
        return int(self.may.sum()) - len(self.may)


def count_variables(problem: Problem) -> int:
    return int(problem.allowed.sum(axis=0)[problem.assignments.destination].sum())


def solve_exactly(
    problem: Problem,
    backend: Backend,
    run: Run,
    start: Schedule | None = None,
    choices: Choices | None = None,
    split: bool = False,
) -> Exact:
    """Solve the MIP to `run.gap`, from a feasible schedule if one is given.

    With `choices`, the bound holds for those alone. With `split`, only a block's period is whole.
    """
    partition, arcs = finest(problem, choices or Choices.everything(problem))
    classes = ClassProgram(problem, partition, arcs)
    program = classes.program(np.arange(problem.n_rows))
    program.lower[partition.size - 1] = 1
    integer = np.arange(len(program.value)) < partition.size
    if split:
        integer[:] = False
        integer[partition.classes[:, problem.first_assignment[1:] - 1]] = True
        integer[[0, partition.size - 1]] = False  # which are fixed
    if columns := problem.columns:
        integer[partition.size : classes.n_variables] = columns.integer
    program = replace(program, integer=integer)
    point = None
    if start is not None:
        taken = np.zeros(len(partition.classes), np.int64)
        taken[partition.group] = start.assignment
        level = np.zeros(partition.size)
        level[partition.classes[np.arange(problem.n_assignments) >= taken[:, None]]] = level[-1] = 1
        point = _settled(program, level, backend, run) if columns else classes.point(level)
    has_big_m = has_integers(problem) and without_big_ms(program) is not program
    solve = solve_scaled if has_big_m else solve_in_tiers
    outcome = solve(backend, program, run.clock, run.gap, point)
    bound = outcome.bound * classes.value_scale + problem.constant
    if outcome.x is None:
        return Exact(outcome.status, None, bound)
    by = outcome.x[partition.classes]
    if not split:
        taken = np.count_nonzero(by < 0.5, axis=1)[partition.group]
        return Exact(outcome.status, Schedule(taken), bound)
    fractions = np.diff(by[partition.group], prepend=0, append=1).clip(0)
    return Exact(outcome.status, Schedule(fractions.argmax(axis=1)), bound, fractions[:, :-1])


def _settled(program: Program, level: Floats, backend: Backend, run: Run) -> Floats | None:
    """Return the best solution with these class values."""
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[: len(level)] = upper[: len(level)] = level
    held = replace(program, lower=lower, upper=upper)
    return solve_in_tiers(backend, held, run.clock).x


def proven_infeasible(problem: Problem, backend: Backend, run: Run, split: bool = False) -> bool:
    found = solve_exactly(problem.worthless(), backend, replace(run, gap=ANY_SOLUTION), split=split)
    return found.status is Status.INFEASIBLE


def finest(problem: Problem, choices: Choices) -> tuple[Partition, tuple[Ints, Ints]]:
    """Return a class for each choice of a group but its last, and the arcs between them.

    The last class holds what is certain.
    """
    group, may = choices
    free = may & (may.cumsum(axis=1) < may.sum(axis=1, keepdims=True))
    certain = int(free.sum()) + 1
    mask = np.where(free, free.cumsum().reshape(may.shape), certain * may)
    classes = np.maximum.accumulate(mask[:, :-1], axis=1).astype(np.int32)
    mined_by = classes[:, problem.first_assignment[1:] - 1]
    minable = np.flatnonzero(np.take(may[:, :-1].any(axis=1), group))
    block, above = (group[part] for part in problem.precedence.arcs(minable))
    lags, undecided = problem.precedence.lags(minable), np.any(free, axis=1)
    linked = (undecided[block] | undecided[above]) & (block != above)
    tails, heads, periods = [classes[:, :-1].ravel()], [classes[:, 1:].ravel()], problem.n_periods
    for lag in np.flatnonzero(np.bincount(lags[linked])[:periods]):
        mask = linked & (lags == lag)
        pairs = np.unique(block[mask] * np.int64(len(may)) + above[mask])
        tails.append(mined_by[pairs // len(may), lag:].ravel())
        heads.append(mined_by[pairs % len(may), : periods - lag].ravel())
    tail, head = np.concatenate(tails), np.concatenate(heads)
    real = (tail != head) & (tail != 0) & (head != certain)
    pairs = np.unique(tail[real] * np.int64(certain) + head[real])
    return Partition(group.astype(np.int32), classes, certain + 1), np.divmod(pairs, certain)
