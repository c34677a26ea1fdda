"""The encoding for BZ and the searches, whose size does not grow with the mine.

A total is one variable, and a block variable exists only once a constraint asks for it. The
reserve, routing and slope constraints are not written, as the array problem holds them by its form.
"""

from collections.abc import Hashable
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.var import IndexedVar

from mineopt.mine.mine import Mine
from mineopt.models.components.lazy import LazyBinary
from mineopt.models.components.parameters import Attribute
from mineopt.models.components.totals import Flow, Totals, declare_totals


class TotalVariables(Totals):
    """`model.totals_meaning` has the attribute and the flow of each `model.total_variable`."""

    def __init__(self, model: Any, mine: Mine) -> None:
        super().__init__(model, mine)
        model.total_variable = IndexedVar(pyo.NonNegativeIntegers, dense=False)
        self._meaning: list[tuple[Attribute, Flow]] = []
        model.totals_meaning = self._meaning
        self._index: dict[tuple[Hashable, Flow], int] = {}
        self._attributes: dict[Hashable, Attribute] = {}

    def _sum(self, attribute: Attribute, flow: Flow) -> Any:
        number = self._index.setdefault((attribute.key, flow), len(self._index))
        if number == len(self._meaning):
            self._meaning.append((self._attributes.setdefault(attribute.key, attribute), flow))
        return self._model.total_variable[number]


def one_stage_variables(model: Any, mine: Mine) -> None:
    number = {name: d for d, name in enumerate(mine.destinations)}

    def allowed(b: int, d: str, *_: int) -> bool:
        return bool(mine.allowed[b, number[d]])

    _first_stage(model, mine)
    model.sent_at = LazyBinary(model.blocks, model.destinations, model.periods, exists=allowed)
    model.stocked_at = LazyBinary(model.blocks, model.stays, exists=allowed)


def two_stage_variables(model: Any, mine: Mine) -> None:
    _first_stage(model, mine)


def _first_stage(model: Any, mine: Mine) -> None:
    model.mined_by = LazyBinary(model.blocks, model.periods)
    model.mined_at = LazyBinary(model.blocks, model.periods)
    declare_totals(model, mine, TotalVariables(model, mine))


def _held_by_the_arrays(model: Any, mine: Mine) -> None:
    pass


one_stage_reserve = two_stage_reserve = routing = slope = _held_by_the_arrays
