"""Making a `Result` of what a method found, by way of the evaluator."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt import __version__
from mineopt.evaluation import Evaluation, evaluate
from mineopt.evaluation.findings import worth
from mineopt.evaluation.readings import readings
from mineopt.evaluation.workability import edges_reached, workability
from mineopt.heuristics.search.found import Found
from mineopt.io.minelib.overrides import minelib_keys
from mineopt.mine.minability import cuts_of, geometry_keys
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.problem.magnitudes import typical_value
from mineopt.problem.second_stage import SAMPLED_BLOCKS
from mineopt.results.metadata import described
from mineopt.results.result import Result, with_metadata
from mineopt.results.schedule import schedule_dataset
from mineopt.results.verdict import judge
from mineopt.runtime.progress import Stage, relative_gap
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import collected, warn

LEAST_TERMS = 10
"""Rounding errors are judged as if even an empty schedule summed this many typical blocks."""


class Asked(NamedTuple):
    """The input as given, and the names that go into the result."""

    mine: Mine
    formulation: str
    method: str
    backend: str | None
    options: Mapping[str, Any]
    provenance: Mapping[str, Any]
    evaluate: Callable[[Mine, Shares], Evaluation] = evaluate
    rules: tuple[str, ...] = ()
    """The names of the user's rules."""


def make_result(asked: Asked, prepared: Mine, found: Found, run: Run) -> Result:
    prepared = found.mine or prepared
    evaluation = asked.evaluate(prepared, found.shares)
    value = evaluation.objective if evaluation.feasible else None
    size = size_of_terms(prepared, evaluation)
    status, bound = judge(found.status, value, found.bound, run.gap, size, prepared.origin)
    if evaluation.feasible and found.status != "running":
        if edges := edges_reached(prepared, found.shares):
            warn(
                "%s: the pit reaches the %s of the block model; rock beyond it is neither mined "
                "nor stripped",
                prepared.origin,
                " and the ".join(edges),
            )
        run.progress.report("done", best=evaluation.objective, bound=bound)
    schedule = schedule_dataset(prepared, found.shares)
    production = readings(prepared, found.shares, evaluation.production)
    if asked.formulation != "upit":
        figures, narrow = workability(prepared, found.shares)
        production.update(figures)
        schedule.update({} if narrow is None else {"narrow": ("block", narrow)})
        if cuts := cuts_of(prepared):
            schedule["entry"] = ("block", cuts.azimuth)
    if found.free_bound is not None:
        production["bound_without_geometry"] = max(found.free_bound, bound)
    if found.relaxed_bound is not None and np.isfinite(found.relaxed_bound):
        free = np.inf if found.free_bound is None else found.free_bound
        production["bound_with_phases"] = max(min(found.relaxed_bound, free), bound)
    result = Result(
        formulation=asked.formulation,
        method=asked.method,
        backend=asked.backend,
        status=status,
        objective=evaluation.objective,
        npv=evaluation.npv,
        penalty=evaluation.penalty,
        bound=bound,
        lp_bound=None if found.lp_bound is None else max(found.lp_bound, bound),
        violations=evaluation.violations,
        schedule=schedule,
        production=production,
        limits=evaluation.limits,
        history=history_of(run),
        settings=_settings(asked, run),
        flows=evaluation.flows,
        operators=found.operators,
        prices=found.prices,
        stages=_stages(run, asked.method, worth(evaluation), bound),
        variables=evaluation.variables,
        warnings=collected(asked.mine.warnings),
        seconds=run.clock.elapsed,
        work=run.work.own or None,
    )
    return with_metadata(result)


def _stages(run: Run, method: str, objective: float, bound: float) -> xr.Dataset:
    """Return the table of stages. A method that records none counts as one stage."""
    stages = list(run.progress.stages) or [Stage(method, objective, run.clock.elapsed)]
    names, values, seconds = zip(*stages, strict=True)
    figures = {
        "stage": np.array(names, object),
        "objective": np.where(np.isfinite(values), values, np.nan),
        "gap": np.array([relative_gap(value, bound) for value in values], float),
        "seconds": np.array(seconds, float),
    }
    return xr.Dataset({name: ("step", column) for name, column in figures.items()})


def history_of(run: Run) -> xr.Dataset:
    updates = list(run.progress.history)  # a search may still be adding to it
    columns = {
        "seconds": np.array([each.seconds for each in updates], float),
        "stage": np.array([each.stage for each in updates], object),
        "incumbent": np.array([each.best for each in updates], float),
        "bound": np.array([each.bound for each in updates], float),
    }
    return xr.Dataset({name: ("step", column) for name, column in columns.items()})


def size_of_terms(mine: Mine, evaluation: Evaluation) -> float:
    """Return the size of the sums of money behind an objective, which may itself be near 0."""
    cash = np.abs(evaluation.production["discounted_cash"].values).mean(axis=-1).sum()
    return float(cash) + evaluation.penalty + LEAST_TERMS * block_value(mine)


def block_value(mine: Mine) -> float:
    """Return what a typical block is worth, from a sample."""
    values = mine.values[:: 1 + mine.n_blocks // SAMPLED_BLOCKS]
    return typical_value(values, values.max(axis=1)) or 1.0


def input_of(mine: Mine) -> dict[str, Any]:
    """Return what a result's `settings` say of its input."""
    given: dict[str, Any] = {"name": mine.name, "origin": mine.origin}
    if mine.minelib:
        given["minelib"] = mine.minelib
        given |= {"keys": given_keys} if (given_keys := minelib_keys(mine.settings)) else {}
    else:
        given["study"] = mine.settings.model_dump(mode="json", exclude_unset=True)
        given |= {"periods_past": past.periods} if (past := getattr(mine, "past", None)) else {}
        given |= {"rotation": mine.grid.rotation} if mine.grid and mine.grid.rotation else {}
        turned = {
            name: grid.rotation
            for name, grid in mine.grids.items()
            if name and grid and grid.rotation
        }
        given |= {"rotations": turned} if turned else {}
    if mine.attribute_limits:
        given["limits"] = {
            key: limit.model_dump(mode="json", exclude_none=True)
            for key, _, limit, _ in mine.attribute_limits
        }
    if keys := geometry_keys(mine):
        given["geometry"] = keys
    return given


def _settings(asked: Asked, run: Run) -> dict[str, Any]:
    given = input_of(asked.mine) | ({"rules": list(asked.rules)} if asked.rules else {})
    return settings_of(given, run, asked.options) | {"provenance": asked.provenance}


def settings_of(given: Mapping[str, Any], run: Run, further: Mapping[str, Any]) -> dict[str, Any]:
    """Return a result's `settings`, from those of its input and the method's options."""
    limit = float(run.clock.limit) if run.clock.limited else None
    options = {"time_limit": limit, "gap": run.gap, "seed": run.seed, "threads": run.threads}
    return {"mineopt": __version__, "input": given, "options": options | dict(further)}


def for_users(mine: Mine, shares: Shares, evaluation: Evaluation) -> Evaluation:
    """Add what planners read from a plan, and the names and units of every variable."""
    production = readings(mine, shares, evaluation.production).assign(workability(mine, shares)[0])
    limits = described(evaluation.limits, None)
    flows = None if evaluation.flows is None else described(evaluation.flows, mine.settings)
    return replace(
        evaluation, production=described(production, mine.settings), limits=limits, flows=flows
    )
