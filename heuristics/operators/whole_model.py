"""Solving a whole linear model on the backend: `--method mip` and `--method lp`."""

import math
from typing import Any, Literal

from mineopt.backends import Backend, Outcome, Status
from mineopt.backends.linear import LinearModel
from mineopt.decomposition.bz.conflict import explain_model
from mineopt.decomposition.bz.relaxation import unlimited_bound
from mineopt.decomposition.structure.detection import find_structure
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.settings import Section
from mineopt.mine.shares import Shares
from mineopt.models.compiler.matrix import Matrix, compile_model, complete, solve_matrix
from mineopt.models.encodings.schedules import chosen_schedule, decision_levels
from mineopt.models.size import refuse_if_too_large
from mineopt.runtime.errors import InputError
from mineopt.runtime.run import Run


class DirectOptions(Section):
    encoding: Literal["by", "at"] = "by"


def whole_model(job: Job, encoding: str, method: str | None) -> tuple[Any, Matrix]:
    """Build the Pyomo model and its matrix. If it is too large, refuse and suggest the `method`."""
    advice = f"use --method {method}, which runs BZ and builds no such model"
    if method:
        refuse_if_too_large(job.mine, encoding, job.run.clock, advice)
    job.run.progress.report("building the model")

    model = job.formulation.model(job.mine, encoding)
    return model, compile_model(model, job.mine.origin)


def solve_mip(job: Job, options: DirectOptions, refusing: bool = True) -> Found:
    model, matrix = whole_model(job, options.encoding, "auto" if refusing else None)

    mine, _, backend, run, start = job
    run.progress.report("direct MIP")
    point = None
    if start is not None:
        levels = {id(variable): level for variable, level in decision_levels(model, mine, start)}
        point = complete(matrix, levels, backend, run.clock).x
    outcome = solve_matrix(matrix, backend, run.clock, run.gap, point)
    bound = valid_bound(matrix.linear, outcome, backend, run)
    shares = Shares.nothing(mine) if outcome.x is None else chosen_schedule(model, mine)
    return Found(shares, outcome.status.value, bound)


def valid_bound(model: LinearModel, outcome: Outcome, backend: Backend, run: Run) -> float:
    if outcome.status is Status.INFEASIBLE:
        raise explain_model(model, backend, run)
    if outcome.status is Status.UNBOUNDED:
        raise InputError(f"{model.origin}: is unbounded")
    if outcome.bound < math.inf:
        return outcome.bound
    found = find_structure(model.relaxed())
    return unlimited_bound(found.problem, run) if found else math.inf
