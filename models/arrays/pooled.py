"""Pooled stockpiles: the tonnes in, out and held as extra columns."""

import math

import numpy as np

from mineopt.core.economics import pile_values
from mineopt.core.problem import Overflow
from mineopt.core.study import Study
from mineopt.core.types import Floats, Ints
from mineopt.models.arrays.builder import ProblemBuilder


def add_overflow(builder: ProblemBuilder, study: Study) -> Overflow:
    plants = [list(study.destinations).index(name) for name in study.piles]
    limits = [study.destinations[name].tonnes for name in study.piles]
    unlimited = np.full(study.n_periods, np.inf)
    capacity = np.array([limit.upper(study.n_periods) if limit else unlimited for limit in limits])
    rows = [_add_rows(builder, study, *each) for each in zip(study.piles, capacity, strict=True)]
    feed, supply, balance, room = np.transpose(rows, (2, 0, 1))

    value = pile_values(study)[..., plants].transpose(2, 0, 1)
    costs = np.array([(pile.cost, pile.reclaim_cost) for pile in study.piles.values()])
    cost, reclaim = costs.T[..., None, None]
    weight = study.discount[:, None] / study.n_scenarios
    piles = Overflow(
        feed,
        supply,
        balance,
        room,
        capacity,
        opening=np.array([study.opening(name) for name in study.piles]),
        stocking=weight * (value + cost),
        reclaiming=weight * (value - reclaim),
        unit=float(np.sqrt(np.mean(study.tonnes**2))) or 1.0,
    )
    ore = np.array([(study.tonnes * study.routes[..., d]).sum(axis=0) for d in plants])
    _add_flows(builder, piles, piles.opening + ore, piles.unit * math.sqrt(study.n_blocks))
    return piles


def _add_rows(builder: ProblemBuilder, study: Study, plant: str, capacity: Floats) -> Ints:
    """Periods x (feed, supply, balance, room): the first row of each run of scenarios."""
    bound = study.tonnes * study.routes[..., list(study.destinations).index(plant)]
    tonnes = [builder.add_attribute(each) for each in bound.T]
    room, key = study.piles[plant].capacity, f"destinations.{plant}"
    first = []
    for t in range(study.n_periods):
        fed = [dict.fromkeys(builder.mined_in(t), each) for each in tonnes]
        stock = study.opening(plant) * (t == 0)
        held = (-math.inf, math.inf if room is None else room)
        runs = (
            [builder.add_row(f"{key}.tonnes", t, each, (-math.inf, capacity[t])) for each in fed],
            [builder.add_row("", t, each, (0, math.inf)) for each in fed],
            [builder.add_row("", t, {}, (each, each)) for each in stock],
            [builder.add_row(f"{key}.stockpile.capacity", t, {}, held) for _ in stock],
        )
        first.append([run[0] for run in runs])
    return np.array(first)


def _add_flows(builder: ProblemBuilder, piles: Overflow, most: Floats, unit: float) -> None:
    """The columns count in `unit` tonnes, which the master scales to 1."""
    feed, supply, balance, room = piles.rows(np.array(piles[:4]))
    for at in np.ndindex(feed.shape):
        pile, t, s = at
        carried = {balance[pile, t + 1, s]: -unit} if t + 1 < feed.shape[1] else {}
        for value, coefficients in (
            (-piles.stocking[at], dict.fromkeys((feed[at], supply[at], balance[at]), -unit)),
            (piles.reclaiming[at], dict.fromkeys((feed[at], balance[at]), unit)),
            (0.0, dict.fromkeys((balance[at], room[at]), unit) | carried),
        ):
            builder.add_column(float(value * unit), float(most[pile, s] / unit), coefficients)
