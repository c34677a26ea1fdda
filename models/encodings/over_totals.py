"""The encoding for BZ and the searches, whose size does not grow with the mine.

A total is one variable, and a block variable exists only once a constraint asks for it. The
reserve, routing and slope constraints are not written, as the array problem holds them by its form.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.var import IndexedVar

from mineopt.mine.minability import geometry_keys
from mineopt.mine.mine import Mine
from mineopt.models.components.lazy import LazyBinary
from mineopt.models.components.parameters import Attribute
from mineopt.models.components.totals import Flow, Totals, declare_totals
from mineopt.models.encodings.assignments import declare_routes, declare_scenario_routes
from mineopt.models.encodings.slopes import declare_arcs

ONLY_WHOLE = ("slope", "released", "chain", "reserve", "routing", "routed_at", "sent_by")
"""`sent_by` is missing only where there are two stages."""


GEOMETRY_PARTS = {
    "mining.width": ["width"],
    "mining.bottom_width": ["bottom_width"],
    "mining.sinking_rate": ["sinking"],
    "blocks.phase": ["bench_done", "phase_order", "unphased"],
}
"""What a whole model has besides, for each of these keys."""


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


class NeedsWholeModel(BaseException):
    """The rules use something that only a whole model has. Their own `except` must not catch it."""


class ModelOverTotals(pyo.ConcreteModel):  # type: ignore[misc]
    """Declares the sets over blocks when they are first asked for."""

    def __getattr__(self, name: str) -> Any:
        if name in ONLY_WHOLE or name in vars(self).get("_geometry", ()):
            raise NeedsWholeModel(f"the rules use model.{name}")
        if (declare := vars(self).get("_declarations", {}).get(name)) is None:
            return super().__getattr__(name)
        declare()
        return vars(self)[name]


def one_stage_variables(model: Any, mine: Mine) -> None:
    number = {name: d for d, name in enumerate(mine.destinations)}

    def allowed(b: int, d: str, *_: int) -> bool:
        return bool(mine.allowed[b, number[d]])

    _first_stage(model, mine)
    for encoding in ("at", "by"):
        sent = LazyBinary(model.blocks, model.destinations, model.periods, exists=allowed)
        model.add_component(f"sent_{encoding}", sent)
        model.add_component(
            f"stocked_{encoding}", LazyBinary(model.blocks, model.stays, exists=allowed)
        )
    model._declarations |= dict.fromkeys(
        ("routes", "pile_routes"), partial(declare_routes, model, mine)
    )


def two_stage_variables(model: Any, mine: Mine) -> None:
    number = {name: d for d, name in enumerate(mine.destinations)}

    def admissible(b: int, d: str, t: int, s: int) -> bool:
        return bool(mine.routes[b, s - 1, number[d]])

    _first_stage(model, mine)
    index = model.blocks, model.destinations, model.periods, model.scenarios
    model.sent_at = LazyBinary(*index, exists=admissible)
    model._declarations["routes"] = partial(declare_scenario_routes, model, mine)


def _first_stage(model: Any, mine: Mine) -> None:
    model.mined_by = LazyBinary(model.blocks, model.periods)
    model.mined_at = LazyBinary(model.blocks, model.periods)
    model._declarations = {"arcs": partial(declare_arcs, model, mine)}
    model._geometry = [name for key in geometry_keys(mine) for name in GEOMETRY_PARTS[key]]
    declare_totals(model, mine, TotalVariables(model, mine))


def _held_by_the_arrays(model: Any, mine: Mine) -> None:
    pass


one_stage_reserve = two_stage_reserve = routing = slope = _held_by_the_arrays
