"""Scoring a schedule under a user's rules, which only the Pyomo model can read.

The schedule is held in the model, once as we built it and once after the rules, and the other
variables settle. The difference between the two is added to the evaluator's figures. The evaluator
still judges every limit that the rules left alone.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
import xarray as xr
from scipy import sparse

from mineopt.backends.completion import ROOM, with_best_rest
from mineopt.evaluation import Evaluation, Violation, evaluate
from mineopt.evaluation.findings import SHOWN
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.components.held import hold_instead_of_fixing
from mineopt.models.encodings.over_totals import NeedsWholeModel
from mineopt.models.encodings.schedules import (
    DecisionLevels,
    decision_variables,
    link_shares_of,
    total_levels,
)
from mineopt.models.rules.cash import period_of, with_rule_cash
from mineopt.models.rules.changes import CASH, NPV, OBJECTIVE, PENALTY, Changes, Side, Snapshot
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.errors import InputError

BEYOND_THE_MODEL = {"whole block", "destination", "stockpile", "stockpiles.max_age", "shares"}
"""A schedule that breaks one of these takes a choice for which no model has a variable."""


STRUCTURE = ("chain", "reserve", "routing", "best_destinations", "piled_once")
"""The rows without which a solution would be no schedule."""


def can_be_held(evaluation: Evaluation) -> bool:
    """Tell whether a model has variables for this schedule. If not, its violations say why."""
    return not any(violation.rule in BEYOND_THE_MODEL for violation in evaluation.violations)


class RuledModel:
    """Applies the rules to one of our models, and keeps what they changed."""

    def __init__(self, name: str, model: Any, mine: Mine, apply: Callable[[], None]) -> None:
        self._name, self.model, self.mine = name, model, mine
        if (totals := model.component("total_variable")) is not None:
            model.total.add_bounds()
        ours, first = list(model.component_objects()), Snapshot.of(model, mine.origin)
        self._rule = {id(row): _rules_of(model, row) for row in first.matrix.constraints}
        names = {id(row): row.parent_component().local_name for row in first.matrix.constraints}
        were_whole = {id(each) for each in decision_variables(model) if each.is_integer()}
        apply()
        decisions = decision_variables(model)
        whole = [
            id(v) in were_whole or getattr(v.parent_component(), "whole", False) for v in decisions
        ]
        causes = _relaxations(decisions, whole)
        self._made_whole = [
            v for v, was in zip(decisions, whole, strict=True) if v.is_integer() and not was
        ]
        links = [model.share[*link, t] for t in model.periods for link in mine.flowsheet.shared]
        for share in (each for each in links if each.domain is not pyo.UnitInterval):
            raise NeedsWholeModel(f"the rules change the domain of {share.name}")
        hold_instead_of_fixing([*decisions, *links])
        second = Snapshot.of(model, mine.origin)
        self.matrix, deciding = second.matrix, set(map(id, [*decisions, *links]))
        _refuse_strangers(name, model, second.matrix.variables)
        changes = self.changes = Changes(
            first, second, lambda v: id(v) in deciding or v.parent_component() is totals, self._rule
        )
        causes += [
            f"change model.{names[id(r)]}" for r in changes.gone if names[id(r)] in STRUCTURE
        ]
        self.unscorable = causes[0] if causes else ""
        """Says how the rules allow solutions that are no schedules, or is empty if they do not."""
        needed = [(j, changes.variables[j]) for j in np.flatnonzero(changes.needed).tolist()]
        self._totals = {
            j: model.totals_meaning[v.index()] for j, v in needed if id(v) not in deciding
        }
        link = {id(share): at for at, share in enumerate(links)}
        self._links = {j: link[id(v)] for j, v in needed if id(v) in link}
        self._decisions = [j for j, v in needed if id(v) in deciding and id(v) not in link]
        self._levels_of = DecisionLevels([changes.variables[j] for j in self._decisions], mine)
        self._column = {id(changes.variables[j]): j for j in np.flatnonzero(changes.free).tolist()}
        built_in = set(map(id, ours))
        self._users = [
            variable
            for component in model.component_objects(pyo.Var)
            if id(component) not in built_in
            for variable in component.values()
            if variable.fixed or id(variable) in self._column
        ]

    def score(self, shares: Shares, evaluation: Evaluation) -> Evaluation:
        """Return the score of a schedule under the rules, given the evaluator's own."""
        changes, mine = self.changes, self.mine
        if standing := [v for v in evaluation.violations if not _among(v.rule, changes.judged)]:
            return self._breaking(evaluation, standing)
        given = np.zeros(len(changes.variables))
        given[list(self._totals)] = total_levels(list(self._totals.values()), mine, shares)
        given[self._decisions] = self._levels_of(shares)
        given[list(self._links)] = link_shares_of(mine, shares).flat[list(self._links.values())]
        after = with_best_rest(changes.after.program, given, changes.free)
        causes = self._parts(shares)
        if after is None or causes:
            causes = causes or _broken_rows(changes.after, given, changes.free)
            causes = causes or ["its rules, whatever its own variables are"]
            broken = (
                Violation(self._name, f"{self._name}: the schedule breaks {c}") for c in causes
            )
            return self._breaking(evaluation, broken)
        free, purchases = changes.free.copy(), self._purchases(after, evaluation)
        roomy = _with_room_on_piles(mine, evaluation)
        if purchases is not None or roomy is not mine:
            evaluation = evaluate(roomy, shares, purchases)
        if purchases is not None:
            for variable, level in zip(self._bought, purchases.flat, strict=True):
                if (column := changes.column.get(id(variable))) is not None:
                    given[column], free[column] = level, False
        before = self._without_rules(evaluation, given, free, roomy is not mine)
        return self._with_difference(evaluation, np.append(before, 1), np.append(after, 1))

    def _without_rules(
        self, evaluation: Evaluation, given: Floats, free: Bools, roomy: bool
    ) -> Floats:
        """Return the levels in our own model, less the limits that the schedule breaks there."""
        side, broken = self.changes.before, {violation.rule for violation in evaluation.violations}
        broken |= {rule.removesuffix(".min").removesuffix(".max") for rule in broken}
        kept = [
            broken.isdisjoint(rules := self._rule[id(row)] or ())
            and not (roomy and any(name.endswith(".stockpile.capacity") for name in rules))
            for row in side.constraints
        ]
        holds_a_choice = abs(side.program.matrix) @ free > 0
        levels = with_best_rest(
            side.only(np.array(kept, bool) & holds_a_choice).program, given, free
        )
        if levels is None:
            raise InputError(f"{self._name}: the rules allow a schedule that mineopt cannot score")
        return levels

    def _with_difference(self, evaluation: Evaluation, before: Floats, after: Floats) -> Evaluation:
        old, new = self.changes.before.figures, self.changes.after.figures
        terms = sparse.csr_array((new - old) * after + old * (after - before))
        added, mine = terms.sum(axis=1), self.mine
        production = evaluation.production
        if terms[NPV : NPV + 1].count_nonzero() or added[CASH].any():
            production = with_rule_cash(production, terms, self._periods, mine)
        return replace(
            evaluation,
            objective=evaluation.objective + float(added[OBJECTIVE]),
            npv=evaluation.npv + float(added[NPV]),
            penalty=evaluation.penalty + float(added[PENALTY]),
            violations=(),
            production=production,
            limits=_without(evaluation.limits, self.changes.edited),
            variables={variable.name: self._level(variable, after) for variable in self._users},
        )

    def _breaking(self, evaluation: Evaluation, violations: Iterable[Violation]) -> Evaluation:
        limits = _without(evaluation.limits, self.changes.edited)
        return replace(evaluation, violations=tuple(violations), limits=limits)

    def _parts(self, shares: Shares) -> list[str]:
        """Name the shares that the rules have made whole, and that the schedule splits."""
        if not self._made_whole:
            return []
        levels = DecisionLevels(self._made_whole, self.mine)(shares)
        pairs = zip(self._made_whole, levels, strict=True)
        return [f"the domain of {v.name}" for v, x in pairs if abs(x - round(x)) > ROOM][:SHOWN]

    @cached_property
    def _periods(self) -> Ints:
        used = np.flatnonzero(self.changes.needed | self.changes.free)
        periods = np.zeros(len(self.changes.variables) + 1, np.int64)
        periods[used] = [period_of(self.changes.variables[j], self.model) for j in used]
        return periods

    @property
    def _bought(self) -> list[Any]:
        return list(self.model.bought.values()) if self.mine.settings.investments else []

    def _level(self, variable: Any, levels: Floats) -> float:
        level = variable.value if variable.fixed else levels[self._column[id(variable)]]
        return float(level) + 0.0

    def _purchases(self, levels: Floats, evaluation: Evaluation) -> Floats | None:
        """Investments x periods, if the rules have a say in any of them."""
        ruled = {at: v for at, v in enumerate(self._bought) if v.fixed or id(v) in self._column}
        if not ruled:
            return None
        purchases: Floats = evaluation.production["purchases"].values.copy()
        for at, variable in ruled.items():
            level = self._level(variable, levels)
            purchases.flat[at] = round(level) if variable.is_integer() else level
        return purchases


