"""The LP relaxation of a two-stage problem, by BZ on its first stage with cuts for its second."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.backends import Backend
from mineopt.core.problem import Rows
from mineopt.core.run import Run
from mineopt.core.two_stage import TwoStage
from mineopt.core.types import Floats
from mineopt.decomposition.bz import OnIterate
from mineopt.decomposition.conflict import explain, refuse_crossed_limits
from mineopt.decomposition.feasibility import phase_one
from mineopt.decomposition.recourse.separation import CutBZ
from mineopt.decomposition.relaxation import (
    CONVERGED,
    iteration_detail,
    unlimited_bound,
    why_unfinished,
)
from mineopt.decomposition.shadow_prices import shadow_prices

__all__ = ["Recourse", "relax_two_stage"]


class Recourse(NamedTuple):
    """A valid bound, whatever the `status`, and the `value` of a solution if one was proven.

    `shares`, blocks x periods, and the rows' `duals` are there to guide a search.
    """

    status: str
    bound: float
    value: float | None
    iterations: int
    shares: Floats
    duals: Floats
    lp_bound: float | None = None

    def prices(self, problem: TwoStage) -> xr.Dataset | None:
        """The limits' shadow prices, if the LP has had a solution."""
        return shadow_prices(problem.rows, self.duals) if self.duals.any() else None


def relax_two_stage(
    two_stage: TwoStage,
    backend: Backend,
    run: Run,
    origin: str,
    on_iterate: OnIterate | None = None,
) -> Recourse:
    """Like `solve_relaxation`."""
    refuse_crossed_limits(two_stage.rows, origin)
    if found := _relax(two_stage, backend, run, on_iterate):
        return found

    def infeasible(rows: Rows, search: Run) -> bool:
        return _relax(replace(two_stage, rows=rows), backend, search) is None

    raise explain(two_stage.rows, origin, infeasible, run)


def _relax(
    two_stage: TwoStage, backend: Backend, run: Run, on_iterate: OnIterate | None = None
) -> Recourse | None:
    """None if it is infeasible."""
    first = two_stage.first_stage
    start = phase_one(first, backend, run)
    if start.proof is not None:
        return None
    shares: Floats = np.zeros((first.n_blocks, first.n_periods))
    duals = np.zeros(two_stage.shape)
    if start.partition is None:
        return Recourse(
            why_unfinished(backend, run),
            unlimited_bound(first, run),
            None,
            0,
            shares,
            duals.ravel(),
        )

    bz, worst, status = CutBZ(two_stage, backend, run, start), _worst(two_stage), None
    for state in bz:
        if state.bound < worst:
            return None
        run.progress.report("bound", iteration_detail(state, bz.estimate), bound=state.bound)
        if bz.best and first.within_gap(bz.best.value, state.bound, run.gap):
            break
        if on_iterate:
            on_iterate(state)
    if bz.best and first.within_gap(bz.best.value, state.bound, run.gap):
        status = "optimal"
    latest = bz.best if bz.best and bz.best.value >= bz.estimate else state.solution
    if latest:
        shares, duals = latest.shares(), bz.prices.copy()
        ids, copies = two_stage.first_stage_rows
        each = latest.duals[: ids.size].reshape(ids.shape) / copies
        mining = duals[:, : two_stage.limits.n_mining]
        mining[:] = np.repeat(each, copies, axis=1).reshape(mining.shape)
    value = bz.best.value if bz.best else None
    converged = value is not None and first.within_gap(value, state.bound, CONVERGED)
    return Recourse(
        status or why_unfinished(backend, run),
        state.bound,
        value,
        state.number,
        shares,
        duals.ravel(),
        state.bound if converged else None,
    )


def _worst(two_stage: TwoStage) -> float:
    """Less than any solution is worth that meets the hard limits."""
    rows, limits = two_stage.rows, two_stage.limits
    if not (rows.hard_lower | rows.hard_upper).any():
        return -math.inf
    losses = two_stage.value.min(axis=1, where=two_stage.admissible, initial=0).sum()
    total = np.abs(two_stage.amounts).sum(axis=0)
    reach = total[limits.attribute] + np.abs(limits.level)[..., None] * total[0]
    reach = (reach * np.abs(limits.share).max(axis=0)[:, None]).ravel()
    worst = losses * two_stage.discount.max() - rows.penalty(reach) - rows.penalty(-reach)
    return float(1.001 * worst - two_stage.first_stage.value_unit)
