"""A user's formulation: one of ours, with changes to its input or to its Pyomo model."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mineopt.backends import open_backend
from mineopt.core.errors import InputError
from mineopt.core.evaluation import Evaluation, Violation
from mineopt.core.evaluation.findings import SHOWN
from mineopt.core.mine import Mine
from mineopt.core.schedule import Shares
from mineopt.models.formulation import DIRECT_METHODS, Formulation

Rules = Callable[[Any, Mine], object]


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

    def model(mine: Mine, encoding: str) -> Any:
        from pyomo.core import Objective, maximize

        built = base.model(mine, encoding)
        rules(built, mine)
        if any(
            each.sense != maximize for each in built.component_data_objects(Objective, active=True)
        ):
            raise InputError(f"{base.name}: a formulation's objective must be maximised")
        return built

    def evaluate(mine: Mine, shares: Shares) -> Evaluation:
        evaluation = base.evaluate(mine, shares)
        if not evaluation.feasible:
            return evaluation
        if (shares.fraction != 1).any():
            raise InputError(f"{base.name}: cannot score a schedule that splits blocks")
        return _under_rules(base.name, model(mine, "by"), mine, shares, evaluation)

    return replace(
        base, model=model, arrays=None, two_stage=None, methods=DIRECT_METHODS, evaluate=evaluate
    )


def _under_rules(
    name: str, model: Any, mine: Mine, shares: Shares, evaluation: Evaluation
) -> Evaluation:
    """Hold the schedule in the model and let the other variables settle.

    Whatever the rules add to the objective is then added to the evaluator's.
    """
    from pyomo.core import value

    from mineopt.models.direct import complete
    from mineopt.models.matrix import compile_model
    from mineopt.models.schedules import decision_levels

    decisions = list(decision_levels(model, mine, shares))
    broken = [v.name for v, level in decisions if v.fixed and v.value != level]
    matrix = compile_model(model, mine.origin)
    levels = {id(variable): level for variable, level in decisions}
    for variable, level in decisions:
        variable.set_value(level, skip_validation=True)
    outcome = complete(matrix, levels, open_backend("highs"))
    if outcome.objective is not None and not broken:
        added = outcome.objective - value(model.npv - model.penalty)
        same = math.isclose(outcome.objective, outcome.objective - added, rel_tol=1e-12)
        return evaluation if same else replace(evaluation, objective=evaluation.objective + added)

    decided = [id(variable) in levels for variable in matrix.variables]
    for row, constraint in enumerate(matrix.constraints):
        if matrix.linear.row_name(row):
            columns = matrix.linear.program.matrix[[row]].indices
            if all(decided[column] for column in columns) and constraint.slack() < -1e-7:
                broken.append(constraint.name)
    causes = list(dict.fromkeys(broken))[:SHOWN] or ["its rules, whatever its own variables are"]
    violations = tuple(Violation(name, f"{name}: the schedule breaks {each}") for each in causes)
    return replace(evaluation, violations=violations)
