"""The function `bound`, which solves the LP relaxation of a mine or of any linear model."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.linear_models import as_linear, as_maximised, is_a_model
from mineopt.api.common.losses import despite_prohibitive_losses
from mineopt.api.common.options import Listener, Source, refuse_for_a_model, solver_for, start_run
from mineopt.backends import Backend
from mineopt.backends.linear import LinearModel
from mineopt.backends.settings import LogTarget, SolverOptions
from mineopt.decomposition.bz.conflict import explain_model
from mineopt.decomposition.bz.relaxation import Relaxation, shadow_prices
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
from mineopt.mine.minability import widths
from mineopt.models.compiler.side_constraints import as_side_constraints
from mineopt.models.formulation import ENCODINGS
from mineopt.problem.problem import Problem
from mineopt.results.bound import Bound, Structure
from mineopt.results.metadata import described
from mineopt.results.schedule import fractional_dataset
from mineopt.results.verdict import judge
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError, InputError, check_choice
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import collected, collecting, warn

log = logging.getLogger(__name__)

BOUND_METHODS = ("bz", "lp")
RELAXED_ROOM = 1e-6
"""The share of its terms by which the master's solution may miss a row."""
MOST_COEFFICIENTS = 100_000
"""The size of the largest model for which the backend is asked which rows conflict."""


class Bracket(NamedTuple):
    """The two figures that enclose a maximisation's LP optimum, from which a `Bound` is made."""

    method: str
    status: str
    bound: float
    lp_value: float | None
    iterations: int | None = None
    structure: Structure | None = None
    size: float = 0.0
    """The size of the sums behind `bound` and `lp_value`, which sets their rounding error."""
    solution: Callable[[], xr.Dataset] | None = None
    prices: xr.Dataset | None = None


@collecting()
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
    rules: GivenRules = None,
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
    formulation, backend, time_limit, seed, threads, progress, solver_options, solver_log, rules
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
    name, sign, of_the_input = None, 1, tuple[str, ...]()
    with solver_for(backend, run, solver_options, solver_log) as solver:
        if is_a_model(mine):
            refuse_for_a_model(formulation=formulation, encoding=encoding, rules=rules)
            model = as_linear(mine, run)[0].relaxed()
            sign, origin = -1 if model.minimises else 1, model.origin
            found, x = _bound_model(model, method, solver, as_maximised(model, searching))
            found = found._replace(solution=None if x is None else partial(_by_variable, model, x))
        else:
            mine, chosen = formulate(mine, formulation, rules)
            name, origin, of_the_input = chosen.name, mine.origin, mine.warnings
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
        warnings=collected(of_the_input),
        _expand=found.solution,
        prices=None if found.prices is None else described(sign * found.prices + 0.0, None),
    )


def bound_job(job: Job, method: str, encoding: str | None) -> Bracket:
    check_choice("encoding", encoding or "by", ENCODINGS)
    if method == "bz" and not encoding and job.formulation.compiles(job.mine):
        if rules := widths(job.mine):
            log.info("BZ's bound is that without %s", " and ".join(rule.key for rule in rules))
        reduced = Reduced.of(job)
        relaxation = solve_relaxation(reduced.problem, job.backend, job.run, job.mine.origin)
        found = _bracket(reduced.problem, relaxation)
        solution = relaxation.solution and partial(reduced.lp_dataset, relaxation.solution)
        return found._replace(solution=solution, prices=relaxation.prices(reduced.problem))
    whole = whole_model(job, encoding or "by", "bz")
    found, x = _bound_model(whole.linear().relaxed(), method, job.backend, job.run, job)
    if x is None:
        return found
    return found._replace(solution=partial(fractional_dataset, job.mine, *whole.fractions(x)))


def _bound_model(
    model: LinearModel, method: str, backend: Backend, run: Run, job: Job | None = None
) -> tuple[Bracket, Floats | None]:
    """Bound a linear model, and also return each variable's level if the LP has a solution."""
    structure, reason = None, unfit_for_bz(model) if method == "bz" else ""
    if method == "bz" and not reason:
        run.progress.report("preparing")
        if detected := find_structure(model):
            log.info("Found %s", detected.structure)
            return _decompose(model, detected.within_the_pit(run.clock), backend, run)
        structure, reason = no_structure(model), "has no precedence rows for BZ to work on"
    if reason:
        warn("%s: %s, so %s solves the whole LP", model.origin, reason, backend.name)
    run.progress.report("direct LP")
    outcome = model.solve(backend, run.clock.remaining)
    status, upper = outcome.status.value, valid_bound(model, outcome, backend, run, job)
    value = upper if status == "optimal" else None
    prices = None if outcome.duals is None else _prices(model, outcome.duals)
    return Bracket("lp", status, upper, value, None, structure, prices=prices), outcome.x


def _decompose(
    model: LinearModel, detected: Detected, backend: Backend, run: Run
) -> tuple[Bracket, Floats | None]:
    problem = detected.problem
    try:
        relaxation = solve_relaxation(problem, backend, run, model.origin)
    except InfeasibleError:
        # Rows that were read as precedence have no name in BZ's own explanation.
        if model.limits or model.program.matrix.nnz > MOST_COEFFICIENTS:
            raise
        raise explain_model(model, backend, run) from None
    except InputError as error:
        raise InputError(f"{model.origin}: {error}") from None
    found = _bracket(problem, relaxation)._replace(structure=detected.structure)
    if (solution := relaxation.solution) is None:
        return found, None
    duals = detected.duals(solution.duals, len(model.program.row_lower))
    x = detected.point(solution.shares(), RELAXED_ROOM)
    return found._replace(prices=_prices(model, duals)), x


def _bracket(problem: Problem, relaxation: Relaxation) -> Bracket:
    solution = relaxation.solution
    value = solution.value if solution and solution.value > -math.inf else None
    # The master's tolerances are shares of this size.
    size = problem.value_unit * math.sqrt(problem.n_blocks)
    return Bracket(
        "bz", relaxation.status, relaxation.bound, value, relaxation.iterations, None, size
    )


def _prices(model: LinearModel, duals: Floats) -> xr.Dataset | None:
    """Return the shadow prices of the limits, and the non-zero duals of the other named rows."""
    rows = np.union1d(np.flatnonzero(np.nan_to_num(duals)), np.array(list(model.limits), np.int64))
    return shadow_prices(as_side_constraints(model, rows), np.nan_to_num(duals[rows]))


def _by_variable(model: LinearModel, x: Floats) -> xr.Dataset:
    names = np.array([model.column_name(column) for column in range(len(x))], dtype=object)
    return described(xr.Dataset({"level": ("variable", x)}, {"variable": names}), None)
