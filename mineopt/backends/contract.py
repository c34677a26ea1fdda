"""What every backend takes, returns and promises."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mineopt.backends.settings import SolverLog, SolverOptions
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock, as_clock
from mineopt.runtime.errors import InputError, ModelTooLargeError, nearest
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost, meter, spend

TOLERANCE = 1e-9
"""The primal, dual and integer tolerance, which is the tightest that all three solvers accept."""
SMALLEST = 1e-12
"""The least coefficient that all three solvers can be told to keep."""
INFINITE = 1e20
"""The size from which all three solvers take a limit for infinite."""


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
    products: Ints | None = None
    """Bilinear rows, each as three columns of which the first is the product of the others."""

    @property
    def is_mip(self) -> bool:
        """Whether it takes branching."""
        return self.products is not None or (self.integer is not None and bool(self.integer.any()))

    def with_rows(self, rows: Ints | Bools) -> Self:
        """Return the program with these of its rows alone."""
        lower, upper = self.row_lower[rows], self.row_upper[rows]
        return replace(self, matrix=self.matrix[rows], row_lower=lower, row_upper=upper)

    def with_columns(self, matrix: Any, value: ArrayLike, lower: float, upper: ArrayLike) -> Self:
        """Return the program with a further continuous variable for each column of `matrix`."""
        ones = np.ones(matrix.shape[1])
        return replace(
            self,
            value=np.append(self.value, ones * value),
            matrix=sparse.hstack([self.matrix, matrix], format="csr"),
            lower=np.append(self.lower, ones * lower),
            upper=np.append(self.upper, ones * upper),
            integer=None if self.integer is None else np.append(self.integer, ones == 0),
        )


class Status(StrEnum):
    """Why a solver stopped."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    SOLVER_LIMIT = "solver_limit"
    """The solver reached a limit of its own, such as on nodes, solutions, work or memory."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"

    @property
    def cut_short(self) -> bool:
        return self in (Status.TIME_LIMIT, Status.SOLVER_LIMIT)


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
    """One call's clock, relative MIP gap, starting solution, and whether to presolve."""

    clock: Clock
    gap: float = 0.0
    start: Floats | None = None
    presolve: bool = True

    def work_limit(self, program: Program) -> float:
        """Return the units that a MIP may take. An LP has no use unless it is finished."""
        return self.clock.work_left / meter().abreast if program.is_mip else math.inf


