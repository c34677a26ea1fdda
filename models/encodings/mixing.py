"""Mixing in a whole model: exactly, with bilinear rows, or relaxed so that each block is traced."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from mineopt.mine.blocks import gone_in
from mineopt.mine.mine import Mine
from mineopt.mine.settings.flowsheet import Route
from mineopt.models.components.parameters import Attribute


def declare_shares(model: Any, mine: Mine) -> None:
    """Declare `share[u,d,t]`, the share of what u puts out, or holds, that goes to d."""
    model.shared_links = pyo.Set(dimen=2, initialize=mine.flowsheet.shared)
    model.share = pyo.Var(model.shared_links, model.periods, within=pyo.UnitInterval, initialize=0)


def mixing(model: Any, mine: Mine) -> None:
    """Divide each plant's output in full, and take no more off a pile than it holds::

    sum over d of share[u,d,t]  = 1         for a plant u
    sum over d of share[u,d,t] <= 1         for a pile u
    """
    declare_shares(model, mine)

    @model.Constraint(list(dict.fromkeys(u for u, _ in model.shared_links)), model.periods)
    def shares(model: Any, u: str, t: int) -> Any:
        total = sum(model.share[u, d, t] for d in mine.destinations[u].feeds)
        return total <= 1 if u in mine.flowsheet.piles else total == 1

    if mine.flowsheet.shared:
        model.total.mixed = (_Traced if mine.policy.mixing == "traced" else _Exact)(model, mine)


def _numbered(mine: Mine, route: Route) -> str:
    """Name a route for an index, with its number if it could be mistaken for another."""
    name = "_".join(route)
    alike = sum("_".join(each) == name for each in mine.flowsheet.routes)
    return name if alike == 1 else f"{name}_{mine.flowsheet.routes.index(route)}"


class _Exact:
    """Perfect mixing. With a any amount that a row sums, and r a route that ends at u::

        load[a,r,t] = what of a reaches the plant u by r in t, or is on the pile u after t - 1
        carried[a,r+d,t] = share[u,d,t] load[a,r,t]

    The variables of an amount are made when a row first asks for it, also a row of the rules.
    """

    def __init__(self, model: Any, mine: Mine) -> None:
        self._model, self._mine = model, mine
        self._names: dict[Hashable, str] = {}
        self._made: dict[tuple[Hashable, Route], dict[tuple[str, int], Any]] = {}
        model.source_load = pyo.Var(pyo.Any, dense=False, initialize=0)
        model.carried = pyo.Var(pyo.Any, dense=False, initialize=0)
        for name in ("balance", "conserved", "mixing"):
            model.add_component(name, pyo.Constraint(pyo.Any))
        model.mixing_products = []

    def __call__(self, attribute: Attribute, route: Route, t: int) -> Any:
        if (attribute.key, route[:-1]) not in self._made:
            self._made[attribute.key, route[:-1]] = self._divided(attribute, route[:-1])
        return self._made[attribute.key, route[:-1]][route[-1], t]

    def _divided(self, attribute: Attribute, route: Route) -> dict[tuple[str, int], Any]:
        """Return what goes from the end of a route to each of its feeds, in each period."""
        model, mine, amounts = self._model, self._mine, attribute.make()
        source, what, parts = route[-1], self._name(attribute.key), dict[tuple[str, int], Any]()
        feeds, is_pile = mine.destinations[source].feeds, source in mine.flowsheet.piles
        bounds = float(amounts.clip(None, 0).sum()), float(amounts.clip(0).sum())
        held: Any = model.total.opening(attribute, route)
        for t in model.periods:
            arriving, at = model.total.along(attribute, route, t), (what, _numbered(mine, route), t)
            if is_pile and t == 1:
                for d in feeds:
                    parts[d, t] = held * model.share[source, d, t] if held else LinearExpression([])
                held = held - sum(parts[d, t] for d in feeds) + arriving
                continue
            (load := model.source_load[at]).bounds = bounds
            model.balance[at] = load == (held if is_pile else arriving)
            for d in feeds:
                index, share = (what, _numbered(mine, (*route, d)), t), model.share[source, d, t]
                (part := model.carried[index]).bounds = bounds
                model.mixing[index], parts[d, t] = part == share * load, part
                model.mixing_products.append((model.mixing[index], part, share, load))
            left = load - sum(parts[d, t] for d in feeds)
            if not is_pile or bounds[0] == 0:  # which follows, but tightens a solver's relaxation
                model.conserved[at] = left >= 0 if is_pile else left == 0
            held = left + arriving
        return parts

    def _name(self, key: Hashable) -> str:
        if key not in self._names:
            name = (
                "_".join(map(str, key)).removeprefix("block_") if isinstance(key, tuple) else "sum"
            )
            taken = name == "sum" or name in self._names.values()
            self._names[key] = f"{name}_{len(self._names)}" if taken else name
        return self._names[key]


class _Traced:
    """The relaxation in which each block, and each opening lot, takes routes and times of its own.

    With y[b,r,t] the share of b that reaches the end u of route r in period t::

        sum over d of y[b,r+d,t] = y[b,r,t]                                 at a plant
        sum over d, t' <= t of y[b,r+d,t'] <= sum over t' < t of y[b,r,t']  on a pile
    """

    def __init__(self, model: Any, mine: Mine) -> None:
        self._model, self._mine = model, mine
        self._takers: dict[Route, list[Any]] = {}
        model.traced = pyo.Var(pyo.Any, dense=False, within=pyo.UnitInterval, initialize=0)
        model.balance = pyo.Constraint(pyo.Any)
        names, there = list(mine.destinations), ~gone_in(mine.blocks)
        for route in dict.fromkeys(route[:-1] for route in mine.economics.mixed):
            blocks = np.flatnonzero(mine.allowed[:, names.index(route[0])] & there).tolist()
            lots = [lot for lot in mine.lots if lot == route[: len(lot)]]
            self._takers[route] = blocks + lots
            for taker in self._takers[route]:
                self._balance(taker, route)

    def __call__(self, attribute: Attribute, route: Route, t: int) -> Any:
        amounts, lots = attribute.make(), self._mine.lots
        terms = [
            float(lots[taker] @ amounts if taker in lots else amounts[taker])
            * self._share(taker, route, t)
            for taker in self._takers[route[:-1]]
        ]
        return pyo.quicksum(terms) if terms else LinearExpression([])

    def _index(self, taker: Any, route: Route, t: int) -> tuple[Any, str, int]:
        label = taker if isinstance(taker, int) else f"opening_{_numbered(self._mine, taker)}"
        return label, _numbered(self._mine, route), t

    def _share(self, taker: Any, route: Route, t: int) -> Any:
        if taker == route:
            return 0
        if len(route := self._mine.flowsheet.last_share(route)) == 1:
            return self._model.sent_at[taker, route[0], t]
        return self._model.traced[self._index(taker, route, t)]

    def _balance(self, taker: Any, route: Route) -> None:
        model, place = self._model, self._mine.destinations[route[-1]]
        held: Any = int(taker == route)
        for t in model.periods:
            arriving, at = self._share(taker, route, t), self._index(taker, route, t)
            leaving = sum(self._share(taker, (*route, d), t) for d in place.feeds)
            model.balance[at] = leaving <= held if place.storage else leaving == arriving
            held = held - leaving + arriving
