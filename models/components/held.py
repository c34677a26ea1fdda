"""Letting a block's decision take bounds, a domain and `fix`, even where it is an expression."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.expression import ExpressionData, IndexedExpression
from pyomo.core.expr import identify_variables

from mineopt.runtime.errors import InputError


def hold(decision: Any, lower: float | None, upper: float | None) -> None:
    """Keep a decision between two levels, by the rows of `model.held` that bear its name."""
    model = decision.model()
    if model.component("held") is None:
        model.held = pyo.Constraint(pyo.Any)
    at = (decision.parent_component().local_name, *decision.index())
    for side in (side for side in ("min", "max") if (*at, side) in model.held):
        del model.held[*at, side]
    if lower is not None:
        model.held[*at, "min"] = decision == lower if lower == upper else decision >= lower
    if upper is not None and lower != upper:
        model.held[*at, "max"] = decision <= upper


def hold_instead_of_fixing(variables: Iterable[Any]) -> None:
    """Turn what the rules have fixed or bounded into rows, so that no variable drops out."""
    for variable in variables:
        if variable.fixed and variable.value is None:
            variable.set_value(0)  # as every block variable of a whole model starts
        lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
        if (lower, upper) != (0, 1):
            variable.unfix()
            variable.bounds = 0, 1
            hold(variable, lower or None, None if upper == 1 else upper)


@dataclass
class _Asked:
    """What has been set on one decision, in the terms of a Pyomo variable."""

    lb: float | None = None
    ub: float | None = None
    value: float = 0
    fixed: bool = False


def _setting(name: str, default: object = None) -> Any:
    """Return a property that keeps one field of `_Asked`, and the rows that state it."""

    def get(self: "_DecisionData") -> Any:
        level = getattr(self.asked, name)
        return default if level is None else level

    return property(get, lambda self, value: self.change(**{name: value}))


class _DecisionData(ExpressionData):  # type: ignore[misc]
    __slots__ = ()
    lb = lower = _setting("lb", 0)
    ub = upper = _setting("ub", 1)
    fixed = _setting("fixed")

    @property
    def asked(self) -> _Asked:
        asked: _Asked = self.parent_component().asked.setdefault(self.index(), _Asked())
        return asked

    def change(self, **fields: Any) -> None:
        vars(asked := self.asked).update(
            {k: v if v is None else pyo.value(v) for k, v in fields.items()}
        )
        hold(self, *((asked.value, asked.value) if asked.fixed else (asked.lb, asked.ub)))

    def fix(self, value: float | None = None, skip_validation: bool = False) -> None:
        self.change(fixed=True, value=self.value if value is None else value)

    def unfix(self) -> None:
        self.change(fixed=False)

    free = unfix

    def setlb(self, value: float | None) -> None:
        self.change(lb=value)

    def setub(self, value: float | None) -> None:
        self.change(ub=value)

    def set_value(self, value: Any, skip_validation: bool = False) -> None:
        """Take the expression once, and from then on a level, as a variable does."""
        if self.args[0] is None:
            super().set_value(value)
        else:
            self.change(value=value)

    @property
    def value(self) -> Any:
        """The level that has been set, unless a solver has given the variables theirs since."""
        solved = any(not each.stale for each in identify_variables(self.expr) if each.value)
        return self() if solved and not self.fixed else self.asked.value

    @value.setter
    def value(self, level: float) -> None:
        self.set_value(level)

    @property
    def expr(self) -> Any:
        return ExpressionData.expr.fget(self)

    @expr.setter
    def expr(self, _: object) -> None:
        raise InputError(f"{self.name} stands for a variable; fix it, or add a constraint on it")

    @property
    def bounds(self) -> tuple[Any, Any]:
        return self.lb, self.ub

    @bounds.setter
    def bounds(self, levels: tuple[Any, Any]) -> None:
        self.change(lb=levels[0], ub=levels[1])

    @property
    def domain(self) -> Any:
        return pyo.Binary if self.is_binary() else pyo.UnitInterval

    @domain.setter
    def domain(self, domain: Any) -> None:
        """Relax the variables behind this decision, or else make the decision itself whole."""
        lower, upper, step = domain.get_interval()
        if step == 0:
            for variable in identify_variables(self.expr):
                variable.domain = pyo.UnitInterval
        elif not self.is_binary():
            _make_whole(self)
        if (lower is not None and lower > 0) or (upper is not None and upper < 1):
            self.change(lb=lower, ub=upper)

    def is_binary(self) -> bool:
        return all(each.is_integer() for each in identify_variables(self.expr))

    is_integer = is_binary

    def is_continuous(self) -> bool:
        return not self.is_binary()


def _make_whole(decision: Any) -> None:
    model, at = decision.model(), (decision.parent_component().local_name, *decision.index())
    if model.component("whole_share") is None:
        model.whole_share = pyo.Var(pyo.Any, dense=False, within=pyo.Binary, initialize=0)
        model.is_whole = pyo.Constraint(pyo.Any)
    model.is_whole[at] = decision == model.whole_share[at]


def _for_each(name: str) -> Any:
    def call(self: "Decision", *arguments: Any, **keywords: Any) -> None:
        for each in self.values():
            getattr(each, name)(*arguments, **keywords)

    return call


class Decision(IndexedExpression):  # type: ignore[misc]
    """An expression over block variables that can be bounded, fixed and relaxed as they can."""

    _ComponentDataClass = _DecisionData
    fix, unfix, free, setlb, setub = map(_for_each, ("fix", "unfix", "free", "setlb", "setub"))

    def __init__(self, *sets: Any, **keywords: Any) -> None:
        self.asked: dict[Any, _Asked] = {}
        super().__init__(*sets, **keywords)

    def _set_domain(self, domain: Any) -> None:
        for each in self.values():
            each.domain = domain

    domain = property(fset=_set_domain)
