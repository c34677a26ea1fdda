"""What a formulation consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from mineopt.evaluation import Evaluation, evaluate
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.arrays import compile_arrays
from mineopt.models.encodings.encoding import Encoding
from mineopt.models.ruled import can_be_held, under_rules
from mineopt.problem.problem import Problem
from mineopt.runtime.errors import InputError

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

    @property
    def family(self) -> str:
        """The built-in formulation whose methods it has."""
        return self.base or self.name

    @property
    def compiled(self) -> bool:
        """Whether BZ and the heuristics run without the whole Pyomo model."""
        return not self.rules

    def model(self, mine: Mine, encoding: str) -> Any:
        """The whole Pyomo model of all periods, in one of the `ENCODINGS`."""
        model = build_model(self.equations, mine, encoding)
        self._apply_rules(model, mine)
        return model

    def arrays(self, mine: Mine) -> Problem:
        """The array problem, compiled from the model over totals."""
        return compile_arrays(build_model(self.equations, mine, "over_totals"), mine)

    def evaluate(self, mine: Mine, shares: Shares) -> Evaluation:
        """The evaluator's score, with what the user's rules add to it or forbid."""
        evaluation = evaluate(mine, shares)
        if not self.rules or not can_be_held(self.name, shares, evaluation):
            return evaluation
        model = build_model(self.equations, mine, "by")
        apply_rules = partial(self._apply_rules, model, mine)
        return under_rules(self.name, model, apply_rules, mine, shares, evaluation)

    def _apply_rules(self, model: Any, mine: Mine) -> None:
        for rules in self.rules:
            rules(model, mine)
        objectives = model.component_data_objects(pyo.Objective, active=True)
        if any(each.sense != pyo.maximize for each in objectives):
            raise InputError(f"{self.name}: a formulation's objective must be maximised")


def build_model(equations: Equations, mine: Mine, encoding: str) -> Any:
    """A model with these equations, in the encoding of this name."""
    model = pyo.ConcreteModel(name=mine.name)
    with PauseGC():
        equations(model, mine, import_module(f"mineopt.models.encodings.{encoding}"))
    for constraint in model.component_objects(pyo.Constraint):
        model.limit_of.setdefault(constraint, ())
    return model
