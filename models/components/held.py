"""Fixing a block's decision, whether the encoding makes that a variable or an expression."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.expression import ExpressionData, IndexedExpression


def hold(decision: Any, lower: float | None, upper: float | None) -> None:
    """Keep it between two levels, by a row of `model.held` that bears its name."""
    model = decision.model()
    if model.component("held") is None:
        model.held = pyo.Constraint(pyo.Any)
    name = decision.parent_component().local_name
    if lower is not None:
        row = decision == lower if lower == upper else decision >= lower
        model.held[name, *decision.index(), "min"] = row
    if upper is not None and lower != upper:
        model.held[name, *decision.index(), "max"] = decision <= upper


def hold_instead_of_fixing(variables: Iterable[Any]) -> None:
    """Turn what the rules have fixed or bounded into rows, so that no variable drops out."""
    for variable in variables:
        lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
        if (lower, upper) != (0, 1):
            variable.unfix()
            variable.bounds = None, None
            hold(variable, lower or None, None if upper == 1 else upper)


class _DecisionData(ExpressionData):  # type: ignore[misc]
    __slots__ = ()

    def fix(self, value: float) -> None:
        hold(self, value, value)

    def setlb(self, value: float) -> None:
        hold(self, value, None)

    def setub(self, value: float) -> None:
        hold(self, None, value)


class Decision(IndexedExpression):  # type: ignore[misc]
    """An expression over block variables that takes `fix`, `setlb` and `setub` as they do."""

    _ComponentDataClass = _DecisionData
