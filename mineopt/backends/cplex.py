"""CPLEX, through its own Python package."""

import math
import re
from functools import reduce
from itertools import pairwise
from typing import Any

import cplex
import numpy as np

from mineopt.backends.contract import (
    INFINITE,
    TOLERANCE,
    Backend,
    Outcome,
    Program,
    Request,
    Status,
)
from mineopt.backends.interruption import pass_on_interrupt, stoppable
from mineopt.runtime.errors import BackendError
from mineopt.runtime.work import Cost, spend

_SIZE_LIMIT = 1016
_INTERRUPTED = (13, 113, 114)
_OWN_LIMITS = (10, 12, 21, 22, 25, 104, 105, 106, 109, 110, 111, 112, 116, 117, 131, 132)
"""The statuses for a limit on iterations, the objective, work, solutions, nodes or memory."""
_STATUS = {
    **dict.fromkeys((1, 5, 101, 102, 115), Status.OPTIMAL),  # 5 and 115: optimal once scaled
    **dict.fromkeys((11, 107, 108, *_INTERRUPTED), Status.TIME_LIMIT),
    **dict.fromkeys(_OWN_LIMITS, Status.SOLVER_LIMIT),
    **dict.fromkeys((3, 103), Status.INFEASIBLE),
    **dict.fromkeys((2, 4, 118, 119), Status.UNBOUNDED),
}


class Cplex(Backend):
    name = "cplex"
    free_size = 1000
    full_licence = "install docplex and run `docplex config --upgrade CPLEX_STUDIO_FOLDER`"
    time_option, work_option = "timelimit", "dettimelimit"
    cutoffs = tuple(
        f"mip.tolerances.{name}"
        for name in ("lowercutoff", "uppercutoff", "objdifference", "relobjdifference")
    )
    absolute_options = ("mip.tolerances.absmipgap",)

    @property
    def version(self) -> str:
        return str(cplex.__version__)

    def _option(self, name: str, value: Any) -> tuple[str, Any]:
        """Find a parameter, also by the spelling of the interactive optimiser or the C library."""
        path = re.sub(r"^(cpxparam|parameters)\.", "", re.sub(r"[\s._]+", ".", name.lower()))
        with cplex.Cplex() as solver:
            known = {
                repr(each).removeprefix("parameters."): each
                for each, _ in solver.parameters.get_all()
            }
            if (
                spelt := next((key for key in known if key.replace("_", ".") == path), None)
            ) is None:
                raise self._unknown_option(name, known)
            parameter = known[spelt]
            if (kind := parameter.type()) is str:
                return spelt, str(value)
            if isinstance(value, str):
                value = getattr(getattr(parameter, "values", None), value, value)
            return spelt, self._number(spelt, value, kind, parameter.min(), parameter.max())

    def _solve(self, program: Program, request: Request) -> Outcome:
        try:
            with cplex.Cplex() as solver:
                self._configure(solver, program, request)
                _load(solver, program, request)
                ticks = solver.get_dettime()
                with stoppable(solver.use_aborter(cplex.Aborter()).abort) as asked:
                    solver.solve()
                spend(Cost.TICK * (solver.get_dettime() - ticks))
                if solver.solution.get_status() in _INTERRUPTED:
                    pass_on_interrupt(asked)
                return _outcome(solver.solution, program)
        except cplex.exceptions.CplexError as error:
            if _SIZE_LIMIT in error.args[2:]:
                raise self._too_large(program) from None
            raise BackendError(f"cplex failed: {str(error).strip()}") from None

    def _configure(self, solver: Any, program: Program, request: Request) -> None:
        for stream in ("log", "error", "warning", "results"):
            getattr(solver, f"set_{stream}_stream")(self.log)
        ours = {
            "threads": self.threads,
            "randomseed": self.seed,
            "timelimit": min(request.clock.remaining, 1e75),
            "dettimelimit": min(request.work_limit(program) / Cost.TICK, 1e75),
            "preprocessing.presolve": int(request.presolve),
            "mip.tolerances.mipgap": min(request.gap, 1),
            "mip.tolerances.absmipgap": 0,
            "mip.tolerances.integrality": TOLERANCE,
            "simplex.tolerances.feasibility": TOLERANCE,
            "simplex.tolerances.optimality": TOLERANCE,
        }
        if program.is_mip:
            # With primal reductions, 22.2 can take a sum of binaries for a binary, and then proves
            # a wrong optimum.
            ours["preprocessing.reduce"] = solver.parameters.preprocessing.reduce.values.dual
        for path, value in self._with_users(ours).items():
            reduce(getattr, path.split("."), solver.parameters).set(value)


def _load(solver: Any, program: Program, request: Request) -> None:
    solver.objective.set_sense(solver.objective.sense.maximize)
    solver.objective.set_offset(float(program.offset))
    lower, upper = np.clip([program.lower, program.upper], -cplex.infinity, cplex.infinity)
    # Any types at all, even continuous ones, would make it a MIP and withhold the duals.
    types = "".join(np.where(program.integer, "I", "C")) if program.is_mip else ""  # type: ignore[arg-type]
    solver.variables.add(program.value.tolist(), lower.tolist(), upper.tolist(), types)

    lower = np.where(program.row_lower > -INFINITE, program.row_lower, -np.inf)
    upper = np.where(program.row_upper < INFINITE, program.row_upper, np.inf)
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    senses = np.select([lower == upper, ranged, np.isfinite(lower)], ["E", "R", "G"], "L")
    limit = np.where(np.isfinite(lower), lower, np.minimum(upper, cplex.infinity))
    ends, columns, values = (
        part.tolist()
        for part in (program.matrix.indptr, program.matrix.indices, program.matrix.data)
    )
    rows = [[columns[a:b], values[a:b]] for a, b in pairwise(ends)]
    if rows:
        width = np.where(ranged, upper, limit) - limit
        solver.linear_constraints.add(rows, "".join(senses), limit.tolist(), width.tolist())
    if request.start is not None and program.is_mip:
        solver.MIP_starts.add(
            [list(range(len(request.start))), request.start.tolist()],
            solver.MIP_starts.effort_level.auto,
        )


def _outcome(solution: Any, program: Program) -> Outcome:
    if (status := _STATUS.get(solution.get_status())) is None:
        raise BackendError(f"cplex failed: {solution.get_status_string()}")
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return Outcome(status)
    if program.is_mip:
        bound = solution.MIP.get_best_objective()
        bound = bound if abs(bound) < cplex.infinity else math.inf
        if not solution.is_primal_feasible():
            return Outcome(status, bound=bound)
        return Outcome(
            status, np.array(solution.get_values()), solution.get_objective_value(), bound
        )
    if status.cut_short:
        return Outcome(status)
    objective = solution.get_objective_value()
    duals = np.array(solution.get_dual_values() if len(program.row_lower) else [])
    return Outcome(status, np.array(solution.get_values()), objective, objective, duals)
