"""Applying a user's rules, and refusing the edits that no row of the model would show."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression

from mineopt.mine.mine import Mine
from mineopt.models.components.held import Decision
from mineopt.models.components.lazy import sealed
from mineopt.models.encodings.over_totals import ModelOverTotals
from mineopt.models.rules.special_ordered_sets import replace_special_ordered_sets
from mineopt.runtime.errors import InputError

Rules = Callable[[Any, Mine], object]

WRITTEN_IN = (pyo.Param, pyo.Set, pyo.RangeSet, pyo.Var, pyo.Expression, pyo.Suffix)
"""The kinds of component that live on in the model's rows when they are deleted."""


def apply_rules(name: str, rules: Sequence[Rules], model: Any, mine: Mine) -> None:
    """Let each of the rules change the model. `name` is the formulation's, for messages."""
    if not rules:
        return
    inventory = _Inventory(model)
    standing_in = model.under_rules() if isinstance(model, ModelOverTotals) else nullcontext()
    with PauseGC(), _without_pyomos_error_log(), standing_in:
        for each in rules:
            answer = each(model, mine)
            if answer is not model and _is_unattached(answer):
                raise InputError(
                    f"{name}: the rules return a {type(answer).__name__} that is no part of the "
                    "model; they must change the model that they are given"
                )
    for fault in inventory.faults():
        raise InputError(f"{name}: the rules {fault}")
    replace_special_ordered_sets(model)
    objectives = model.component_data_objects(pyo.Objective, active=True)
    if any(each.sense != pyo.maximize for each in objectives):
        raise InputError(f"{name}: a formulation's objective must be maximised")


class _Inventory:
    """A record of a model's components, to compare with the model after the rules."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._components = dict(model.component_map(WRITTEN_IN).items())
        sets = {name: each for name, each in vars(model).items() if isinstance(each, pyo.Set)}
        sets |= {each.name: each for each in model.component_objects(pyo.Set)}
        self._sets = {name: (each, list(each)) for name, each in sets.items()}
        self._expressions = {
            id(named): (named, named.args[0]) for named in _named_expressions(model)
        }
        self._objective = model.objective.expr

    def faults(self) -> Iterator[str]:
        model = self._model
        restated = getattr(model.component("objective"), "expr", None) is not self._objective
        restated |= not getattr(model.component("objective"), "active", False)
        for name, component in self._components.items():
            now = model.component(name)
            if now is not component and not (
                name in ("npv", "penalty") and restated and now is not None
            ):
                yield (
                    f"delete or replace model.{name}, which the model's rows would go on using; "
                    "change those rows or its .expr, or change the study"
                )
        for name, (index_set, members) in (
            self._sets | getattr(model, "declared_sets", {})
        ).items():
            if list(index_set) != members:
                yield f"change the set model.{name}, but its rows are made already; edit those"
        for named in _named_expressions(model):
            unchanged = self._expressions.get(id(named), (None, None))[1] is named.args[0]
            if not unchanged and _contains(named.args[0], named):
                yield f"define {named.name} by itself; on the right, write {named.name}.expr"


def _named_expressions(model: Any) -> list[Any]:
    with sealed(model):
        owners = model.component_objects((pyo.Expression, pyo.Objective))
        return [
            each for owner in owners if not isinstance(owner, Decision) for each in owner.values()
        ]


def _contains(expression: Any, named: Any) -> bool:
    waiting, seen = [expression], set[int]()
    while waiting:
        if (node := waiting.pop()) is named:
            return True
        has_parts = (
            getattr(node, "is_expression_type", bool)() and type(node) is not LinearExpression
        )
        if has_parts and id(node) not in seen:
            seen.add(id(node))
            waiting += node.args
    return False


def _is_unattached(answer: Any) -> bool:
    """Tell whether a rule's return value is a model, a component or a relation that is lost."""
    if hasattr(answer, "parent_block"):
        return answer.parent_block() is None
    return type(answer).__module__.startswith("pyomo.core.expr")


@contextmanager
def _without_pyomos_error_log() -> Iterator[None]:
    """Pyomo would log a rule's error, and then raise it too."""

    def is_no_error(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    log = logging.getLogger("pyomo.core")
    log.addFilter(is_no_error)
    try:
        yield
    finally:
        log.removeFilter(is_no_error)
