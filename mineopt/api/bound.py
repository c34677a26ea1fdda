"""The function `bound`, which solves the LP relaxation of a mine or of any linear model."""

import json
import os
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.linear_models import as_linear, as_maximised, dimensions_of, is_a_model
from mineopt.api.common.losses import despite_prohibitive_losses
from mineopt.api.common.options import (
    Listener,
    Source,
    is_pyomo,
    refuse_for_a_model,
    solver_for,
    start_run,
)
from mineopt.api.common.relaxations import Steering, bound_job, bound_model, state_of
from mineopt.backends.linear import LinearModel
from mineopt.backends.settings import LogTarget, SolverOptions
from mineopt.decomposition.bz.history import Callback
from mineopt.heuristics.search.job import Job
from mineopt.models.compiler.matrix import load_solution
from mineopt.results.bound import Bound
from mineopt.results.metadata import described
from mineopt.results.verdict import judge
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError, check_choice
from mineopt.runtime.warnings import collected, collecting, warn

BOUND_METHODS = ("bz", "lp")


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
    start: Bound | str | os.PathLike[str] | None = None,
    callback: Callback | None = None,
    load: bool = False,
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
        `by` or `at`: work on the whole model in this encoding, and not on the arrays.
    start
        An earlier bound of the same mine or model, or its saved folder. BZ starts from its prices
        and its partition. The prices, limits or rules may have changed since.
    callback
        Called with each of BZ's iterations, which has the figures of `history` and the `duals`.
        If it returns True, BZ stops.
    load
        Load the LP's solution into the variables of a Pyomo model.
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
    if method == "lp" and not (start is None and callback is None):
        raise InputError("a start and a callback are for the method bz, and not for lp")
    if not (callback is None or callable(callback)):
        raise InputError(f"the callback must be a function, not {type(callback).__name__}")
    if load and not is_pyomo(mine):
        raise InputError("load=True needs a Pyomo model; the solution is in the bound's `solution`")
    searching, steering = run.wrapping_up(), Steering(state_of(start), callback)
    name, sign, of_the_input = None, 1, tuple[str, ...]()
    with solver_for(backend, run, solver_options, solver_log) as solver:
        if is_a_model(mine):
            refuse_for_a_model(formulation=formulation, encoding=encoding, rules=rules)
            model, variables = as_linear(mine, run)
            sign, origin = -1 if model.minimises else 1, model.origin
            searching = as_maximised(model, searching)
            found, x = bound_model(model.relaxed(), method, solver, searching, steering)
            if x is not None:
                solution = partial(_by_variable, model, dimensions_of(variables), x)
                found = found._replace(solution=solution)
                if load and variables:
                    load_solution(variables, x)
            elif load:
                warn("%s: the LP has no solution yet, so none is loaded", origin)
        else:
            mine, chosen = formulate(mine, formulation, rules)
            name, origin, of_the_input = chosen.name, mine.origin, mine.warnings
            job = Job(chosen.prepare(mine), chosen, solver, searching)
            solve = partial(bound_job, method=method, encoding=encoding, steering=steering)
            found = despite_prohibitive_losses(solve, job)
    status, upper = judge(found.status, found.lp_value, found.bound, run.gap, found.size, origin)
    return Bound(
        formulation=name,
        method=found.method,
        backend=backend,
        status=status,
        bound=sign * upper + 0.0,
        lp_value=None if found.lp_value is None else sign * min(found.lp_value, upper) + 0.0,
        iterations=None if found.history is None else found.history.sizes["iteration"],
        seconds=run.clock.elapsed,
        sense="maximise" if sign > 0 else "minimise",
        structure=found.structure,
        warnings=collected(of_the_input),
        _expand=found.solution,
        prices=None if found.prices is None else described(sign * found.prices + 0.0, None),
        history=None if found.history is None else described(found.history, None),
        state=found.state,
    )


def _by_variable(model: LinearModel, dimensions: dict[str, list[str]], x: Floats) -> xr.Dataset:
    names = np.array([model.column_name(column) for column in range(len(x))], dtype=object)
    attrs = {"dimensions": json.dumps(dimensions)}
    return described(xr.Dataset({"level": ("variable", x)}, {"variable": names}, attrs), None)
