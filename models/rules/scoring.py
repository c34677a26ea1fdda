"""Scoring a schedule under a user's rules, which only the Pyomo model can read.

The schedule is held in the model, once as we built it and once after the rules, and the other
variables settle. The difference between the two is added to the evaluator's figures. The evaluator
still judges every limit that the rules left alone.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
import xarray as xr

from mineopt.backends.completion import ROOM, with_best_rest
from mineopt.evaluation import Evaluation, Violation, evaluate
from mineopt.evaluation.findings import SHOWN
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.components.held import hold_instead_of_fixing
from mineopt.models.encodings.schedules import DecisionLevels, decision_variables, total_levels
from mineopt.models.rules.changes import Changes, Side, Snapshot
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError

BEYOND_THE_MODEL = {"whole block", "destination", "stockpile", "stockpiles.max_age"}
"""A schedule that breaks one of these takes a choice for which no model has a variable."""


def can_be_held(name: str, shares: Shares, evaluation: Evaluation) -> bool:
    """Whether a model has variables for this schedule. If not, its violations say why."""
    broken = {violation.rule for violation in evaluation.violations}
    splits = bool((shares.fraction != 1).any())
    if splits and not broken:
        raise InputError(f"{name}: cannot score a schedule that splits blocks")
    return not (splits or broken & BEYOND_THE_MODEL)


class RuledModel:
    """Applies the rules to one of our models, and keeps what they changed."""

    def __init__(self, name: str, model: Any, mine: Mine, apply: Callable[[], None]) -> None:
        self._name, self.model, self._mine = name, model, mine
        ours, first = set(map(id, model.component_objects())), Snapshot.of(model, mine.origin)
        self._rule = {id(row): _rule_of(model, row) for row in first.matrix.constraints}
        apply()
        decisions = decision_variables(model)
        hold_instead_of_fixing(decisions)
        second = Snapshot.of(model, mine.origin)
        self.matrix = second.matrix
        totals, deciding = model.component("total_variable"), set(map(id, decisions))
        changes = self._changes = Changes(
            first, second, lambda v: id(v) in deciding or v.parent_component() is totals, self._rule
        )
        needed = [(j, changes.variables[j]) for j in np.flatnonzero(changes.needed).tolist()]
        self._totals = {
            j: model.totals_meaning[v.index()] for j, v in needed if id(v) not in deciding
        }
        self._decisions = [j for j, v in needed if id(v) in deciding]
        self._levels_of = DecisionLevels([changes.variables[j] for j in self._decisions], mine)
        self._column = {id(changes.variables[j]): j for j in np.flatnonzero(changes.free).tolist()}
        self._users = [
            variable
            for component in model.component_objects(pyo.Var)
            if id(component) not in ours
            for variable in component.values()
            if variable.fixed or id(variable) in self._column
        ]

    def score(self, shares: Shares, evaluation: Evaluation) -> Evaluation:
        """From the evaluator's score of the schedule."""
        changes, edited = self._changes, self._changes.edited
        if standing := tuple(v for v in evaluation.violations if not _among(v.rule, edited)):
            production = _without(evaluation.production, edited)
            return replace(evaluation, violations=standing, production=production)
        given = np.zeros(len(changes.variables))
        given[list(self._totals)] = total_levels(list(self._totals.values()), self._mine, shares)
        given[self._decisions] = self._levels_of(shares)
        if (after := with_best_rest(changes.after.program, given, changes.free)) is None:
            causes = _broken_rows(changes.after, given, changes.free)
            causes = causes or ["its rules, whatever its own variables are"]
            violations = (
                Violation(self._name, f"{self._name}: the schedule breaks {c}") for c in causes
            )
            production = _without(evaluation.production, edited)
            return replace(evaluation, violations=tuple(violations), production=production)

        free = changes.free.copy()
        if (purchases := self._purchases(after, evaluation)) is not None:
            evaluation = evaluate(self._mine, shares, purchases)
            for variable, level in zip(self.model.bought.values(), purchases.flat, strict=True):
                if (column := self._place.get(id(variable))) is not None:
                    given[column], free[column] = level, False
        # Our own model is asked what it makes of the schedule without the limits that it breaks.
        broken = {violation.rule for violation in evaluation.violations}
        broken |= {rule.removesuffix(".min").removesuffix(".max") for rule in broken}
        kept = [self._rule[id(row)] not in broken for row in changes.before.constraints]
        before = with_best_rest(changes.before.only(np.array(kept, bool)).program, given, free)
        # It makes nothing of it where a big-M of ours rests on a limit that the rules have widened.
        before, after = np.append(after if before is None else before, 1), np.append(after, 1)
        old, new = changes.before.figures, changes.after.figures
        objective, _, penalty = (new - old) @ after + old @ (after - before)
        return replace(
            evaluation,
            objective=evaluation.objective + float(objective),
            npv=evaluation.npv + float((new - old)[1] @ after),
            penalty=evaluation.penalty + float(penalty),
            violations=(),
            production=_without(evaluation.production, edited),
            variables={variable.name: self._level(variable, after) for variable in self._users},
        )

    @cached_property
    def _place(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self._changes.variables)}

    def _level(self, variable: Any, levels: Floats) -> float:
        own = variable.value if variable.fixed else levels[self._column[id(variable)]]
        return float(own) + 0.0

    def _purchases(self, levels: Floats, evaluation: Evaluation) -> Floats | None:
        """Investments x periods, if the rules have a say in any of them."""
        if not self._mine.settings.investments:
            return None
        purchases: Floats = evaluation.production["purchases"].values.copy()
        ruled = False
        for at, variable in enumerate(self.model.bought.values()):
            if variable.fixed or id(variable) in self._column:
                purchases.flat[at], ruled = round(self._level(variable, levels)), True
        return purchases if ruled else None


def _broken_rows(side: Side, given: Floats, free: Bools) -> list[str]:
    """Those that the schedule breaks whatever the free variables are, within their bounds."""
    program = side.program
    lower, upper = (np.where(free, bound, given) for bound in (program.lower, program.upper))
    plus, minus = program.matrix.maximum(0), program.matrix.minimum(0)
    least, most = plus @ lower + minus @ upper, plus @ upper + minus @ lower
    room = ROOM * (abs(program.matrix) @ np.abs(given))
    rows = np.flatnonzero((least > program.row_upper + room) | (most < program.row_lower - room))
    return list(dict.fromkeys(side.constraints[row].name for row in rows[:SHOWN]))


def _rule_of(model: Any, row: Any) -> str:
    """The evaluator's name for what one of our rows states, if it states a rule of its own."""
    name = row.parent_component().local_name
    if limit := model.limit_of.get(row):
        return str(limit[0]) + {"minimum": ".min", "maximum": ".max"}.get(name, "")
    return "precedence" if name == "slope" else ""


def _among(rule: str, keys: set[str]) -> bool:
    """A key with no side stands for both."""
    return rule in keys or rule.removesuffix(".min").removesuffix(".max") in keys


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
