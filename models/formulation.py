"""What a formulation consists of."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any, cast

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from mineopt.evaluation import Evaluation, Violation, evaluate
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.arrays import compile_arrays
from mineopt.models.compiler.matrix import compile_model
from mineopt.models.encodings.encoding import Encoding
from mineopt.models.encodings.over_totals import ModelOverTotals, NeedsWholeModel
from mineopt.models.rules.scoring import RuledModel, can_be_held
from mineopt.models.size import refuse_if_too_large
from mineopt.problem.problem import Problem
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError, InputError

ENCODINGS = ("by", "at")
Equations = Callable[[Any, Mine, Encoding], None]
"""Declares a formulation's sets, parameters, variables and equations on an empty Pyomo model."""
Rules = Callable[[Any, Mine], object]


@dataclass(frozen=True)
class Formulation:
    """A named way to turn a mine into an optimisation problem.

    `prepare` refuses what the formulation cannot honour and returns the mine as the formulation
    sees it. Everything else here takes that prepared mine.
    """

    name: str
    summary: str
    prepare: Callable[[Mine], Mine]
    equations: Equations
    first_equations: Equations | None = None
    """Where a schedule comes from a sequence of models: the first. `equations` give the bound."""
    base: str | None = None
    """For a user's formulation, the built-in one that it comes from."""
    rules: tuple[Rules, ...] = ()
    """A user's changes to the Pyomo model, in order."""
    _built: dict[tuple[Mine, str], Any] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )
    """What the rules have made of each mine. A copy by `replace` starts with nothing."""

    @property
    def family(self) -> str:
        """The built-in formulation whose methods it has."""
        return self.base or self.name

    def model(self, mine: Mine, encoding: str) -> Any:
        """The whole Pyomo model of all periods, in one of the `ENCODINGS`."""
        model = build_model(self.equations, mine, encoding)
        self._apply_rules(model, mine)
        return model

    def arrays(self, mine: Mine) -> Problem:
        """The array problem, compiled from the model over totals."""
        if not self.rules:
            model = build_model(self.equations, mine, "over_totals")
            return compile_arrays(model, compile_model(model, mine.origin), mine)
        if isinstance(problem := self._ruled_arrays(mine), str):
            raise InputError(
                f"{self.name}: {problem}, so only the whole model will do; use --method mip"
            )
        return problem

    def compiles(self, mine: Mine) -> bool:
        """Whether there are `arrays`. Rules that edit the slope constraints leave none."""
        return not (self.rules and isinstance(self._ruled_arrays(mine), str))

    def evaluate(self, mine: Mine, shares: Shares) -> Evaluation:
        """The evaluator's score, with what the user's rules add to it or forbid."""
        evaluation = evaluate(mine, shares)
        if not self.rules or not can_be_held(self.name, shares, evaluation):
            return evaluation
        try:
            return self._ruled(mine)[0].score(shares, evaluation)
        except InfeasibleError as error:
            causes = (f"{self.name}: the schedule breaks {each}" for each in error.limits)
            return replace(evaluation, violations=tuple(Violation(self.name, c) for c in causes))

    def _ruled(self, mine: Mine) -> tuple[RuledModel, str]:
        """The model under the rules; and if it had to be a whole one, why."""

        def ruled(encoding: str) -> RuledModel:
            model = build_model(self.equations, mine, encoding)
            return RuledModel(self.name, model, mine, partial(self._apply_rules, model, mine))

        if (mine, "model") not in self._built:
            try:
                self._built[mine, "model"] = ruled("over_totals"), ""
            except NeedsWholeModel as cause:
                refuse_if_too_large(mine, "by", Clock(), f"it is needed as {cause}")
                self._built[mine, "model"] = ruled("by"), str(cause)
        return cast(tuple[RuledModel, str], self._built[mine, "model"])

    def _ruled_arrays(self, mine: Mine) -> Problem | str:
        """Or else why there are none."""
        if (mine, "arrays") not in self._built:
            ruled, cause = self._ruled(mine)
            try:
                self._built[mine, "arrays"] = cause or compile_arrays(
                    ruled.model, ruled.matrix, mine
                )
            except NeedsWholeModel as late:
                self._built[mine, "arrays"] = str(late)
        return cast(Problem | str, self._built[mine, "arrays"])

    def _apply_rules(self, model: Any, mine: Mine) -> None:
        # Pyomo would log a rule's error, and then raise it too.
        pyomo_log = logging.getLogger("pyomo.core")
        pyomo_log.addFilter(_is_no_error)
        try:
            with PauseGC():
                for rules in self.rules:
                    rules(model, mine)
        finally:
            pyomo_log.removeFilter(_is_no_error)
        objectives = model.component_data_objects(pyo.Objective, active=True)
        if any(each.sense != pyo.maximize for each in objectives):
            raise InputError(f"{self.name}: a formulation's objective must be maximised")


def build_model(equations: Equations, mine: Mine, encoding: str) -> Any:
    """A model with these equations, in the encoding of this name."""
    model = (pyo.ConcreteModel if encoding in ENCODINGS else ModelOverTotals)(name=mine.name)
    with PauseGC():
        equations(model, mine, import_module(f"mineopt.models.encodings.{encoding}"))
    for constraint in model.component_objects(pyo.Constraint):
        model.limit_of.setdefault(constraint, ())
    return model


def _is_no_error(record: logging.LogRecord) -> bool:
    return record.levelno < logging.ERROR
