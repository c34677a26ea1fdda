"""Choosing the formulation. This imports Pyomo, which some functions do without."""

from typing import Any

from mineopt.api.common.options import Source, as_mine
from mineopt.mine.excerpts import first_periods
from mineopt.mine.mine import Mine
from mineopt.models.formulation import Formulation, build_model
from mineopt.models.registry import choose_formulation
from mineopt.models.size import refuse_if_too_large
from mineopt.runtime.clock import Clock


def formulate(source: Source, formulation: str | None) -> tuple[Mine, Formulation]:
    """The mine as given or read, and its formulation."""
    mine = as_mine(source)
    return mine, choose_formulation(mine, formulation)


def model_of(mine: Mine, formulation: Formulation, encoding: str, clock: Clock) -> Any:
    """The model that `build` and `export` give: for a sequence of models, the first."""
    advice = "solve and bound need no such model: they use BZ"
    if formulation.first_equations:
        refuse_if_too_large(first_periods(mine, 1), encoding, clock, advice)
        return build_model(formulation.first_equations, mine, encoding)
    refuse_if_too_large(mine, encoding, clock, advice)
    return formulation.model(mine, encoding)
