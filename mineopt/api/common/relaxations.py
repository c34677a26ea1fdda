"""The LP relaxation of a mine or of a linear model, by BZ or whole."""

import logging
import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.backends import Backend
from mineopt.backends.linear import LinearModel
from mineopt.decomposition.bz.conflict import explain_model
from mineopt.decomposition.bz.history import Callback, History
from mineopt.decomposition.bz.relaxation import Relaxation, shadow_prices
from mineopt.decomposition.bz.warm_start import warm_start
from mineopt.decomposition.lp import solve_relaxation
from mineopt.decomposition.structure.detection import (
    Detected,
    find_structure,
    no_structure,
    unfit_for_bz,
)
from mineopt.heuristics.operators.whole_model import valid_bound, whole_model
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.io.bounds import read_bound
from mineopt.mine.minability import keys_beyond_arcs
from mineopt.mine.preparation import traced
from mineopt.models.compiler.side_constraints import as_side_constraints
from mineopt.models.formulation import ENCODINGS
from mineopt.problem.problem import Problem
from mineopt.results.bound import Bound, Structure
from mineopt.results.schedule import fractional_dataset
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InfeasibleError, InputError, ModelTooLargeError, check_choice
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost

log = logging.getLogger(__name__)

RELAXED_ROOM = 1e-6
"""The share of its terms by which the master's solution may miss a row."""
MOST_COEFFICIENTS = 100_000
"""The size of the largest model for which the backend is asked which rows conflict."""
TRIAL_SHARE = 0.25
"""Among many side constraints, BZ gets this share of the time, or of what the whole LP may take."""


class Bracket(NamedTuple):
    """The two figures that enclose a maximisation's LP optimum, from which a `Bound` is made."""

    method: str
    status: str
    bound: float
    lp_value: float | None
    structure: Structure | None = None
    size: float = 0.0
    """The size of the sums behind `bound` and `lp_value`, which sets their rounding error."""
    solution: Callable[[], xr.Dataset] | None = None
    prices: xr.Dataset | None = None
    history: xr.Dataset | None = None
    state: xr.Dataset | None = None


class Steering(NamedTuple):
    """The state that BZ starts from, and the function that sees its iterations."""

    earlier: xr.Dataset | None = None
    callback: Callback | None = None


UNSTEERED = Steering()


def state_of(start: object) -> xr.Dataset | None:
    """Return the state in a bound, which may be a saved one."""
    if start is None:
        return None
    bound = read_bound(Path(start)) if isinstance(start, str | os.PathLike) else start
    if not isinstance(bound, Bound):
        raise InputError(f"the start must be a Bound or its folder, not {type(start).__name__}")
    if bound.state is None:
        warn("the start has no solution of BZ, so BZ starts from nothing")
    return bound.state


def bound_job(
    job: Job, method: str, encoding: str | None, steering: Steering = UNSTEERED
) -> Bracket:
    check_choice("encoding", encoding or "by", ENCODINGS)
    mine = job.mine
    if method == "bz" and not encoding and job.formulation.compiles(mine):
        if keys := keys_beyond_arcs(mine):
            log.info("BZ's bound is that without %s", " and ".join(keys))
        problem, kept = (reduced := Reduced.of(job)).problem, reduced.kept
        named = partial(shadow_prices, problem.rows)
        history = History(problem, job.run.clock, named, steering.callback)
        parts = job.backend, job.run, mine.origin, steering.earlier
        found, relaxation = _by_bz(history, kept, mine.n_blocks, *parts)
        solution = relaxation.solution and partial(reduced.lp_dataset, relaxation.solution)
        return found._replace(solution=solution)
    whole = whole_model(job._replace(mine=traced(mine)), encoding or "by", "bz")
    found, x = bound_model(whole.linear().relaxed(), method, job.backend, job.run, steering, job)
    if x is None:
        return found
    return found._replace(solution=partial(fractional_dataset, mine, *whole.fractions(x)))