def _refuse_strangers(name: str, model: Any, variables: list[Any]) -> None:
    """Refuse a variable of another model, as from `build` or `clone`, which no schedule binds."""
    for variable in {id(each.parent_component()): each for each in variables}.values():
        owner = variable.parent_component()  # None once the other model has been freed
        if owner is None or owner.model() is not model:
            what = "a variable" if owner is None else variable.name
            raise InputError(
                f"{name}: the rules use {what}, which is no part of the model that they are given"
            )


def _relaxations(decisions: list[Any], whole: list[bool]) -> list[str]:
    """Describe each block variable that the rules let take a level which no schedule gives it."""
    found = []
    for variable, must_be_whole in zip(decisions, whole, strict=True):
        lower, upper = (variable.value or 0,) * 2 if variable.fixed else variable.bounds
        if lower is None or upper is None or lower < 0 or upper > 1:
            found.append(f"let {variable.name} lie outside 0 to 1")
        elif must_be_whole and not variable.is_integer() and not (lower == upper == round(lower)):
            found.append(f"make {variable.name} continuous")
    return found


def _with_room_on_piles(mine: Mine, evaluation: Evaluation) -> Mine:
    """Lift the capacities of pooled piles if the schedule overfills one, as the rules allow.

    The evaluator's use of such a pile would otherwise not be that of our model without its limit.
    """
    overfills = any(each.rule.endswith(".stockpile.capacity") for each in evaluation.violations)
    if not (overfills and mine.policy.piles == "pooled"):
        return mine
    lifted = {("destinations", name, "stockpile", "capacity"): None for name in mine.piles}
    return mine.altered(settings=mine.settings.replaced(lifted))  # type: ignore[arg-type]


