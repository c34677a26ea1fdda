"""A user's formulation: one of ours, with changes to its input or to its Pyomo model."""

from collections.abc import Callable
from dataclasses import replace

from mineopt.mine.mine import Mine
from mineopt.models.formulation import Formulation
from mineopt.models.rules.applying import Rules
from mineopt.runtime.errors import InputError


def with_preparation(base: Formulation, prepare: Callable[[Mine], Mine]) -> Formulation:
    """Return the base formulation on a changed mine. It keeps its arrays and its heuristics."""

    def prepared(mine: Mine) -> Mine:
        changed: object = prepare(mine)
        if not isinstance(changed, Mine):
            raise InputError(
                f"{base.name}: prepare must return a mine, not {type(changed).__name__}"
            )
        return base.prepare(changed)

    return replace(base, prepare=prepared)


def with_rules(base: Formulation, rules: Rules) -> Formulation:
    """Return the base formulation with rules, which only its Pyomo model can interpret."""
    if base.first_equations:
        raise InputError(
            f"{base.name}: a sequence of models takes no rules; use the formulation conventional"
        )

    return replace(base, rules=(*base.rules, rules))
