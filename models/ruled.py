"""Scoring a schedule under a user's rules, which only the Pyomo model can read.

The schedule is held in the model, once as we built it and once after the rules, and the other
variables settle. The difference between the two is added to the evaluator's figures. The evaluator
still judges every limit that the rules left alone.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from pyomo.core import Constraint, value
from pyomo.repn import generate_standard_repn

from mineopt.backends import open_backend
from mineopt.evaluation import Evaluation, Violation
from mineopt.evaluation.findings import SHOWN
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.matrix import Matrix, compile_model
from mineopt.models.direct import complete
from mineopt.models.encodings.schedules import decision_levels
from mineopt.runtime.errors import InfeasibleError, InputError

SLACK = 1e-7
"""A row is broken if it misses by this share of its terms."""
BEYOND_THE_MODEL = {"whole block", "destination", "stockpile", "stockpiles.max_age"}
"""A schedule that breaks one of these takes a choice for which no model has a variable."""


class _Figures(NamedTuple):
    objective: float
    npv: float
    penalty: float


def can_be_held(name: str, shares: Shares, evaluation: Evaluation) -> bool:
    """Whether a model has variables for this schedule. If not, its violations say why."""
    broken = {violation.rule for violation in evaluation.violations}
    splits = bool((shares.fraction != 1).any())
    if splits and not broken:
        raise InputError(f"{name}: cannot score a schedule that splits blocks")
    return not (splits or broken & BEYOND_THE_MODEL)


def under_rules(
    name: str,
    model: Any,
    apply_rules: Callable[[], object],
    mine: Mine,
    shares: Shares,
    evaluation: Evaluation,
) -> Evaluation:
    """`model` is the base formulation's, which `apply_rules` changes."""
    decisions = list(decision_levels(model, mine, shares))
    levels = {id(variable): level for variable, level in decisions}
    ours = [(row, row.expr, _rule_of(model, row)) for row in _rows(model)]
    broken_keys = {violation.rule for violation in evaluation.violations}
    before = _base_figures(model, ours, broken_keys, levels, mine)
    base_npv = generate_standard_repn(model.npv)

    apply_rules()
    kept = {id(row) for row in _rows(model)}
    edited = {key for row, was, key in ours if key and (id(row) not in kept or row.expr is not was)}
    standing = tuple(each for each in evaluation.violations if not _among(each.rule, edited))
    evaluation = replace(evaluation, production=_without(evaluation.production, edited))
    if standing:
        return replace(evaluation, violations=standing)

    broken = [v.name for v, level in decisions if v.fixed and abs(v.value - level) > 0.5]
    for variable, level in decisions:
        variable.set_value(level, skip_validation=True)
    try:
        matrix = compile_model(model, mine.origin)
        objective = complete(matrix, levels, open_backend("highs")).objective
        broken += _broken_rows(matrix, levels) if objective is None else []
    except InfeasibleError as error:
        objective, broken = None, [*broken, *error.limits]
    if objective is None or broken:
        causes = [*dict.fromkeys(broken)][:SHOWN] or ["its rules, whatever its own variables are"]
        violations = (Violation(name, f"{name}: the schedule breaks {each}") for each in causes)
        return replace(evaluation, violations=tuple(violations))

    unedited = value(base_npv.to_expression())
    npv = _level_of(model.component("npv"), unedited)
    penalty = _level_of(model.component("penalty"), 0.0)
    if before is None:  # a big-M of ours rests on a limit that the rules have widened
        before = _Figures(evaluation.objective, unedited, evaluation.penalty)
    size = abs(before.npv) + before.penalty
    return replace(
        evaluation,
        objective=evaluation.objective + _change(before.objective, objective, size),
        npv=evaluation.npv + _change(unedited, npv, size),
        penalty=evaluation.penalty + _change(before.penalty, penalty, size),
        violations=(),
    )


def _rows(model: Any) -> Any:
    return model.component_data_objects(Constraint, active=True)


def _rule_of(model: Any, row: Any) -> str:
    """The evaluator's name for what one of our rows states, if it states a rule of its own."""
    if limit := model.limit_of.get(row):
        side = {"minimum": ".min", "maximum": ".max"}.get(row.parent_component().local_name, "")
        return f"{limit[0]}{side}"
    return "precedence" if row.parent_component() is model.component("slope") else ""


def _among(rule: str, keys: set[str]) -> bool:
    """A key with no side stands for both."""
    return rule in keys or rule.removesuffix(".min").removesuffix(".max") in keys


def _base_figures(
    model: Any,
    ours: list[tuple[Any, Any, str]],
    broken: set[str],
    levels: Mapping[int, float],
    mine: Mine,
) -> _Figures | None:
    """What our own model makes of the schedule, without the hard limits that it breaks."""
    keys = broken | {rule.removesuffix(".min").removesuffix(".max") for rule in broken}
    lifted = [row for row, _, key in ours if key in keys]
    for row in lifted:
        row.deactivate()
    try:
        found = complete(compile_model(model, mine.origin), levels, open_backend("highs"))
    finally:
        for row in lifted:
            row.activate()
    if found.objective is None:
        return None
    return _Figures(found.objective, value(model.npv), value(model.penalty))


def _broken_rows(matrix: Matrix, levels: Mapping[int, float]) -> list[str]:
    """Those that the schedule breaks whatever the other variables are, within their bounds."""
    program = matrix.linear.program
    given = np.array([levels.get(id(variable), np.nan) for variable in matrix.variables])
    lower, upper = (
        np.where(np.isnan(given), side, given) for side in (program.lower, program.upper)
    )
    plus, minus = program.matrix.maximum(0), program.matrix.minimum(0)
    least, most = plus @ lower + minus @ upper, plus @ upper + minus @ lower
    slack = SLACK * (abs(program.matrix) @ np.nan_to_num(given))
    rows = np.flatnonzero((least > program.row_upper + slack) | (most < program.row_lower - slack))
    return [matrix.constraints[row].name for row in rows]


def _level_of(expression: Any, otherwise: float) -> float:
    level = None if expression is None else value(expression, exception=False)
    return otherwise if level is None else float(level)


def _change(before: float, after: float, size: float) -> float:
    """Rounding errors do not count as one."""
    return after - before if abs(after - before) > 1e-11 * size else 0.0


def _without(production: xr.Dataset, edited: set[str]) -> xr.Dataset:
    """The study's levels and penalties no longer hold for a limit that the rules have edited."""
    if "limit" in production.dims:
        standing = [not _among(key, edited) for key in production["limit"].values]
        production = (
            production.isel(limit=standing) if any(standing) else production.drop_dims("limit")
        )
    if "target" in production.dims:
        for side, level in (("min", -np.inf), ("max", np.inf)):
            gone = [_among(f"{key}.{side}", edited) for key in production["target"].values]
            own = production[f"target_{side}"].where(~xr.DataArray(gone, dims="target"), level)
            production = production.assign({f"target_{side}": own})
    return production