def bound_model(
    model: LinearModel,
    method: str,
    backend: Backend,
    run: Run,
    steering: Steering = UNSTEERED,
    job: Job | None = None,
) -> tuple[Bracket, Floats | None]:
    """Bound a linear model, and also return each variable's level if the LP has a solution."""
    if method == "lp":
        return _whole(model, backend, run, job)
    run.progress.report("preparing")
    reason = unfit_for_bz(model)
    if reason or not (detected := find_structure(model)):
        unused = ", with no start or callback" * any(each is not None for each in steering)
        cause = reason or "has no precedence rows for BZ to work on"
        warn("%s: %s, so %s solves the whole LP%s", model.origin, cause, backend.name, unused)
        found, x = _whole(model, backend, run, job)
        return found._replace(structure=None if reason else no_structure(model)), x
    log.info("Found %s", detected.structure)
    clock = run.clock.share()
    if detected.is_crowded:
        work = TRIAL_SHARE * (1 + Cost.ROOT * model.program.matrix.nnz**1.5)
        clock = run.clock.share(TRIAL_SHARE).for_work(work)
    detected = detected.within_the_pit(clock)
    tried, point = _decomposed(model, detected, backend, replace(run, clock=clock), steering)
    if not detected.is_crowded or tried.status in ("optimal", "interrupted"):
        return tried, point
    log.info("BZ is slow among so many side constraints, so %s solves the whole LP", backend.name)
    try:
        found, x = _whole(model, backend, run, job)
    except ModelTooLargeError:  # for a free licence, which may still take the master
        return _decomposed(model, detected, backend, run, steering._replace(earlier=tried.state))
    if x is None:
        return tried._replace(status=found.status, bound=min(tried.bound, found.bound)), point
    return found._replace(structure=tried.structure, history=tried.history, state=tried.state), x


def _whole(
    model: LinearModel, backend: Backend, run: Run, job: Job | None
) -> tuple[Bracket, Floats | None]:
    run.progress.report("direct LP")
    outcome = model.solve(backend, run.clock)
    status, upper = outcome.status.value, valid_bound(model, outcome, backend, run, job)
    value = upper if status == "optimal" else None
    prices = None if outcome.duals is None else _prices(model, outcome.duals)
    return Bracket("lp", status, upper, value, prices=prices), outcome.x


def _decomposed(
    model: LinearModel, detected: Detected, backend: Backend, run: Run, steering: Steering
) -> tuple[Bracket, Floats | None]:
    def named(duals: Floats) -> xr.Dataset | None:
        return _prices(model, detected.duals(duals, len(model.program.row_lower)))

    sign = -1 if model.minimises else 1
    history = History(detected.problem, run.clock, named, steering.callback, sign)
    parts = backend, run, model.origin, steering.earlier
    try:
        found, relaxation = _by_bz(history, detected.kept, detected.structure.blocks, *parts)
    except InfeasibleError:
        # Rows that were read as precedence have no name in BZ's own explanation.
        if model.limits or model.program.matrix.nnz > MOST_COEFFICIENTS:
            raise
        raise explain_model(model, backend, run) from None
    except InputError as error:
        raise InputError(f"{model.origin}: {error}") from None
    x = relaxation.solution and detected.point(relaxation.solution.shares(), RELAXED_ROOM)
    return found._replace(structure=detected.structure), x


def _by_bz(
    history: History,
    kept: Ints,
    n_blocks: int,
    backend: Backend,
    run: Run,
    origin: str,
    earlier: xr.Dataset | None,
) -> tuple[Bracket, Relaxation]:
    """Solve the LP of the history's problem, which has `kept` some of so many blocks."""
    problem: Problem = history.problem
    warm = None if earlier is None else warm_start(earlier, problem, kept, n_blocks)
    if earlier is not None and not warm:
        warn("the start has other blocks, periods or destinations, so BZ starts from nothing")
    relaxation = solve_relaxation(problem, backend, run, origin, history, warm)
    history.close()
    solution, status = relaxation.solution, relaxation.status
    return Bracket(
        "bz",
        "interrupted" if history.stopped and status != "optimal" else status,
        relaxation.bound,
        solution.value if solution and solution.value > -math.inf else None,
        size=problem.value_unit * math.sqrt(problem.n_blocks),  # as the master's tolerances are
        prices=history.named(solution.duals) if solution else None,
        history=history.dataset(),
        state=relaxation.state(problem, kept, n_blocks),
    ), relaxation


def _prices(model: LinearModel, duals: Floats) -> xr.Dataset | None:
    """Return the shadow prices of the limits, and the non-zero duals of the other named rows."""
    rows = np.union1d(np.flatnonzero(np.nan_to_num(duals)), np.array(list(model.limits), np.int64))
    return shadow_prices(as_side_constraints(model, rows), np.nan_to_num(duals[rows]))
