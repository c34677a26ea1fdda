"""Choosing the formulation. This imports Pyomo, which some functions do without."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mineopt.api.common.options import Source, as_mine
from mineopt.io.files import read_bytes
from mineopt.mine.excerpts import first_periods
from mineopt.mine.mine import Mine
from mineopt.models.formulation import Formulation, build_model, with_rules
from mineopt.models.registry import choose_formulation
from mineopt.models.rules.applying import Rules
from mineopt.models.rules.files import RulesFile
from mineopt.models.size import refuse_if_too_large
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError

GivenRules = Rules | str | os.PathLike[str] | None


def formulate(
    source: Source, formulation: str | None, rules: GivenRules = None
) -> tuple[Mine, Formulation]:
    """Return the mine, read if need be, and its formulation with any further rules."""
    mine = as_mine(source)
    chosen = choose_formulation(mine, formulation)
    return mine, chosen if rules is None else with_rules(chosen, as_rules(rules))


def as_rules(rules: GivenRules) -> Rules:
    if isinstance(rules, str | os.PathLike):
        return RulesFile(Path(rules), read_bytes(Path(rules)))
    if not callable(rules):
        raise InputError(f"rules must be a function or a file's path, not {type(rules).__name__}")
    return rules


def names_of(rules: Sequence[Rules]) -> tuple[str, ...]:
    return tuple(getattr(each, "__name__", None) or repr(each) for each in rules)


def model_of(mine: Mine, formulation: Formulation, encoding: str) -> Any:
    """Return the model that `build` gives. Of a sequence of models, it is the first."""
    advice, clock = "solve, bound and export need no Pyomo model", Clock()
    if formulation.first_equations:
        refuse_if_too_large(first_periods(mine, 1), encoding, clock, advice)
        return build_model(formulation.first_equations, mine, encoding)
    refuse_if_too_large(mine, encoding, clock, advice)
    return formulation.model(mine, encoding)
