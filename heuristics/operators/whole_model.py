"""Solving a whole linear model on the backend: `--method mip` and `--method lp`."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from mineopt.backends import Backend, Outcome, Status
from mineopt.backends.linear import LinearModel
from mineopt.decomposition.benders.coupling import localised
from mineopt.decomposition.bz.conflict import explain_model
from mineopt.decomposition.bz.relaxation import unlimited_bound
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.settings import Section
from mineopt.mine.shares import Shares
from mineopt.models.size import FOR_A_SOLVER, refuse_if_too_large
from mineopt.models.whole.model import WholeModel
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.errors import InfeasibleError, InputError
from mineopt.runtime.run import Run


class DirectOptions(Section):
    encoding: Literal["by", "at"] = "by"


def whole_model(job: Job, encoding: str, method: str | None) -> WholeModel:
    """Make the whole model. If it is too large, refuse and suggest the `method`."""
    advice = f"use --method {method}, which runs BZ and builds no such model"
    if method:
        refuse_if_too_large(job.mine, encoding, job.run.clock, advice, FOR_A_SOLVER)
    job.run.progress.report("building the model")
    return job.formulation.whole(job.mine, encoding, job.run.clock)


def why_no_mip(job: Job) -> str:
    """Say why the backend cannot solve the whole model, or nothing if it can."""
    bilinear = job.mine.flowsheet.shared and job.mine.policy.mixing == "exact"
    cause = (
        f"the mixing in {job.formulation.name} is bilinear, which {job.backend.name} cannot solve"
    )
    return cause if bilinear and not job.backend.free_bilinear_size else ""


def solve_mip(job: Job, options: DirectOptions, refusing: bool = True) -> Found:
    if cause := why_no_mip(job):
        raise InputError(f"{job.mine.origin}: {cause}; use --backend gurobi, or --method auto")
    whole = whole_model(job, options.encoding, "auto" if refusing else None)
    model, (mine, _, backend, run, start, _) = whole.linear(), job
    run.progress.report("direct MIP")
    point = None
    if start is not None:
        given, program = whole.levels(start), model.program
        lower, upper = np.fmax(program.lower, given), np.fmin(program.upper, given)
        held = replace(model, program=replace(program, lower=lower, upper=upper))
        point = held.solve(backend, run.clock).x
    outcome = model.solve(backend, run.clock, run.gap, point)
    bound = valid_bound(model, outcome, backend, run, job)
    shares = Shares.nothing(mine) if outcome.x is None else whole.schedule(outcome.x)
    return Found(shares, outcome.status.value, bound)


def valid_bound(
    model: LinearModel, outcome: Outcome, backend: Backend, run: Run, job: Job | None = None
) -> float:
    """Return the backend's bound, or if it has none yet, one that takes no time."""
    if outcome.status is Status.INFEASIBLE and model.program.products is not None:
        raise InfeasibleError(
            f"{model.origin}: infeasible: no mixed plan meets the hard limits", []
        )
    if outcome.status is Status.INFEASIBLE:
        raise explain_model(model, backend, run)
    if outcome.status is Status.UNBOUNDED:
        raise InputError(f"{model.origin}: is unbounded")
    if outcome.bound < math.inf:
        return outcome.bound
    program = model.program
    best = np.select([program.value > 0, program.value < 0], [program.upper, program.lower], 0)
    bound = float(program.value @ best) + program.offset
    if job and job.formulation.compiles(job.mine):
        problem = job.formulation.arrays(job.mine)
        first = TwoStage(localised(problem)).first_stage if problem.second_stage else problem
        return min(bound, unlimited_bound(first, run))
    return bound
