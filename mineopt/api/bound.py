"""`mineopt.bound`."""

import logging
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mineopt.api.common.formulations import formulate
from mineopt.api.common.losses import despite_prohibitive_losses
from mineopt.api.common.options import (
    Listener,
    SolverOptions,
    Source,
    is_pyomo,
    refuse_for_a_model,
    solver_for,
    start_run,
)
from mineopt.backends import Backend, import_backend
from mineopt.backends.linear import LinearModel
from mineopt.backends.settings import LogTarget
from mineopt.decomposition.bz.conflict import explain_model
from mineopt.decomposition.lp import solve_relaxation
from mineopt.decomposition.structure.detection import find_structure
from mineopt.decomposition.structure.side_constraints import ordinary_cost
from mineopt.heuristics.matheuristics.whole_model import solve_lp, whole_model
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.io.files import kind_of
from mineopt.io.model_files import is_model_file, model_text
from mineopt.models.compiler.matrix import compile_model
from mineopt.models.formulation import ENCODINGS
from mineopt.problem.problem import Problem
from mineopt.results.bound import Bound, Structure
from mineopt.results.verdict import judge
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError, InputError, check_choice
from mineopt.runtime.progress import Progress
from mineopt.runtime.run import Run

log = logging.getLogger(__name__)

BOUND_METHODS = ("bz", "lp")
MOST_COEFFICIENTS = 100_000
"""The most coefficients with which the backend is asked which rows conflict."""
WIDEST_COSTS = 1e9
"""In a model for BZ, the most that a binary may cost, in ordinary costs. A closure sums them."""


class Bracket(NamedTuple):
    """A `Bound` of a maximisation, before it gets its names."""

    method: str
    status: str
    bound: float
    lp_value: float | None
    iterations: int | None = None
    structure: Structure | None = None
    size: float = 0.0
    """That of the sums behind the two figures."""


def bound(
    mine: Source | Any,
    formulation: str | None = None,
    *,
    method: str = "bz",
    backend: str = "highs",
    time_limit: float | Clock | None = None,
    gap: float = 1e-6,
    seed: int = 0,
    threads: int | None = None,
    progress: Listener | None = None,
    encoding: str | None = None,
    solver_options: SolverOptions = None,
    solver_log: LogTarget = None,
) -> Bound:
    """Solve the LP relaxation, which no schedule can beat.

    Parameters
    ----------
    mine
        As for `solve`; or any linear Pyomo model, or the path of an `.lp` or `.mps` file. BZ finds
        such a model's precedence rows by itself. If it has none, the whole LP is solved, with a
        warning.
    method
        `bz`, or `lp` to hand the whole model to the backend, which suits small mines only.
    gap
        Stop once the bound is proven within this fraction of the LP's optimum.
    encoding
        `by` or `at`: work on the Pyomo model in this encoding, and not on the arrays.
    formulation, backend, time_limit, seed, threads, progress, solver_options, solver_log
        As for `solve`. The bound is valid even if time runs out.

    Returns
    -------
    Bound
        With the `bound`, and the `lp_value` of a fractional solution that proves it tight.

    Raises
    ------
    InfeasibleError
        If not even a fractional schedule meets the hard limits.
    InputError, BackendError

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> round(mineopt.bound(study, "conventional").bound)
    86584
    """
    run = start_run(time_limit, progress, gap, seed, threads)
    check_choice("method", method, BOUND_METHODS, "bound")
    searching = run.wrapping_up()
    name, sign = None, 1
    with solver_for(backend, run, solver_options, solver_log) as solver:
        if is_pyomo(mine) or (isinstance(mine, str | os.PathLike) and is_model_file(Path(mine))):
            refuse_for_a_model(formulation=formulation, encoding=encoding)
            model = _linear(mine, run)
            if model.minimises:
                sign, searching = -1, replace(searching, progress=_negating(run))
            found, origin = _bound_model(model, method, solver, searching), model.origin
        else:
            mine, chosen = formulate(mine, formulation)
            name, origin = chosen.name, mine.origin
            job = Job(chosen.prepare(mine), chosen, solver, searching)
            found = despite_prohibitive_losses(lambda job: bound_job(job, method, encoding), job)
    status, upper = judge(found.status, found.lp_value, found.bound, run.gap, found.size, origin)
    return Bound(
        formulation=name,
        method=found.method,
        backend=backend,
        status=status,
        bound=sign * upper + 0.0,
        lp_value=None if found.lp_value is None else sign * min(found.lp_value, upper) + 0.0,
        iterations=found.iterations,
        seconds=run.clock.elapsed,
        sense="maximise" if sign > 0 else "minimise",
        structure=found.structure,
    )


def bound_job(job: Job, method: str, encoding: str | None) -> Bracket:
    check_choice("encoding", encoding or "by", ENCODINGS)
    if method == "bz" and job.formulation.compiled and not encoding:
        return _decompose(Reduced.of(job).problem, job.backend, job.run, job.mine.origin)
    linear = whole_model(job, encoding or "by", "bz")[1].linear
    return _bound_model(linear, method, job.backend, job.run)


def _linear(source: Any, run: Run) -> LinearModel:
    run.progress.report("reading")
    if is_pyomo(source):
        return compile_model(source).linear
    import_backend("highs")
    from mineopt.backends.formats import read_plain

    return read_plain(model_text(Path(source)), kind_of(Path(source)), str(source))


def _bound_model(model: LinearModel, method: str, backend: Backend, run: Run) -> Bracket:
    structure = None
    if method == "bz" and _too_wide_for_bz(model):
        log.warning(
            "%s: its costs lie too far apart in size for BZ, so %s solves the whole LP",
            model.origin,
            backend.name,
        )
    elif method == "bz":
        run.progress.report("preparing")
        problem, structure = find_structure(model)
        if problem:
            log.info("Found %s", structure)
            try:
                return _decompose(problem, backend, run, model.origin)._replace(structure=structure)
            except InfeasibleError:
                # Rows that were read as precedence have no name in BZ's own explanation.
                if model.limits or model.program.matrix.nnz > MOST_COEFFICIENTS:
                    raise
                raise explain_model(model.relaxed(), backend, run) from None
            except InputError as error:
                raise InputError(f"{model.origin}: {error}") from None
        log.warning(
            "%s: has no precedence rows for BZ to work on, so %s solves the whole LP",
            model.origin,
            backend.name,
        )
    status, upper = solve_lp(model, backend, run)
    return Bracket("lp", status, upper, upper if status == "optimal" else None, None, structure)


def _too_wide_for_bz(model: LinearModel) -> bool:
    program = model.program
    value = program.value[(program.lower >= 0) & (program.upper <= 1)]
    return bool(np.abs(value).max(initial=0) > WIDEST_COSTS * ordinary_cost(value))


def _decompose(problem: Problem, backend: Backend, run: Run, origin: str) -> Bracket:
    found = solve_relaxation(problem, backend, run, origin)
    value = found.solution.value if found.solution and found.solution.value > -math.inf else None
    return Bracket(
        "bz", found.status, found.bound, value, found.iterations, None, _size_of(problem)
    )


def _size_of(problem: Problem) -> float:
    """The master's tolerances are shares of this."""
    return problem.value_unit * math.sqrt(problem.n_blocks)


def _negating(run: Run) -> Progress:
    """BZ maximises; the listener hears of a minimisation's bound with its own sign."""

    def relay(update: Any) -> None:
        if listener := run.progress.listener:
            listener(update._replace(bound=None if update.bound is None else -update.bound))

    return Progress(run.clock, relay)
