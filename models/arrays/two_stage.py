"""A study that routes by scenario, as a `TwoStage` problem."""

from typing import NamedTuple

import numpy as np

from mineopt.core.economics import block_values
from mineopt.core.problem import Rows
from mineopt.core.settings import Limit
from mineopt.core.study import Study
from mineopt.core.two_stage import BARRED, Limits, TwoStage
from mineopt.core.types import Floats
from mineopt.models.prohibitive import held_to, loss_ceiling


class _Sum(NamedTuple):
    """One limit. `shares` are by destination, or None for all that is mined."""

    key: str
    limit: Limit
    shares: dict[str, float] | None
    attribute: int = 0
    level: Floats | float = 0.0


def two_stage_problem(study: Study) -> TwoStage:
    periods, scenarios = study.n_periods, study.n_scenarios
    value = np.empty((study.n_blocks, len(study.destinations), scenarios))
    ceiling = loss_ceiling(study)
    for s in range(scenarios):
        own = held_to(ceiling, block_values(study, s))
        value[..., s] = np.where(study.routes[:, s], own, BARRED)
    amounts = [study.tonnes]
    sums = sorted(_sums(study, amounts), key=lambda each: each.shares is not None)

    level, share = np.zeros((periods, len(sums))), np.ones((len(study.destinations), len(sums)))
    sides = np.empty((4, periods, len(sums), scenarios))
    weight = study.risk_discount / scenarios
    for r, (_, limit, shares, _, grade) in enumerate(sums):
        level[:, r] = grade
        if shares is not None:
            share[:, r] = [shares.get(name, 0.0) for name in study.destinations]
        each = limit.lower(periods), limit.upper(periods), limit.under * weight, limit.over * weight
        sides[:, :, r] = np.array(each)[..., None]
    keys = tuple(each.key for each in sums for _ in range(scenarios)) * periods
    lower, upper, under, over = sides.reshape(4, -1)
    return TwoStage(
        precedence=study.precedence,
        value=value,
        amounts=np.ascontiguousarray(np.stack(amounts, axis=1)),
        discount=study.discount / scenarios,
        limits=Limits(
            np.array([each.attribute for each in sums], dtype=np.int64),
            level,
            share,
            sum(each.shares is None for each in sums),
        ),
        rows=Rows(
            lower, upper, under, over, keys, np.arange(periods).repeat(len(sums) * scenarios)
        ),
    )


def _sums(study: Study, amounts: list[Floats]) -> list[_Sum]:
    """The study's limits. The attributes that they need are added to `amounts`."""
    known: dict[str, int] = {}

    def content(element: str) -> int:
        if element not in known:
            known[element] = len(amounts)
            amounts.append(study.tonnes * study.grade(element))
        return known[element]

    mining = study.settings.mining.tonnes
    sums = [_Sum("mining.tonnes", mining, None)] if mining else []
    for name, place in study.destinations.items():
        if place.tonnes:
            sums.append(_Sum(f"destinations.{name}.tonnes", place.tonnes, {name: 1.0}))
        for element, limit in place.grades.items():
            for side, other in (("min", "max"), ("max", "min")):
                if (level := getattr(limit, side)) is not None:
                    blend = limit.model_copy(update={side: 0.0, other: None})
                    key = f"destinations.{name}.grades.{element}"
                    sums.append(_Sum(key, blend, {name: 1.0}, content(element), np.array(level)))
    for element, keys in study.settings.elements.items():
        if keys.refining:
            shares = {
                name: place.recovery.get(element, 0.0) * keys.metal_factor
                for name, place in study.destinations.items()
            }
            sums.append(
                _Sum(f"elements.{element}.refining", keys.refining, shares, content(element))
            )
    for key, own, limit, places in study.attribute_limits:
        sums.append(_Sum(key, limit, dict.fromkeys(places, 1.0) if places else None, len(amounts)))
        amounts.append(own)
    return sums
