"""A user's formulation: one of ours, with changes to its input or to its Pyomo model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from mineopt.core.errors import InputError
from mineopt.core.evaluation import Evaluation
from mineopt.core.evaluation import evaluate as evaluate_data
from mineopt.core.mine import Mine
from mineopt.core.schedule import Shares
from mineopt.models.formulation import DIRECT_METHODS, Formulation

Rules = Callable[[Any, Mine], object]
BEYOND_THE_MODEL = {"whole block", "destination", "stockpile", "stockpiles.max_age"}
"""A schedule that breaks one of these takes a choice for which no model has a variable."""


def with_preparation(base: Formulation, prepare: Callable[[Mine], Mine]) -> Formulation:
    """The base formulation on a changed mine. It keeps its arrays and its heuristics."""

    def prepared(mine: Mine) -> Mine:
        changed: object = prepare(mine)
        if not isinstance(changed, Mine):
            raise InputError(
                f"{base.name}: prepare must return a mine, not {type(changed).__name__}"
            )
        return base.prepare(changed)

    return replace(base, prepare=prepared)


def with_rules(base: Formulation, rules: Rules) -> Formulation:
    """The base formulation with more in its model. Only that model knows what the rules mean."""
    if base.first_model:
        raise InputError(
            f"{base.name}: a sequence of models takes no rules; use base='conventional'"
        )

    plain, every_rule = base.plain_model or base.model, (*base.rules, rules)

    def apply(built: Any, mine: Mine) -> None:
        from pyomo.core import Objective, maximize

        for each in every_rule:
            each(built, mine)
        objectives = built.component_data_objects(Objective, active=True)
        if any(each.sense != maximize for each in objectives):
            raise InputError(f"{base.name}: a formulation's objective must be maximised")

    def model(mine: Mine, encoding: str) -> Any:
        apply(built := plain(mine, encoding), mine)
        return built

    def evaluate(mine: Mine, shares: Shares) -> Evaluation:
        from mineopt.models.ruled import under_rules

        evaluation = evaluate_data(mine, shares)
        rules_broken = {violation.rule for violation in evaluation.violations}
        if rules_broken & BEYOND_THE_MODEL:
            return evaluation
        if (shares.fraction != 1).any():
            if rules_broken:
                return evaluation
            raise InputError(f"{base.name}: cannot score a schedule that splits blocks")
        built = plain(mine, "by")
        return under_rules(base.name, built, partial(apply, built, mine), mine, shares, evaluation)

    return replace(
        base,
        model=model,
        arrays=None,
        two_stage=None,
        methods=DIRECT_METHODS,
        evaluate=evaluate,
        plain_model=plain,
        rules=every_rule,
    )
