"""The formulations by name."""

import inspect
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points

from mineopt.mine.mine import Mine
from mineopt.models import (
    conventional,
    cpit,
    grade_stockpile,
    mining_complex,
    multi_element,
    pcpsp,
    period_by_period,
    smsc,
    stockpile,
    upit,
)
from mineopt.models.formulation import Formulation, with_rules
from mineopt.runtime.errors import InputError, hint
from mineopt.runtime.names import respelt
from mineopt.runtime.warnings import warn

BUILT_IN = tuple(
    module.FORMULATION
    for module in (
        upit,
        cpit,
        pcpsp,
        conventional,
        period_by_period,
        multi_element,
        stockpile,
        grade_stockpile,
        smsc,
        mining_complex,
    )
)
FORMULATIONS: dict[str, Formulation] = {each.name: each for each in BUILT_IN}
"""Every formulation by its name, with those that users register."""


def choose_formulation(mine: Mine, name: str | None = None) -> Formulation:
    """Return the formulation of this name, or else the one that the input names or implies."""
    load_plugins()
    where = f"{mine.origin}: formulation: " if name is None else ""
    if name is None:
        implied = "multi-element" if mine.settings.periods else "upit"
        name = mine.settings.formulation or ("mining-complex" if mine.flowsheet.shared else implied)
    if (name := respelt(name, list(FORMULATIONS))) not in FORMULATIONS:
        raise InputError(f"{where}unknown formulation '{name}'; {hint(name, FORMULATIONS)}")
    return replace(FORMULATIONS[name])


@cache
def load_plugins() -> None:
    """Register what other packages offer under the entry-point group `mineopt.formulations`.

    An entry is a function of a model and a mine, which becomes a formulation of the entry's name;
    or a module or a function without arguments, which calls `mineopt.register` itself.
    """
    for entry in entry_points(group="mineopt.formulations"):
        try:
            offered = entry.load()
            if callable(offered) and not inspect.signature(offered).parameters:
                offered()
            elif callable(offered) and entry.name not in FORMULATIONS:
                base = FORMULATIONS[getattr(offered, "base", "multi-element")]
                summary = (inspect.getdoc(offered) or f"Based on {base.name}").splitlines()[0]
                named = replace(base, name=entry.name, summary=summary, base=base.family)
                FORMULATIONS[entry.name] = with_rules(named, offered)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            warn("the formulation '%s' of %s fails to load: %s", entry.name, entry.module, cause)
