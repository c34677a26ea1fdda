"""An integer solution and a bound for any linear model, by the methods that schedule a mine."""

import logging
import math

import numpy as np

from mineopt.backends import Backend
from mineopt.backends.linear import LinearModel
from mineopt.backends.verification import TOLERANCE
from mineopt.decomposition.structure.detection import Detected, find_structure, unfit_for_bz
from mineopt.heuristics.operators.whole_model import valid_bound
from mineopt.heuristics.portfolio.method import Auto
from mineopt.heuristics.portfolio.pipeline import carry_out
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.search.found import Found
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost

log = logging.getLogger(__name__)


def solve_linear(model: LinearModel, method: str, auto: Auto, backend: Backend, run: Run) -> Found:
    """Solve a linear model. What is found holds the value of each variable, or None."""
    if method == "auto" and (reason := unfit_for_bz(model)):
        warn("%s: %s, so %s solves the whole model", model.origin, reason, backend.name)
    elif method == "auto":
        run.progress.report("preparing")
        detected = find_structure(model) if model.program.is_mip else None
        if detected and detected.problem:
            log.info("Found %s", detected.structure)
            found = carry_out(ModelSearch(model, detected, backend, run), auto.strategy)
            return auto.reporting(found._replace(prices=None))
        warn(
            "%s: has no precedence rows between integer variables, so %s solves the whole model",
            model.origin,
            backend.name,
        )
    run.progress.report("direct MIP")
    outcome = model.solve(backend, run.clock, run.gap)
    return Found(outcome.x, outcome.status.value, valid_bound(model, outcome, backend, run))  # type: ignore[arg-type]


def objective_of(model: LinearModel, x: Floats | None) -> float:
    """Return a solution's objective, or minus infinity unless it keeps all the model's rows."""
    program = model.program
    if x is None:
        return -math.inf
    activity, room = program.matrix @ x, TOLERANCE * (abs(program.matrix) @ np.abs(x) + 1)
    kept = (activity >= program.row_lower - room) & (activity <= program.row_upper + room)
    room = TOLERANCE * (np.abs(x) + 1)
    within = (x >= program.lower - room) & (x <= program.upper + room)
    whole = program.integer is None or (x == x.round())[program.integer].all()
    feasible = kept.all() and within.all() and whole
    return float(program.value @ x + program.offset) if feasible else -math.inf


class ModelSearch(Search):
    """A search on a linear model, in which being mined means that a variable is 1."""

    def __init__(self, model: LinearModel, detected: Detected, backend: Backend, run: Run) -> None:
        assert detected.problem
        self._model, self._detected = model, detected
        self.scoring += Cost.COEFFICIENT * model.program.matrix.nnz / 10
        super().__init__(detected.problem, backend, run, model.origin)

    def objective(self, schedule: Schedule) -> float:
        return objective_of(self._model, self.answer(schedule))

    def answer(self, schedule: Schedule) -> Floats | None:
        return self._detected.point(1.0 * (schedule.assignment == 0))