class Backend(ABC):
    """A solver. Subclasses translate; this class settles the cases where solvers disagree."""

    name: ClassVar[str]
    free_size: ClassVar[int | None] = None
    """The most variables, and the most rows, that the free edition takes."""
    free_bilinear_size: ClassVar[int | None] = None
    """The most variables that it takes with bilinear rows, if the solver takes those at all."""
    full_licence: ClassVar[str] = "install a full licence"
    time_option: ClassVar[str]
    work_option: ClassVar[str | None] = None
    cutoffs: ClassVar[tuple[str, ...]]
    """The solver's parameters that discard solutions by objective, and so can void a bound."""
    absolute_options: ClassVar[tuple[str, ...]]
    """The solver's other parameters that are measured in the objective's units."""

    def __init__(
        self,
        threads: int = 1,
        seed: int = 0,
        options: SolverOptions = None,
        log: SolverLog | None = None,
    ) -> None:
        self.threads = threads
        self.seed = seed % 2_000_000_000
        self.log = log
        self.options = dict(self._option(*each) for each in (options or {}).items())
        """The user's parameters, in the solver's own spelling."""
        self.reached_limit = False
        """Whether a limit of the solver's own ended its latest call."""
        for name in self.options:
            if name in self.cutoffs:
                raise InputError(
                    f"solver option {name}: {self.name} sees a scaled objective, on which a "
                    "cutoff would give false bounds; use --start or --gap"
                )
            if name in self.absolute_options:
                warn("solver option %s: is measured in mineopt's scaled objective", name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027
        """Give back the licence sessions that this backend and its twins hold."""

    @property
    @abstractmethod
    def version(self) -> str:
        """The solver's own version."""

    @abstractmethod
    def _option(self, name: str, value: Any) -> tuple[str, Any]:
        """Return a user's parameter as the solver spells and types it, or raise `InputError`."""

    @abstractmethod
    def _solve(self, program: Program, request: Request) -> Outcome:
        """Solve a program that has variables, and count the work.

        UNBOUNDED may mean "infeasible or unbounded".
        """

    def solve(
        self,
        program: Program,
        time_limit: float | Clock = math.inf,
        gap: float = 0.0,
        start: Floats | None = None,
        presolve: bool = True,
    ) -> Outcome:
        """Solve an LP or a MIP, printing nothing but the log that was asked for.

        Raises
        ------
        ModelTooLargeError
            If the licence refuses a program of this size.
        """
        assert program.products is None or self.free_bilinear_size
        if (program.row_lower > program.row_upper).any() or (program.lower > program.upper).any():
            return Outcome(Status.INFEASIBLE, bound=-math.inf)
        if not len(program.value):
            if (program.row_lower > 0).any() or (program.row_upper < 0).any():
                return Outcome(Status.INFEASIBLE, bound=-math.inf)
            duals = np.zeros(len(program.row_lower))
            return Outcome(Status.OPTIMAL, np.empty(0), program.offset, program.offset, duals)

        clock = as_clock(time_limit)
        outcome = self._call(program, Request(clock, gap, start, presolve))
        if outcome.status is Status.UNBOUNDED:
            left = Request(clock)
            feasibility = self._call(replace(program, value=np.zeros_like(program.value)), left)
            if feasibility.status.cut_short:
                return Outcome(feasibility.status)
            if feasibility.status is not Status.OPTIMAL:
                outcome = Outcome(Status.INFEASIBLE)
        if outcome.status is Status.INFEASIBLE:
            return Outcome(Status.INFEASIBLE, bound=-math.inf)
        return outcome

    def twin(self) -> Self:
        """Return a copy for another thread, since a backend takes one program at a time."""
        return copy.copy(self)

    def licence(self) -> str:
        """Describe the licence in force, by trying a model just past the free edition's size."""
        if self.free_size is None:
            return "open source, no size limit"
        ones = np.ones(self.free_size + 1)
        try:
            self.solve(
                Program(ones, sparse.csr_array(ones[None]), ones[:1], ones[:1], 0 * ones, ones)
            )
        except ModelTooLargeError:
            free = f"free edition, up to {self.free_size:,} variables and rows"
            return f"{free}; for more, {self.full_licence}"
        return "licensed, no size limit"

    def _call(self, program: Program, request: Request) -> Outcome:
        if self.log:
            rows, variables = program.matrix.shape
            kind = "MIP" if program.is_mip else "LP"
            self.log.write(
                f"\n== {self.name}: {kind} of {variables:,} variables and {rows:,} rows, scaled\n"
            )
        spend(Cost.PROGRAM + Cost.COEFFICIENT * program.matrix.nnz)
        users_time = self.options.get(self.time_option, math.inf) < request.clock.remaining
        outcome = self._solve(program, request)
        if outcome.status.cut_short and not request.work_limit(program):
            outcome = replace(outcome, status=Status.TIME_LIMIT)
        elif outcome.status is Status.TIME_LIMIT and users_time:
            outcome = replace(outcome, status=Status.SOLVER_LIMIT)
        self.reached_limit = outcome.status is Status.SOLVER_LIMIT
        return outcome

    def _with_users(self, ours: dict[str, Any]) -> dict[str, Any]:
        """Merge our parameters with the user's, which win unless our limits are shorter."""
        both = ours | self.options
        for name in filter(None, (self.time_option, self.work_option)):
            both[name] = min(ours[name], both[name])
        return both

    def _unknown_option(self, name: str, known: Collection[str]) -> InputError:
        in_a_group = (
            each for each in sorted(known, reverse=True) if each.endswith(f".{name.lower()}")
        )
        close = next(in_a_group, None) or nearest(name, known)
        return InputError(
            f"solver option {name}: {self.name} has no such parameter"
            + (f"; did you mean '{close}'?" if close else "")
        )

    def _wrong_option(self, name: str, value: Any, advice: str) -> InputError:
        return InputError(f"solver option {name}: {self.name} does not take {value!r}; {advice}")

    def _number(self, name: str, value: Any, kind: type, least: float, most: float) -> Any:
        """Check a numeric parameter's value, which solvers would round or clip without a word."""
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not least <= number <= most or (kind is int and not number.is_integer()):
            what = "a whole number" if kind is int else "a number"
            span = f" from {least:g} to {most:g}" if math.isfinite(most) else ""
            raise self._wrong_option(name, value, f"it needs {what}{span}")
        return kind(number)

    def _too_large(self, program: Program) -> ModelTooLargeError:
        rows, variables = program.matrix.shape
        if program.products is not None:
            return ModelTooLargeError(
                f"the free edition of {self.name} takes at most {self.free_bilinear_size} "
                f"variables with bilinear rows, and this model has {variables:,}; use --method "
                f"auto, or {self.full_licence}"
            )
        return ModelTooLargeError(
            f"the free edition of {self.name} takes at most {self.free_size:,} variables and "
            f"{self.free_size:,} rows, and this model has {variables:,} variables and {rows:,} "
            f"rows; use --backend highs, or {self.full_licence}"
        )
