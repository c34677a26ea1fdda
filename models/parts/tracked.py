"""Stockpiles of whole blocks. A pile is a plant with the period in which it is processed.

Equation numbers are those of Brika, Gamache and Dimitrakopoulos (2019), G-2019-05.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from mineopt.core.settings import Stockpiles
from mineopt.core.study import Study
from mineopt.models.parts import between, label
from mineopt.models.parts.flows import stocked
from mineopt.models.piles import most_blocks
from mineopt.models.prohibitive import held_pile, held_to, loss_ceiling


def rehandling(model: Any, study: Study) -> None:
    """A piled block pays for mining and stocking in t0, and for the rest in t1, as in (1')::

    sum over b, m, t0 < t1 of z[b,m,t0,t1] (  discount[t1] (processed[b,m] - reclaim[m] tonnes[b])
                                            - discount[t0] (mining + cost[m]) tonnes[b])
    """
    tonnes, mining = study.tonnes.mean(axis=1), study.settings.mining.cost
    ceiling, terms = loss_ceiling(study), []
    for plant, t0, t1 in model.stays:
        pile = held_pile(ceiling, study, study.piles[plant])
        value = held_to(ceiling, study.values[:, list(study.destinations).index(plant)])
        late = study.discount[t1 - 1] * (value + (mining - pile.reclaim_cost) * tonnes)
        early = study.discount[t0 - 1] * (mining + pile.cost) * tonnes
        terms.append(stocked(model, study, late - early, plant, t0, t1))
    model.rehandling = pyo.Block()
    model.rehandling.cash = pyo.Expression(expr=pyo.quicksum(terms))


def pile_capacity(model: Any, study: Study) -> None:
    """The tonnes that wait for a plant at the end of period t, which the paper does not limit::

    sum over b, t0 <= t < t1 of tonnes[b,s] z[b,m,t0,t1] <= capacity[m]
    """
    plants = [name for name, pile in study.piles.items() if pile.capacity is not None]

    @model.Constraint(plants, model.periods, model.scenarios)
    def pile_capacity(model: Any, m: str, t: int, s: int) -> Any:
        held = sum(
            stocked(model, study, study.tonnes[:, s - 1], m, t0, t1)
            for t0 in range(1, t + 1)
            for t1 in range(t + 1, study.n_periods + 1)
        )
        return between(-np.inf, held, study.piles[m].capacity or 0.0)

    label(model, model.pile_capacity, lambda m, t, _: (f"destinations.{m}.stockpile.capacity", t))


def open_piles(model: Any, study: Study) -> None:
    """w[m,t0,t1] = 1 if the pile (m, t1) holds material at the end of period t0::

        w[m,t0-1,t1] <= w[m,t0,t1]                          (16)
        sum over m, t1 > t0 of w[m,t0,t1] <= max_open       (17)
        sum over b of z[b,m,t0,t1] <= N w[m,t0,t1]          (18)

    N is the most blocks that the hard limits let onto that pile in that period.
    """
    if (most := (study.settings.stockpiles or Stockpiles()).max_open) is None:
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
        blocks = stocked(model, study, np.ones(study.n_blocks), m, t0, t1)
        big = most_blocks(study, m, [t0 - 1], t1 - 1)
        return between(-np.inf, blocks - big * model.pile_open[m, t0, t1], 0)

    label(model, model.max_open, lambda t: ("stockpiles.max_open", t))


def used_piles(model: Any, study: Study) -> None:
    """w[m,t1] = 1 if the pile (m, t1) is ever used::

        sum over m, t1 of w[m,t1] <= max_total              (19)
        sum over b, t0 of z[b,m,t0,t1] <= N w[m,t1]         (20)

    N is the most blocks that the hard limits let onto that pile.
    """
    if (most := (study.settings.stockpiles or Stockpiles()).max_total) is None:
        return
    piles = list(dict.fromkeys((m, t1) for m, _, t1 in model.stays))
    model.pile_used = pyo.Var(piles, within=pyo.Binary, initialize=0)
    model.max_total = pyo.Constraint(expr=between(-np.inf, sum(model.pile_used.values()), most))

    @model.Constraint(piles)
    def uses(model: Any, m: str, t1: int) -> Any:
        periods = [t0 for t0 in range(1, t1) if (m, t0, t1) in model.stays]
        blocks = sum(stocked(model, study, np.ones(study.n_blocks), m, t0, t1) for t0 in periods)
        big = most_blocks(study, m, [t0 - 1 for t0 in periods], t1 - 1)
        return between(-np.inf, blocks - big * model.pile_used[m, t1], 0)

    label(model, model.max_total, lambda _: ("stockpiles.max_total", 0))
