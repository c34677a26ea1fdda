"""The encoding for BZ and the searches, whose size does not grow with the mine.

A total is one variable, and a block variable exists only once a constraint asks for it. The
reserve, routing and slope constraints are not written, as the array problem holds them by its form.
"""

from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.var import IndexedVar

from mineopt.mine.minability import geometry_keys, widths
from mineopt.mine.mine import Mine
from mineopt.models.components.lazy import LazyDecision
from mineopt.models.components.parameters import Attribute
from mineopt.models.components.totals import Flow, Totals, declare_totals
from mineopt.models.constraints.destinations import best_destinations
from mineopt.models.encodings.assignments import declare_routes, declare_scenario_routes
from mineopt.models.encodings.mixing import declare_shares
from mineopt.models.encodings.slopes import declare_arcs

ONLY_WHOLE = ("slope", "released", "chain", "reserve", "routing", "routed_at", "sent_by")
"""The parts that only a whole model has. `sent_by` is missing only with two stages."""
GEOMETRY_PARTS = {
    "mining.width": ["width"],
    "mining.bottom_width": ["bottom_width"],
    "mining.sinking_rate": ["sinking"],
    "blocks.phase": ["bench_done", "phase_order", "unphased"],
    "phases.access": ["face_flow", "face_reached", "face_passes", "face_adjoins"],
}
"""The further parts that only a whole model has, for each of these study keys."""
MIXING_PARTS = ("shares", "source_load", "carried", "balance", "conserved", "mixing")


class TotalVariables(Totals):
    """Totals that are one variable each. `model.totals_meaning` has their attributes and flows."""

    def __init__(self, model: Any, mine: Mine) -> None:
        super().__init__(model, mine)
        model.total_variable = IndexedVar(pyo.NonNegativeIntegers, dense=False)
        self._meaning: list[tuple[Attribute, Flow]] = []
        model.totals_meaning = self._meaning
        self._index: dict[tuple[Hashable, Flow], int] = {}
        self._attributes: dict[Hashable, Attribute] = {}
        self._ranges: dict[Hashable, tuple[float, float]] | None = None

    def _sum(self, attribute: Attribute, flow: Flow) -> Any:
        number = self._index.setdefault((attribute.key, flow), len(self._index))
        if number == len(self._meaning):
            self._meaning.append((self._attributes.setdefault(attribute.key, attribute), flow))
            if self._ranges is not None:
                self._bound(number)
        return self._model.total_variable[number]

    def add_bounds(self) -> None:
        """Give each total, also those to come, the range of its sum, for a rule's big-Ms."""
        self._ranges = {}
        for number in range(len(self._meaning)):
            self._bound(number)

    def _bound(self, number: int) -> None:
        assert self._ranges is not None
        if (attribute := self._meaning[number][0]).key not in self._ranges:
            amounts = attribute.make()
            self._ranges[attribute.key] = (
                float(amounts.clip(None, 0).sum()),
                float(amounts.clip(0).sum()),
            )
        self._model.total_variable[number].bounds = self._ranges[attribute.key]


class NeedsWholeModel(BaseException):
    """The rules use something that only a whole model has. Their own `except` must not catch it."""