def _broken_rows(side: Side, given: Floats, free: Bools) -> list[str]:
    """Name the rows that the schedule breaks whatever the free variables are."""
    program = side.program
    lower, upper = (np.where(free, bound, given) for bound in (program.lower, program.upper))
    plus, minus = program.matrix.maximum(0), program.matrix.minimum(0)
    least, most = plus @ lower + minus @ upper, plus @ upper + minus @ lower
    room = ROOM * (abs(program.matrix) @ np.abs(given))
    rows = np.flatnonzero((least > program.row_upper + room) | (most < program.row_lower - room))
    return list(dict.fromkeys(side.constraints[row].name for row in rows[:SHOWN]))


def _rules_of(model: Any, row: Any) -> tuple[str, ...] | None:
    """Return the evaluator's names for what one of our rows states; None if it limits nothing."""
    name = row.parent_component().local_name
    if limit := model.limit_of.get(row):
        return (str(limit[0]) + {"minimum": ".min", "maximum": ".max"}.get(name, ""),)
    known = {"slope": ("precedence",), "released": ("blocks.earliest", "blocks.mined")}
    return None if name in ("falls_short", "taxed") else known.get(name, ())


def _among(rule: str, keys: set[str]) -> bool:
    """Tell whether a rule is among some keys, of which one with no side stands for both."""
    return rule in keys or rule.removesuffix(".min").removesuffix(".max") in keys


def _without(limits: xr.Dataset, edited: set[str]) -> xr.Dataset:
    """Drop the study's levels and penalties for the sides of limits that the rules have edited."""
    for side, miss, level in (("min", "under", -np.inf), ("max", "over", np.inf)) if limits else ():
        stands = [not _among(f"{key}.{side}", edited) for key in limits["limit"].values]
        kept = xr.DataArray(stands, dims="limit")
        penalty = limits["penalty"].where(kept | (limits[miss] == 0), 0)
        changed = {side: limits[side].where(kept, level), miss: limits[miss].where(kept, 0)}
        limits = limits.assign(changed | {"penalty": penalty})
    return limits
