"""Gurobi, through gurobipy."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from mineopt.backends.contract import TOLERANCE, Backend, Outcome, Program, Request, Status
from mineopt.backends.interruption import pass_on_interrupt, stoppable
from mineopt.backends.licences import SessionPool, gurobi_environments
from mineopt.backends.settings import SECRET
from mineopt.runtime.errors import BackendError
from mineopt.runtime.names import respelt
from mineopt.runtime.work import spend

_STATUS = {
    GRB.OPTIMAL: Status.OPTIMAL,
    GRB.TIME_LIMIT: Status.TIME_LIMIT,
    GRB.INTERRUPTED: Status.TIME_LIMIT,
    GRB.ITERATION_LIMIT: Status.SOLVER_LIMIT,
    GRB.NODE_LIMIT: Status.SOLVER_LIMIT,
    GRB.SOLUTION_LIMIT: Status.SOLVER_LIMIT,
    GRB.USER_OBJ_LIMIT: Status.SOLVER_LIMIT,
    GRB.WORK_LIMIT: Status.SOLVER_LIMIT,
    GRB.MEM_LIMIT: Status.SOLVER_LIMIT,
    GRB.INFEASIBLE: Status.INFEASIBLE,
    GRB.UNBOUNDED: Status.UNBOUNDED,
    GRB.INF_OR_UNBD: Status.UNBOUNDED,
}


class Gurobi(Backend):
    name = "gurobi"
    free_size, free_bilinear_size = 2000, 200
    full_licence = "point the environment variable GRB_LICENSE_FILE to a full licence"
    time_option, work_option = "TimeLimit", "WorkLimit"
    cutoffs = ("Cutoff",)
    absolute_options = ("MIPGapAbs", "BestObjStop", "BestBdStop")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        speaks = bool(self.log) or "LogFile" in self.options
        options = {"LogToConsole": 0, "OutputFlag": int(speaks)} | self.options
        self._environments = SessionPool(partial(_start, options), gurobi_environments())
        with self._environments.borrow():  # so that a fault of the licence shows at once
            pass

    def close(self) -> None:
        self._environments.close()

    @property
    def version(self) -> str:
        return ".".join(str(part) for part in gurobipy.gurobi.version())

    def _option(self, name: str, value: Any) -> tuple[str, Any]:
        known = [each for each in dir(GRB.Param) if each[0].isupper()]
        if (spelt := respelt(name.replace("_", ""), known)) not in known:
            raise self._unknown_option(name, known)
        if SECRET.search(spelt):  # which cannot be read back
            return spelt, str(value)
        with gurobipy.Env(empty=True) as unstarted:  # which takes no licence
            unstarted.setParam("OutputFlag", 0)
            if isinstance(default := unstarted.getParam(spelt), str):
                return spelt, str(value)
            number = self._number(spelt, value, type(default), -math.inf, math.inf)
            with suppress(gurobipy.GurobiError, OverflowError):
                unstarted.setParam(spelt, number)
                if min(unstarted.getParam(spelt), GRB.INFINITY) == min(number, GRB.INFINITY):
                    return spelt, number
        raise self._wrong_option(spelt, value, "that is out of its range")

    def _solve(self, program: Program, request: Request) -> Outcome:
        try:
            with self._environments.borrow(request.clock.remaining) as environment:
                if environment is None:
                    return Outcome(Status.TIME_LIMIT)
                with gurobipy.Model(env=environment) as model:
                    return self._optimise(model, program, request)
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise self._too_large(program) from None
            raise BackendError(f"gurobi failed: {error}") from None

    def _optimise(self, model: Any, program: Program, request: Request) -> Outcome:
        ours = {
            "Threads": self.threads,
            "Seed": self.seed,
            "TimeLimit": request.clock.remaining,
            "WorkLimit": request.work_limit(program),
            "Presolve": -1 if request.presolve else 0,
            "MIPGap": request.gap,
            "MIPGapAbs": 0,
            "FeasibilityTol": TOLERANCE,
            "OptimalityTol": TOLERANCE,
            "IntFeasTol": TOLERANCE,
        }
        both = self._with_users(ours)
        for option in ours:  # the model has the user's other parameters from its environment
            model.setParam(option, both[option])
        kind = "C" if program.integer is None else np.where(program.integer, "I", "C")
        x = model.addMVar(len(program.value), program.lower, program.upper, program.value, kind)
        model.ModelSense, model.ObjCon = GRB.MAXIMIZE, program.offset
        if request.start is not None and program.is_mip:
            x.Start = request.start

        # Gurobi has no ranged rows, so each becomes two, and its dual is their sum.
        lower, upper = program.row_lower, program.row_upper
        sides = [
            (np.flatnonzero(lower == upper), "=", upper),
            (np.flatnonzero(np.isfinite(upper) & (lower != upper)), "<", upper),
            (np.flatnonzero(np.isfinite(lower) & (lower != upper)), ">", lower),
        ]
        added = [
            (rows, model.addMConstr(program.matrix[rows], x, sense, limit[rows]))
            for rows, sense, limit in sides
            if len(rows)
        ]
        if program.products is not None:
            product, first, second = (x[columns] for columns in program.products.T)
            model.addConstr(product == first * second)
        with stoppable(model.terminate) as asked:
            model.optimize(self._relay if self.log else None)
        spend(model.Work)

        if model.Status == GRB.INTERRUPTED:
            pass_on_interrupt(asked)
        if (status := _STATUS.get(model.Status)) is None:
            raise BackendError(f"gurobi failed with status {model.Status}")
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status)
        if program.is_mip:
            bound = getattr(model, "ObjBound", math.inf)
            bound = bound if abs(bound) < GRB.INFINITY else math.inf
            if not model.SolCount:
                return Outcome(status, bound=bound)
            return Outcome(status, x.X, model.ObjVal, bound)
        if status.cut_short:
            return Outcome(status)
        duals = np.zeros(len(lower))
        for rows, constraints in added:
            duals[rows] += constraints.Pi
        return Outcome(status, x.X, model.ObjVal, model.ObjVal, duals)

    def _relay(self, model: Any, where: int) -> None:
        if where == GRB.Callback.MESSAGE and self.log:
            self.log.write(model.cbGet(GRB.Callback.MSG_STRING))


def _start(options: dict[str, Any]) -> Any:
    environment = gurobipy.Env(empty=True)
    try:
        # Silenced until it has started, or it prints its licence on standard output.
        environment.setParam("OutputFlag", 0)
        for option, value in options.items():
            if option != "OutputFlag":
                environment.setParam(option, value)
        environment.start()
        environment.setParam("OutputFlag", options["OutputFlag"])
    except gurobipy.GurobiError as error:
        environment.dispose()
        raise BackendError(f"gurobi did not start: {error}; use --backend highs") from None
    return environment
