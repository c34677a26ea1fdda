"""A study's limits, in each period t and scenario s.

Each function adds a block of `limit_block`'s form under its own name, and returns it.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from mineopt.mine.mine import Mine
from mineopt.mine.resources import AttributeLimit, by_key
from mineopt.models.components.parameters import Attribute
from mineopt.models.constraints.destinations import cut_offs
from mineopt.models.constraints.limits import if_soft, label, labelled, limit_block
from mineopt.models.constraints.phases import active_phases
from mineopt.models.constraints.planning import (
    across_periods,
    deadlines,
    deposit_fixed_costs,
    fixed_cost,
    investments,
)


def mining_tonnes(model: Any, mine: Mine) -> Any:
    """Limit the tonnes mined, wherever they go."""
    limits = limit_block(model, "mining_tonnes", "mining.tonnes", {(): mine.settings.mining.tonnes})
    return _within(limits, mine, model.total_mined)


def deposit_tonnes(model: Any, mine: Mine) -> Any:
    """Limit the tonnes that are mined in each of several deposits."""
    given = {(name,): each.mining.tonnes for name, each in mine.settings.deposits.items()}
    limits = limit_block(model, "deposit_tonnes", "deposits.{}.mining.tonnes", given)
    return _within(limits, mine, model.total_mined_in)


def storage_capacity(model: Any, mine: Mine) -> None:
    """Limit the tonnes on each mixed pile at the end of a period."""
    most = {p: pile.capacity for p, pile in mine.storages.items() if pile.capacity is not None}

    @model.Constraint(list(most), model.periods, model.scenarios)
    def storage_capacity(model: Any, p: str, t: int, s: int) -> Any:
        return model.total_held[p, t, s] <= most[p]

    label(model, model.storage_capacity, lambda p, t, _: (f"destinations.{p}.storage.capacity", t))


def destination_tonnes(model: Any, mine: Mine, destinations: Iterable[str]) -> Any:
    """Limit the tonnes that each of these destinations receives."""
    given = {(d,): mine.destinations[d].tonnes for d in destinations}
    limits = limit_block(model, "destination_tonnes", "destinations.{}.tonnes", given)
    return _within(limits, mine, model.total_fed)


def destination_grades(model: Any, mine: Mine) -> Any:
    """Limit the blended grade of each element at each destination, multiplied out by tonnes."""
    given = {
        (d, e): limit for d, place in mine.destinations.items() for e, limit in place.grades.items()
    }
    limits = limit_block(model, "destination_grades", "destinations.{}.grades.{}", given)

    @limits.Constraint(limits.has_min, model.scenarios)
    def minimum(limits: Any, d: str, e: str, t: int, s: int) -> Any:
        excess = model.total_content[e, d, t, s] - limits.min[d, e, t] * model.total_fed[d, t, s]
        return excess + if_soft(limits.under, d, e, t, s) >= 0

    @limits.Constraint(limits.has_max, model.scenarios)
    def maximum(limits: Any, d: str, e: str, t: int, s: int) -> Any:
        excess = model.total_content[e, d, t, s] - limits.max[d, e, t] * model.total_fed[d, t, s]
        return excess - if_soft(limits.over, d, e, t, s) <= 0

    return labelled(limits)


def refined_metal(model: Any, mine: Mine) -> Any:
    """Limit the metal of each element that is recovered for sale, at all destinations together."""
    given = {(e,): element.refining for e, element in mine.settings.elements.items()}
    limits = limit_block(model, "refined_metal", "elements.{}.refining", given)

    @limits.Expression([e for (e,), cap in given.items() if cap], model.periods, model.scenarios)
    def amount(limits: Any, e: str, t: int, s: int) -> Any:
        sellers = (
            d for d, place in mine.destinations.items() if place.recovery.get(e) and not place.feeds
        )
        return sum((model.total_metal[e, d, t, s] for d in sellers), LinearExpression([]))

    return _within(limits, mine, limits.amount)


def attribute_limits(model: Any, mine: Mine) -> Any:
    """Add the user's limits on block attributes of what is mined, or of what destinations get."""
    named = by_key(mine.attribute_limits)
    given = {(key.removeprefix("limits."),): terms[0].limit for key, terms in named.items()}
    limits = limit_block(model, "attribute_limits", "limits.{}", given)

    def summed(term: AttributeLimit, t: int, s: int) -> Any:
        places = list(dict.fromkeys(term.destinations or ()))
        attribute = Attribute((term.key, *places, s), lambda: term.amounts[:, s - 1])
        if places:
            return sum(model.total.received(attribute, d, t, s) for d in places)
        return model.total.mined(attribute, t)

    @limits.Expression([a for (a,) in given], model.periods, model.scenarios)
    def amount(limits: Any, a: str, t: int, s: int) -> Any:
        return reduce(add, (summed(term, t, s) for term in named[f"limits.{a}"]))

    return _within(limits, mine, limits.amount)


def other_limits(model: Any, mine: Mine, given: Sequence[Any]) -> list[Any]:
    """Add the mine's other limits to the blocks that a paper has `given`, and return them all.

    The fixed cost and the investments then change their maximums.
    """
    names = {block.local_name for block in given}
    rest = (mining_tonnes, deposit_tonnes, destination_grades, refined_metal, attribute_limits)
    blocks = [*given, *(part(model, mine) for part in rest if part.__name__ not in names)]
    deadlines(model, mine)
    active_phases(model, mine)
    cut_offs(model, mine)
    tonnages = model.mining_tonnes, model.destination_tonnes, model.deposit_tonnes
    fixed_cost(model, mine, [*tonnages, model.attribute_limits])
    deposit_fixed_costs(model, mine, model.deposit_tonnes)
    investments(model, mine, blocks)
    return blocks


def _within(limits: Any, mine: Mine, amount: Any) -> Any:
    """Hold an amount within a block's limits. The last label of its index is the scenario::

    minimum:  amount + under >= min
    maximum:  amount - over  <= max
    """
    scenarios = limits.model().scenarios

    @limits.Constraint(limits.has_min, scenarios)
    def minimum(limits: Any, *at: Any) -> Any:
        return amount[at] + if_soft(limits.under, *at) >= limits.min[at[:-1]]

    @limits.Constraint(limits.has_max, scenarios)
    def maximum(limits: Any, *at: Any) -> Any:
        return amount[at] - if_soft(limits.over, *at) <= limits.max[at[:-1]]

    across_periods(limits, mine, amount)
    return labelled(limits)


def most_tonnes(row: Any) -> float | None:
    """Return a row's hard maximum on tonnes, if it is one as written here and nothing moves it."""
    left, right = row.expr.args[:2]
    named = left.parent_component().local_name if hasattr(left, "parent_component") else ""
    caps = (
        named in ("total_mined", "total_mined_in", "total_fed")
        and not row.has_lb()
        and pyo.is_fixed(right)
    )
    return float(pyo.value(right)) if caps else None
