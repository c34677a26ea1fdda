"""HiGHS, through highspy."""

import math
import re
import threading
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np

from mineopt.backends.contract import (
    SMALLEST,
    TOLERANCE,
    Backend,
    Outcome,
    Program,
    Request,
    Status,
)
from mineopt.backends.interruption import run_in_time, stoppable
from mineopt.runtime.errors import BackendError
from mineopt.runtime.work import Cost, spend

_STATUS = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kTimeLimit: Status.TIME_LIMIT,
    highspy.HighsModelStatus.kInterrupt: Status.TIME_LIMIT,
    highspy.HighsModelStatus.kIterationLimit: Status.SOLVER_LIMIT,
    highspy.HighsModelStatus.kSolutionLimit: Status.SOLVER_LIMIT,
    highspy.HighsModelStatus.kMemoryLimit: Status.SOLVER_LIMIT,
    highspy.HighsModelStatus.kObjectiveTarget: Status.SOLVER_LIMIT,
    highspy.HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: Status.UNBOUNDED,
}
WATCHED_FROM = 2000
"""An LP with fewer rows and variables ends before a Ctrl-C would matter, and is spared the cost
of a call into Python at each iteration."""


class Highs(Backend):
    name = "highs"
    time_option = "time_limit"
    cutoffs = ("objective_bound",)
    absolute_options = ("mip_abs_gap", "objective_target")

    @property
    def version(self) -> str:
        return str(highspy.Highs().version())

    def _option(self, name: str, value: Any) -> tuple[str, Any]:
        known = _defaults()
        if name.lower() not in known:
            raise self._unknown_option(name, known)
        name, solver = name.lower(), highspy.Highs()
        solver.setOptionValue("output_flag", False)
        if isinstance(value, bool) and isinstance(known[name], str):
            value = "on" if value else "off"
        if solver.setOptionValue(name, str(value)) == highspy.HighsStatus.kError:
            raise self._wrong_option(name, value, f"its default is {known[name]!r}")
        return name, solver.getOptionValue(name)[1]

    def _solve(self, program: Program, request: Request) -> Outcome:
        solver = self._load(program, request)
        with stoppable() as asked:
            if program.is_mip or sum(program.matrix.shape) >= WATCHED_FROM:
                watch = _Watch(solver, program, asked, request)
                if not run_in_time(partial(self._run, solver, program), asked, request.clock):
                    return watch.so_far
            else:
                self._run(solver, program)
        if not program.is_mip:
            pivots = max(solver.getInfo().simplex_iteration_count, 0)
            spend(pivots * (Cost.PIVOT + Cost.PIVOTED * program.matrix.nnz))
        if (status := _STATUS.get(solver.getModelStatus())) is None:
            raise BackendError(
                f"highs failed: {solver.modelStatusToString(solver.getModelStatus())}"
            )
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status)

        info, solution = solver.getInfo(), solver.getSolution()
        x, objective = np.array(solution.col_value), info.objective_function_value
        if not program.is_mip:
            if status.cut_short:
                return Outcome(status)
            return Outcome(status, x, objective, objective, np.array(solution.row_dual))
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else math.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Outcome(status, bound=bound)
        return Outcome(status, x, objective, bound)

    def _run(self, solver: Any, program: Program) -> None:
        # HiGHS keeps a pool for each calling thread, and fails if it is asked for another size.
        # So we take over no pool from other users of highspy, and leave none to them.
        highspy.Highs.resetGlobalScheduler(False)
        try:
            solver.run()
            lost = solver.getModelStatus() not in _STATUS
            if lost and not program.is_mip and "solver" not in self.options:
                # The simplex method can lose its way at our tolerances; start again by another.
                solver.clearSolver()
                solver.setOptionValue("solver", "ipm")
                solver.run()
        finally:
            highspy.Highs.resetGlobalScheduler(False)

    def _load(self, program: Program, request: Request) -> Any:
        solver = highspy.Highs()
        ours = {
            "log_to_console": False,
            "output_flag": bool(self.log) or "log_file" in self.options,
            "threads": self.threads,
            "random_seed": self.seed,
            "time_limit": float(request.clock.remaining),
            "presolve": "choose" if request.presolve else "off",
            "mip_rel_gap": float(request.gap),
            "mip_abs_gap": 0.0,
            "primal_feasibility_tolerance": TOLERANCE,
            "dual_feasibility_tolerance": TOLERANCE,
            "mip_feasibility_tolerance": TOLERANCE,
            "small_matrix_value": SMALLEST,
        }
        for option, value in self._with_users(ours).items():
            solver.setOptionValue(option, value)
        if log := self.log:
            solver.cbLogging.subscribe(lambda event: log.write(event.message))
        pass_program(solver, program)
        if request.start is not None and program.is_mip:
            every = np.arange(len(request.start), dtype=np.int32)
            solver.setSolution(len(every), every, request.start)
        return solver


@cache
def _defaults() -> dict[str, Any]:
    """Return every option's default. highspy lists only some, but writes them all to a file."""
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    with TemporaryDirectory() as folder:
        solver.writeOptions(str(path := Path(folder, "options.txt")))
        names = re.findall(r"(?m)^(\w+) =", path.read_text())
    return {name: solver.getOptionValue(name)[1] for name in names}


class _Watch:
    """Stops HiGHS when it is asked to, and keeps what it has found `so_far`."""

    def __init__(
        self, solver: Any, program: Program, asked: threading.Event, request: Request
    ) -> None:
        self._program, self._asked, self._clock = program, asked, request.clock
        self.so_far = Outcome(Status.TIME_LIMIT)
        if program.is_mip:
            spend(min(Cost.ROOT * program.matrix.nnz**1.5, request.work_limit(program)))
            solver.cbMipInterrupt.subscribe(self._in_a_mip)
            solver.cbMipImprovingSolution.subscribe(self._improved)
            return
        for name in ("cbSimplexInterrupt", "cbIpmInterrupt", "cbPdlpInterrupt"):
            if hasattr(solver, name):
                getattr(solver, name).subscribe(lambda event: event.interrupt(asked.is_set()))

    def _in_a_mip(self, event: Any) -> None:
        """HiGHS counts no work, but it asks whether to stop at the same places in every run."""
        if not self._asked.is_set():
            spend(Cost.CHECK + Cost.CHECKED * self._program.matrix.nnz)
        if math.isfinite(bound := event.data_out.mip_dual_bound):
            self.so_far = replace(self.so_far, bound=bound)
        event.interrupt(self._asked.is_set() or self._clock.expired)

    def _improved(self, event: Any) -> None:
        x = np.array(event.data_out.mip_solution)
        objective = float(self._program.value @ x) + self._program.offset
        self.so_far = replace(self.so_far, x=x, objective=objective)


def pass_program(solver: Any, program: Program) -> None:
    matrix = program.matrix
    rows, variables = matrix.shape
    integer = np.zeros(variables) if program.integer is None else program.integer
    loaded = solver.passModel(
        variables,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        program.offset,
        program.value,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        integer.astype(np.int32),
    )
    if loaded == highspy.HighsStatus.kError:
        raise BackendError("highs refused the model; a coefficient may be above 1e15")
