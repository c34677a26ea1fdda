"""What every backend takes, returns and promises."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse

from mineopt.core.errors import ModelTooLargeError
from mineopt.core.types import Bools, Floats

TOLERANCE = 1e-9
"""Primal, dual and integer tolerance on every backend: the tightest that all three accept."""


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise `value @ x + offset`, with `matrix @ x` and `x` each between their limits."""

    value: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools | None = None
    offset: float = 0.0

    @property
    def is_mip(self) -> bool:
        return self.integer is not None and bool(self.integer.any())


class Status(StrEnum):
    """Why a solver stopped."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solver found.

    `x` and `objective` are there when it has a feasible point, and `bound` is always valid.
    `duals`, for an optimal LP, are the objective's rate of change with each row's binding limit:
    positive at an upper limit, negative at a lower one.
    """

    status: Status
    x: Floats | None = None
    objective: float | None = None
    bound: float = math.inf
    duals: Floats | None = None


class Request(NamedTuple):
    """Seconds allowed, the relative MIP gap, a MIP solution to start from, and the presolve."""

    time_limit: float = math.inf
    gap: float = 0.0
    start: Floats | None = None
    presolve: bool = True


class Backend(ABC):
    """A solver. Subclasses translate; this class settles the cases where solvers disagree."""

    name: ClassVar[str]
    free_size: ClassVar[int | None] = None
    """The most variables, and the most rows, that the free edition takes."""

    def __init__(self, threads: int = 1, seed: int = 0) -> None:
        self.threads = threads
        self.seed = seed % 2_000_000_000

    @property
    @abstractmethod
    def version(self) -> str:
        """The solver's own version."""

    @abstractmethod
    def _solve(self, program: Program, request: Request) -> Outcome:
        """Solve a program that has variables. UNBOUNDED may mean "infeasible or unbounded"."""

    def solve(
        self,
        program: Program,
        time_limit: float = math.inf,
        gap: float = 0.0,
        start: Floats | None = None,
        presolve: bool = True,
    ) -> Outcome:
        """Solve an LP or a MIP, printing nothing.

        Raises
        ------
        ModelTooLargeError
            If the licence refuses a program of this size.
        """
        if (program.row_lower > program.row_upper).any() or (program.lower > program.upper).any():
            return Outcome(Status.INFEASIBLE, bound=-math.inf)
        if not len(program.value):
            if (program.row_lower > 0).any() or (program.row_upper < 0).any():
                return Outcome(Status.INFEASIBLE, bound=-math.inf)
            duals = np.zeros(len(program.row_lower))
            return Outcome(Status.OPTIMAL, np.empty(0), program.offset, program.offset, duals)

        deadline = time.perf_counter() + time_limit
        outcome = self._solve(program, Request(time_limit, gap, start, presolve))
        if outcome.status is Status.UNBOUNDED:
            left = Request(max(0.0, deadline - time.perf_counter()))
            feasibility = self._solve(replace(program, value=np.zeros_like(program.value)), left)
            if feasibility.status is Status.TIME_LIMIT:
                return Outcome(Status.TIME_LIMIT)
            if feasibility.status is not Status.OPTIMAL:
                outcome = Outcome(Status.INFEASIBLE)
        if outcome.status is Status.INFEASIBLE:
            return Outcome(Status.INFEASIBLE, bound=-math.inf)
        return outcome

    def twin(self) -> Self:
        """Another like it, for another thread. Each takes one program at a time."""
        return type(self)(self.threads, self.seed)

    def licence(self) -> str:
        """The licence in force, found by trying a model just past the free edition's size."""
        if self.free_size is None:
            return "open source, no size limit"
        ones = np.ones(self.free_size + 1)
        try:
            self.solve(
                Program(ones, sparse.csr_array(ones[None]), ones[:1], ones[:1], 0 * ones, ones)
            )
        except ModelTooLargeError:
            return f"free edition, up to {self.free_size:,} variables and rows"
        return "licensed, no size limit"

    def _too_large(self, program: Program) -> ModelTooLargeError:
        rows, variables = program.matrix.shape
        return ModelTooLargeError(
            f"the free edition of {self.name} takes at most {self.free_size:,} variables and "
            f"{self.free_size:,} rows, and this model has {variables:,} variables and {rows:,} "
            "rows; use --backend highs, or install a full licence"
        )
