"""The formulations by name."""

from mineopt.mine.mine import Mine
from mineopt.models import (
    conventional,
    cpit,
    grade_stockpile,
    multi_element,
    pcpsp,
    period_by_period,
    smsc,
    stockpile,
    upit,
)
from mineopt.models.formulation import Formulation
from mineopt.runtime.errors import InputError, hint
from mineopt.runtime.names import respelt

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
    )
)
FORMULATIONS: dict[str, Formulation] = {each.name: each for each in BUILT_IN}
"""With those that users register."""


def choose_formulation(mine: Mine, name: str | None = None) -> Formulation:
    """The formulation of this name, or else the one that the input names or implies."""
    where = f"{mine.origin}: formulation: " if name is None else ""
    if name is None:
        name = mine.settings.formulation or ("multi-element" if mine.settings.periods else "upit")
    if (name := respelt(name, list(FORMULATIONS))) not in FORMULATIONS:
        raise InputError(f"{where}unknown formulation '{name}'; {hint(name, FORMULATIONS)}")
    return FORMULATIONS[name]
