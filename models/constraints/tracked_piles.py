"""Stockpiles of whole blocks. A pile is a plant with the period in which it is processed.

Equation numbers are those of Brika, Gamache and Dimitrakopoulos (2019), G-2019-05.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.blocks import carried_in, piled_in
from mineopt.mine.mine import Mine
from mineopt.mine.settings import Stockpiles
from mineopt.models.components.cash import stream_attribute
from mineopt.models.components.parameters import Attribute, each_block, tonnes_at
from mineopt.models.constraints.limits import between, label
from mineopt.models.prohibitive import held_pile, loss_ceiling
from mineopt.runtime.arrays import Floats

EXACT_FIT = 1e-9
"""A load that exceeds a limit by this share is taken to fit, as the sum is not exact."""


def rehandling_cash(model: Any, mine: Mine) -> Any:
    """Declare the braced term of (1'). A piled block is paid for in two periods::

        in t0:  its mining, and cost[m] tonnes[b,s]
        in t1:  its value less its mining, and reclaim_cost[m] tonnes[b,s]

    `block_cash` has counted its whole value in t1, so the cost of mining it moves from t1 to t0.
    """
    ceiling = loss_ceiling(mine)
    piles = {m: held_pile(ceiling, mine, pile) for m, pile in mine.piles.items()}
    mining = [stream for stream in mine.economics.streams if stream.kind == "mined"]
    terms = defaultdict(list)
    for (m, t0, t1), s in product(model.stays, model.scenarios):
        tonnes = model.total.stocked(tonnes_at(mine, m, s), m, t0, t1)
        terms[t0, s].append(-piles[m].cost * tonnes)
        terms[t1, s].append(-piles[m].reclaim_cost * tonnes)
        for stream in mining:
            share = float(stream.share[list(mine.destinations).index(m)])
            amount = share * model.total.stocked(stream_attribute(stream, s), m, t0, t1)
            terms[t0, s].append(float(stream.rate[t0 - 1, s - 1]) * amount)
            terms[t1, s].append(-float(stream.rate[t1 - 1, s - 1]) * amount)

    @model.Expression(model.periods, model.scenarios, doc="Cash that the piles cost and move")
    def rehandling_cash(model: Any, t: int, s: int) -> Any:
        return sum(terms[t, s])

    return model.rehandling_cash


def pile_capacity(model: Any, mine: Mine) -> None:
    """Limit the tonnes that wait for a plant at the end of period t, as the paper does not::

    sum over b, t0 <= t < t1 of tonnes[b,s] z[b,m,t0,t1] <= capacity[m]
    """
    plants = [name for name, pile in mine.piles.items() if pile.capacity is not None]

    @model.Constraint(plants, model.periods, model.scenarios)
    def pile_capacity(model: Any, m: str, t: int, s: int) -> Any:
        held = sum(
            model.total.stocked(tonnes_at(mine, m, s), m, t0, t1)
            for t0 in range(1, t + 1)
            for t1 in range(t + 1, mine.n_periods + 1)
        )
        if opening := float(mine.opening(m)[s - 1]):
            there = piled_in(mine.blocks) & mine.allowed[:, list(mine.destinations).index(m)]
            waiting = Attribute(("opening", m, s), lambda: tonnes_at(mine, m, s).make() * there)
            held += opening - sum(model.total.moved(waiting, u) for u in range(1, t + 1))
        return between(-np.inf, held, mine.piles[m].capacity or 0.0)

    label(model, model.pile_capacity, lambda m, t, _: (f"destinations.{m}.stockpile.capacity", t))


def open_piles(model: Any, mine: Mine) -> None:
    """Limit the open piles. w[m,t0,t1] = 1 if the pile (m, t1) holds ore at the end of t0::

        w[m,t0-1,t1] <= w[m,t0,t1]                          (16)
        sum over m, t1 > t0 of w[m,t0,t1] <= max_open       (17)
        sum over b of z[b,m,t0,t1] <= N w[m,t0,t1]          (18)

    N is the most blocks that the hard limits let onto that pile in that period.
    """
    if (most := _count_limits(mine).max_open) is None:
        return
    model.pile_open = pyo.Var(model.stays, within=pyo.Binary, initialize=0)

    @model.Constraint(model.stays)
    def stays_open(model: Any, m: str, t0: int, t1: int) -> Any:
        if (m, t0 - 1, t1) not in model.stays:
            return pyo.Constraint.Skip
        return model.pile_open[m, t0 - 1, t1] <= model.pile_open[m, t0, t1]

    @model.Constraint(model.periods)
    def max_open(model: Any, t: int) -> Any:
        return between(-np.inf, sum(model.pile_open[s] for s in model.stays if s[1] == t), most)

    @model.Constraint(model.stays)
    def opens(model: Any, m: str, t0: int, t1: int) -> Any:
        blocks = model.total.stocked(each_block(mine), m, t0, t1)
        if t0 == 1 and (carried := carried_blocks(mine)):
            blocks += model.total.sent(carried, m, t1)
        big = most_blocks(mine, m, [t0 - 1], t1 - 1)
        return between(-np.inf, blocks - big * model.pile_open[m, t0, t1], 0)

    label(model, model.max_open, lambda t: ("stockpiles.max_open", t))


def used_piles(model: Any, mine: Mine) -> None:
    """Limit the piles in all. w[m,t1] = 1 if the pile (m, t1) is ever used::

        sum over m, t1 of w[m,t1] <= max_total              (19)
        sum over b, t0 of z[b,m,t0,t1] <= N w[m,t1]         (20)

    N is the most blocks that the hard limits let onto that pile.
    """
    if (most := _count_limits(mine).max_total) is None:
        return
    piles = list(dict.fromkeys((m, t1) for m, _, t1 in model.stays))
    if carried := carried_blocks(mine):
        piles += [(m, 1) for m in mine.piles]
    model.pile_used = pyo.Var(piles, within=pyo.Binary, initialize=0)
    model.max_total = pyo.Constraint(expr=between(-np.inf, sum(model.pile_used.values()), most))

    @model.Constraint(piles)
    def uses(model: Any, m: str, t1: int) -> Any:
        periods = [t0 for t0 in range(1, t1) if (m, t0, t1) in model.stays]
        blocks = sum(model.total.stocked(each_block(mine), m, t0, t1) for t0 in periods)
        blocks += model.total.sent(carried, m, t1) if carried else 0
        big = most_blocks(mine, m, [t0 - 1 for t0 in periods], t1 - 1)
        return between(-np.inf, blocks - big * model.pile_used[m, t1], 0)

    label(model, model.max_total, lambda _: ("stockpiles.max_total", 0))


def most_blocks(mine: Mine, plant: str, mined: Sequence[int], processed: int) -> int:
    """Return the most blocks from the periods `mined` that one pile can take. Periods count from 0.

    They are the lightest that fit within the hard limits of the mine, the pile and the plant.
    """

    def hard_maximum(key: str, periods: Sequence[int]) -> float:
        limit, offers = mine.settings.targets().get(key), mine.settings.investments.values()
        if not limit or math.isfinite(limit.over):
            return math.inf
        bought = sum(each.count * each.adds.get(key, 0) for each in offers)
        return float((limit.upper(mine.n_periods)[list(periods)] + bought).sum())

    accepted = mine.allowed[:, list(mine.destinations).index(plant)]
    if not mine.implied_bounds or carried_blocks(mine):
        return int(accepted.sum())

    def fitting(tonnes: Floats, room: float) -> int:
        lightest = np.sort(tonnes[accepted], axis=0).cumsum(axis=0)
        return int((lightest <= room * (1 + EXACT_FIT)).sum(axis=0).min())

    capacity = mine.piles[plant].capacity
    dug = math.inf if "piled" in mine.blocks else hard_maximum("mining.tonnes", mined)
    room = min(
        hard_maximum(f"destinations.{plant}.tonnes", [processed]),
        math.inf if capacity is None else capacity,
    )
    most = min(fitting(mine.tonnes, dug), fitting(mine.economics.delivered(plant), room))
    return most + mine.splits  # a part of one more block may fit


def _count_limits(mine: Mine) -> Stockpiles:
    """Return the limits on counts of piles, or none if a fixed layout of `stays` keeps them."""
    return mine.settings.stockpiles or Stockpiles() if mine.stays is None else Stockpiles()


def carried_blocks(mine: Mine) -> Attribute | None:
    """Return the attribute that counts the blocks that an old plan left on piles, if any."""
    carried = carried_in(mine.blocks)
    return Attribute("carried", lambda: 1.0 * carried) if carried.any() else None


def carried_ore(model: Any, mine: Mine) -> None:
    """Keep the blocks C that an old plan left on piles there. With C(t) those due in t::

    sum over b in C, m, t0, t1 of z[b,m,t0,t1] <= 0
    sum over b in C(t), d, u <= t of y[b,d,u] >= |C(t)|
    """
    if (carried := carried_blocks(mine)) is None:
        return
    moved = sum(model.total.stocked(carried, *stay) for stay in model.stays)
    model.piled_once = pyo.Constraint(rule=lambda _: between(-np.inf, moved, 0))
    most = mine.settings.stockpiles and mine.settings.stockpiles.max_age
    if most is None or "waited" not in mine.blocks:
        return
    due = carried_in(mine.blocks) * np.maximum(most - mine.blocks["waited"].values + 1, 1)

    @model.Constraint(np.unique(due[(due > 0) & (due <= mine.n_periods)]).tolist())
    def max_age(model: Any, t: int) -> Any:
        of_age = Attribute(("comes of age", t), lambda: 1.0 * (due == t))
        return sum(model.total.moved(of_age, u) for u in range(1, t + 1)) >= int((due == t).sum())

    label(model, model.max_age, lambda t: ("stockpiles.max_age", t))