class ModelOverTotals(pyo.ConcreteModel):  # type: ignore[misc]
    """A model that stands for a whole one, and raises `NeedsWholeModel` where it cannot.

    That is when a part that it lacks is asked for, in any way, and when the rules go through all
    the constraints or variables. The sets over blocks are declared when they are first asked for,
    and `declared_sets` has each with its members as they were then.
    """

    _lacking: Collection[str] = ()
    _under_rules = False

    def __getattr__(self, name: str) -> Any:
        if name in ONLY_WHOLE or name in self._lacking:
            raise NeedsWholeModel(f"the rules use model.{name}")
        if (declare := vars(self).get("_declarations", {}).get(name)) is None:
            return super().__getattr__(name)
        under_rules, self._under_rules = self._under_rules, False
        declare()
        self._under_rules = under_rules
        self.declared_sets[name] = vars(self)[name], list(vars(self)[name])
        return vars(self)[name]

    def __delattr__(self, name: str) -> None:
        self.component(name)
        super().__delattr__(name)

    def component(self, name_or_object: Any) -> Any:
        name = name_or_object
        absent = self._under_rules and isinstance(name, str) and name not in vars(self)
        if absent and name in (*ONLY_WHOLE, *self._lacking, *self._declarations):
            return getattr(self, name)
        return super().component(name)

    def del_component(self, name_or_object: Any) -> None:
        self.component(name_or_object)
        super().del_component(name_or_object)

    def add_component(self, name: str, component: Any) -> None:
        self.component(name)
        super().add_component(name, component)

    def component_objects(self, ctype: Any = None, *arguments: Any, **keywords: Any) -> Any:
        self._refuse_walk(ctype)
        return super().component_objects(ctype, *arguments, **keywords)

    def component_data_objects(self, ctype: Any = None, *arguments: Any, **keywords: Any) -> Any:
        self._refuse_walk(ctype)
        return super().component_data_objects(ctype, *arguments, **keywords)

    def component_data_iterindex(self, ctype: Any = None, *arguments: Any, **keywords: Any) -> Any:
        self._refuse_walk(ctype)
        return super().component_data_iterindex(ctype, *arguments, **keywords)

    def component_map(self, ctype: Any = None, *arguments: Any, **keywords: Any) -> Any:
        self._refuse_walk(ctype)
        return super().component_map(ctype, *arguments, **keywords)

    def _refuse_walk(self, ctype: Any) -> None:
        differing = [pyo.Constraint, pyo.Var]
        differing += [pyo.Block] * any("width" in name for name in self._lacking)
        for kind in differing if self._under_rules else ():
            if ctype is None or ctype is kind or (not isinstance(ctype, type) and kind in ctype):
                raise NeedsWholeModel(f"the rules go through every {kind.__name__} of the model")

    @contextmanager
    def under_rules(self) -> Iterator[None]:
        self._under_rules = True
        try:
            yield
        finally:
            self._under_rules = False


def one_stage_variables(model: Any, mine: Mine) -> None:
    number = {name: d for d, name in enumerate(mine.destinations)}

    def allowed(b: int, d: str, *_: int) -> bool:
        return bool(mine.allowed[b, number[d]])

    _first_stage(model, mine)
    for encoding in ("at", "by"):
        indices = {"sent": (model.destinations, model.periods), "stocked": (model.stays,)}
        for kind, index in indices.items():
            share = LazyDecision(model.blocks, *index, exists=allowed, whole=not mine.splits)
            model.add_component(f"{kind}_{encoding}", share)
    model._declarations |= dict.fromkeys(
        ("routes", "pile_routes"), partial(declare_routes, model, mine)
    )


def two_stage_variables(model: Any, mine: Mine) -> None:
    number = {name: d for d, name in enumerate(mine.destinations)}

    def admissible(b: int, d: str, t: int, s: int) -> bool:
        return bool(mine.routes[b, s - 1, number[d]])

    _first_stage(model, mine)
    index = model.blocks, model.destinations, model.periods, model.scenarios
    model.sent_at = LazyDecision(*index, exists=admissible)
    model._declarations["routes"] = partial(declare_scenario_routes, model, mine)


def _first_stage(model: Any, mine: Mine) -> None:
    model.mined_by = LazyDecision(model.blocks, model.periods)
    model.mined_at = LazyDecision(model.blocks, model.periods)
    model.declared_sets = {}
    model._declarations = {"arcs": partial(declare_arcs, model, mine)}
    lacking = [name for key in geometry_keys(mine) for name in GEOMETRY_PARTS.get(key, ())]
    lacking += [rule.name for rule in widths(mine)]
    model._lacking = lacking + ["best_destinations"] * mine.follows_prices
    declare_totals(model, mine, TotalVariables(model, mine))
    if not mine.follows_prices:
        best_destinations(model, mine)


def mixing(model: Any, mine: Mine) -> None:
    """Declare the shares for the rules to use. The array problem holds what they do."""
    declare_shares(model, mine)
    model._lacking = [*model._lacking, *MIXING_PARTS]


def _held_by_the_arrays(model: Any, mine: Mine) -> None:
    pass


one_stage_reserve = two_stage_reserve = routing = slope = _held_by_the_arrays
