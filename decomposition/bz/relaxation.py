"""The LP relaxation of an array problem, solved by BZ, and its shadow prices."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.backends import Backend
from mineopt.decomposition.branch_and_cut.cuts import Cut
from mineopt.decomposition.bz.algorithm import BZ, Iterate, OnIterate
from mineopt.decomposition.bz.coarse import coarse_duals
from mineopt.decomposition.bz.conflict import explain, refuse_crossed_limits
from mineopt.decomposition.bz.feasibility import feasible_start, phase_one
from mineopt.decomposition.bz.integers import with_whole_integers
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.pricing import Pricer
from mineopt.decomposition.bz.warm_start import WarmStart, saved_state
from mineopt.problem.constraints import SideConstraints
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.run import Run

CONVERGED = 1e-6
"""The gap within which a bound counts as the LP's optimum."""


class Relaxation(NamedTuple):
    """A valid bound, whatever the `status`, and the best fractional solution, if there is one."""

    status: str
    bound: float
    solution: Fractional | None
    iterations: int
    lp_bound: float | None = None
    """The same as `bound`, if that is known to be the LP's optimum."""
    with_integers: Callable[[Run], Fractional | None] | None = None
    """Gives a solution in which the integer columns are whole, where BZ got far enough for that."""
    guide: Floats | None = None
    """The prices that gave a two-stage bound, by row of the `localised` problem."""
    cuts: tuple[Cut, ...] = ()
    """The cuts that bind the solution, for branching to go on with."""
    uncut: Fractional | None = None
    """The optimum without the cuts, if there are any. Its duals are the limits' own prices."""
    master: tuple[Problem, Fractional] | None = None
    """A relaxation of one stage with its optimum, for dives and branching: the problem itself,
    or that of its periods under the Benders cuts."""

    def prices(self, problem: Problem) -> xr.Dataset | None:
        """Return the limits' shadow prices, if the LP has had a solution."""
        solution = self.uncut or self.solution
        return shadow_prices(problem.rows, solution.duals) if solution else None

    def state(self, problem: Problem, kept: Ints, n_blocks: int) -> xr.Dataset | None:
        """Return what a later LP can start from. The problem has `kept` some of so many blocks."""
        if not self.solution:
            return None
        duals = self.solution.duals if self.guide is None else self.guide
        rows = problem.rows.with_more(0, np.zeros(len(duals) - problem.n_rows))
        return saved_state(rows, duals, self.solution.partition, kept, n_blocks)


def relax_one_stage(
    problem: Problem,
    backend: Backend,
    run: Run,
    origin: str = "the problem",
    on_iterate: OnIterate | None = None,
    warm: WarmStart | None = None,
) -> Relaxation:
    """Run BZ until the bound is within `run.gap` of a fractional solution.

    Raises
    ------
    InfeasibleError
        Naming the limits that conflict, after `origin`.
    """
    refuse_crossed_limits(problem.rows, origin)
    guide = None if warm else coarse_duals(problem, backend, run, on_iterate)
    start = feasible_start(problem, backend, run, guide, on_iterate, warm)
    if start.proof is not None:
        raise explain(
            problem.rows,
            origin,
            lambda rows, search: (
                phase_one(replace(problem, rows=rows), backend, search).proof is not None
            ),
            run,
            start.proof,
        )
    if start.partition is None:
        bound = start.bound if start.bound < math.inf else unlimited_bound(problem, run)
        return Relaxation(why_unfinished(backend, run), bound, None, 0)

    run.progress.report("bound", "first closure")
    for state in BZ(problem, backend, run, start.partition, start.slack, start.near, guide, warm):
        bound = min(state.bound, start.bound)
        run.progress.report("bound", iteration_detail(state, state.value), bound=bound)
        ended = bool(on_iterate and on_iterate(state))
        if (closed := problem.within_gap(state.value, bound, run.gap)) or ended:
            break
    status = "optimal" if closed else "time_limit" if ended else why_unfinished(backend, run)
    lp_bound = bound if problem.within_gap(state.value, bound, CONVERGED) else None
    solution = state.solution
    with_integers = solution and partial(
        with_whole_integers, problem, solution, backend, refine=True
    )
    master = (problem, solution) if closed and solution else None
    return Relaxation(status, bound, solution, state.number, lp_bound, with_integers, master=master)


def why_unfinished(backend: Backend, run: Run) -> str:
    """Return the status that says why BZ ended with its gap open."""
    if run.clock.expired:
        return "time_limit"
    return "solver_limit" if backend.reached_limit else "stalled"


def iteration_detail(state: Iterate, value: float) -> str:
    detail = f"BZ iteration {state.number}"
    if math.isfinite(state.bound - value) and state.bound:
        detail += f", LP gap {max(state.bound - value, 0) / abs(state.bound):.1e}"
    return detail


def unlimited_bound(problem: Problem, run: Run) -> float:
    """Return the bound without side constraints, which is valid even with no time left."""
    return Pricer(problem).price(np.zeros(problem.n_rows), run.clock).bound


def shadow_prices(rows: SideConstraints, duals: Floats) -> xr.Dataset | None:
    """Return `price` over limit and period, and `dual` over the constraints with no period.

    Each is summed over the scenarios, as a limit moves in all of them at once.
    """
    names, prices = np.array(rows.limit, dtype=object), xr.Dataset()
    if (chosen := (names != "") & (rows.period >= 0)).any():
        limit, keys = pd.factorize(names[chosen])
        price = np.zeros((len(keys), rows.period.max() + 1))
        np.add.at(price, (limit, rows.period[chosen]), duals[chosen])
        coords = {"limit": keys, "period": np.arange(1, price.shape[1] + 1)}
        prices = xr.Dataset({"price": (("limit", "period"), price)}, coords)
    if (chosen := (names != "") & (rows.period < 0)).any():
        constraint, keys = pd.factorize(names[chosen])
        prices["dual"] = ("constraint", np.bincount(constraint, duals[chosen]))
        prices.coords["constraint"] = keys
    return prices or None
