"""A family of limits as a Pyomo block, and the names of the limits that rows state."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pyomo.core as pyo

from mineopt.mine.settings import Limit
from mineopt.runtime.arrays import Floats


def limit_block(model: Any, name: str, key: str, limits: Mapping[Any, Limit | None]) -> Any:
    """Add the block `name`, with everything but its two constraints, `minimum` and `maximum`.

    `key` is the study key, with a field for each of the labels that index `limits`. The block has
    `min` and `max`, over the labels and periods in `has_min` and `has_max`. A soft limit has the
    deviations `under` and `over` in each scenario, and `penalty` is their expected discounted
    price.
    """
    model.add_component(name, block := pyo.Block(concrete=True))
    block.key, periods, width = key, len(model.periods), key.count("{}")
    block.given = given = {labels: limit for labels, limit in limits.items() if limit}
    least = _levels({labels: limit.lower(periods) for labels, limit in given.items()})
    most = _levels({labels: limit.upper(periods) for labels, limit in given.items()})
    block.has_min = pyo.Set(dimen=width + 1, initialize=list(least))
    block.has_max = pyo.Set(dimen=width + 1, initialize=list(most))
    block.min = pyo.Param(block.has_min, initialize=least)
    block.max = pyo.Expression(block.has_max, initialize=most or None)
    penalties = []
    for deviation, levels in (("under", least), ("over", most)):
        price = {at: getattr(given[at[:-1]], deviation) for at in levels}
        soft = [(*at, s) for at in levels if math.isfinite(price[at]) for s in model.scenarios]
        block.add_component(
            deviation, miss := pyo.Var(soft, within=pyo.NonNegativeReals, initialize=0)
        )
        penalties += [
            price[at[:-1]] * model.risk_factor[at[-2]] / len(model.scenarios) * miss[at]
            for at in soft
        ]
    block.penalty = pyo.Expression(expr=pyo.quicksum(penalties))
    return block


def if_soft(deviation: Any, *index: Any) -> Any:
    """Return a soft limit's deviation; 0 for a hard limit, which has none."""
    return deviation[index] if index in deviation else 0  # noqa: SIM401


def labelled(block: Any) -> Any:
    """Record each row of a block of limits under its study key and period, and return the block."""
    for constraint in (block.minimum, block.maximum):
        label(block.model(), constraint, lambda *at: (block.key.format(*at[:-2]), at[-2]))
    return block


def label(model: Any, constraint: Any, limit_of: Callable[..., tuple[str, int]]) -> None:
    """Record which limit each row of a constraint states, given the row's index."""
    for index, row in constraint.items():
        model.limit_of[row] = limit_of(*index) if isinstance(index, tuple) else limit_of(index)


def between(lower: float, body: Any, upper: float) -> Any:
    """Return a constraint's expression. A limit may be infinite, and the body may be constant."""
    if math.isinf(lower) and math.isinf(upper):
        return pyo.Constraint.Skip
    if pyo.is_constant(body):
        return pyo.Constraint.Skip if lower <= body <= upper else pyo.Constraint.Infeasible
    return float(lower), body, float(upper)


def _levels(by_period: Mapping[tuple[str, ...], Floats]) -> dict[tuple[Any, ...], float]:
    return {
        (*labels, t): level
        for labels, levels in by_period.items()
        for t, level in enumerate(levels.tolist(), 1)
        if math.isfinite(level)
    }
