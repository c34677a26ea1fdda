"""Totals: sums of a block attribute over what is mined, or over what a destination receives.

Every side constraint is written over totals. In a whole model a total is its sum over the block
variables. In the model that is compiled for BZ and the searches, it is one variable.
"""

import copy
import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from mineopt.mine.blocks import piled_in
from mineopt.mine.economics import Part
from mineopt.mine.labels import by_block_and_scenario
from mineopt.mine.mine import Mine
from mineopt.mine.settings.flowsheet import Route
from mineopt.models.components.lazy import LazyExpression
from mineopt.models.components.parameters import Attribute, part_attribute
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError, listing


class Flow(NamedTuple):
    """The blocks that are mined in a period, and reach a destination in `processed`.

    Without a destination, all that are mined then. `scenario` is set where the routing has one.
    With a `route`, which ends with a shared link, it is what takes that link in the period.
    """

    period: int
    destination: str | None = None
    processed: int | None = None
    scenario: int | None = None
    route: Route | None = None


class Totals:
    """The object `model.total`. A call sums any block amounts, and its methods an `Attribute`."""

    mixed: Callable[[Attribute, Route, int], Any] | None = None
    """Gives what takes a route's last link in a period, in a model that states the mixing."""

    def __init__(self, model: Any, mine: Mine) -> None:
        self._model, self._mine = model, mine
        self._number = {name: d for d, name in enumerate(mine.destinations)}
        self._seen: dict[int, tuple[Any, Any, Floats]] = {}
        self._mined_for: dict[tuple[str, int], list[int]] = {}
        for plant, t0, t1 in model.stays:
            self._mined_for.setdefault((plant, t1), []).append(t0)

    def __call__(
        self, amounts: Any, t: int, destination: str | None = None, scenario: int = 1
    ) -> Any:
        """Sum `amounts` over the blocks mined in period t, or over those that a destination gets.

        `amounts` has a number for each block, or for each block and scenario. A block counts at a
        destination also when it comes off a pile, but not in a plant's product.
        """
        mine = self._mine
        for name, given, known in (
            ("period", t, self._model.periods),
            ("scenario", scenario, self._model.scenarios),
            ("destination", destination, [None, *mine.destinations]),
        ):
            if given not in known:
                choices = listing(each for each in known if each is not None)
                raise InputError(f"model.total: no {name} {given!r}; there are {choices}")
        column = np.ascontiguousarray(self._aligned(amounts)[:, scenario - 1])
        attribute = Attribute(hashlib.sha1(column.data).digest(), lambda: column)
        if destination is None:
            return 1.0 * self.mined(attribute, t)
        return 1.0 * self.received(attribute, destination, t, scenario)

    def mined(self, attribute: Attribute, t: int) -> Any:
        """Sum over the blocks mined in period t, wherever they go. An opening pile is not mined."""
        if "piled" in self._mine.blocks:
            whole, dug = attribute, ~piled_in(self._mine.blocks)
            attribute = Attribute((whole.key, "dug"), lambda: whole.make() * dug)
        return self.moved(attribute, t)

    def moved(self, attribute: Attribute, t: int) -> Any:
        """Sum over the blocks that are mined in period t, or taken off an opening pile then."""
        return self._sum(attribute, Flow(t))

    def sent(self, attribute: Attribute, d: str, t: int, s: int = 1) -> Any:
        """Sum over the blocks that go straight from the pit to destination d."""
        return self._sum(attribute, Flow(t, d, t, s if self._mine.policy.by_scenario else None))

    def stocked(self, attribute: Attribute, plant: str, t0: int, t1: int) -> Any:
        """Sum over the blocks that are mined in period t0, and wait on a tracked pile until t1."""
        waits = (plant, t0, t1) in self._model.stays
        return self._sum(attribute, Flow(t0, plant, t1)) if waits else 0

    def fed(self, attribute: Attribute, d: str, t: int, s: int = 1) -> Any:
        """Sum over the whole blocks that reach destination d, from the pit or a tracked pile."""
        earlier = self._mined_for.get((d, t), ())
        return self.sent(attribute, d, t, s) + sum(
            self.stocked(attribute, d, t0, t) for t0 in earlier
        )

    def along(self, attribute: Attribute, route: Route, t: int, s: int = 1) -> Any:
        """Sum over the blocks that reach the end of a route, each by the share of it that does."""
        if len(shared := self._mine.flowsheet.last_share(route)) == 1:
            return self.fed(attribute, route[0], t, s)
        if self.mixed:
            return self.mixed(attribute, shared, t)
        return self._sum(attribute, Flow(t, route=shared))

    def held(self, attribute: Attribute, route: Route, t: int) -> Any:
        """Sum over the blocks that a route has taken to a pile, and that are on it after t."""
        onward = [(*route, d) for d in self._mine.destinations[route[-1]].feeds]
        return self.opening(attribute, route) + sum(
            self.along(attribute, route, u) - sum(self.along(attribute, r, u) for r in onward)
            for u in range(1, t + 1)
        )

    def opening(self, attribute: Attribute, route: Route) -> float:
        lot = self._mine.lots.get(route)
        return 0.0 if lot is None else float(lot @ attribute.make())

    def carried(
        self, element: str | None, routes: list[Route], t: int, s: int, held: bool = False
    ) -> Any:
        """Sum the tonnes, or tonnes x grade, that arrive by these routes, or that are `held`."""
        terms = []
        for route in routes:
            factor, part = self._mine.economics.carried(route, element)
            attribute = part_attribute(self._mine, part, s)
            if factor:
                total = (
                    self.held(attribute, route, t) if held else self.along(attribute, route, t, s)
                )
                terms.append(total if factor == 1 else factor * total)
        return sum(terms[1:], terms[0]) if terms else LinearExpression([])

    def received(self, attribute: Attribute, d: str, t: int, s: int = 1) -> Any:
        """Sum over the blocks that reach a destination as rock, by any route."""
        self.refuse_pooled(d)
        flowsheet = self._mine.flowsheet
        piled = (route for route in flowsheet.into(d)[1:] if not flowsheet.plants(route))
        return sum(
            (self.along(attribute, route, t, s) for route in piled), self.fed(attribute, d, t, s)
        )

    def refuse_pooled(self, d: str) -> None:
        if self.mixes(d):
            raise InputError(
                f"{self._mine.origin}: '{d}' is fed from a mixed pile, of which only the tonnes "
                "are known; use total_fed, or the formulation stockpile"
            )

    def mixes(self, d: str) -> bool:
        """Tell whether a destination gets anything that has been on a pooled pile."""
        mine = self._mine
        return mine.policy.piles == "pooled" and any(
            r[0] in mine.piles for r in mine.flowsheet.into(d)
        )

    def _sum(self, attribute: Attribute, flow: Flow) -> Any:
        model, mine, (t, d, processed, s, _) = self._model, self._mine, flow
        amounts = attribute.make()
        index: tuple[Any, ...]
        if d is None:
            variable, index, counted = model.mined_at, (t,), amounts != 0
        elif s is not None:
            variable, index = model.sent_at, (d, t, s)
            counted = mine.routes[:, s - 1, self._number[d]] & (amounts != 0)
        else:
            direct = processed == t
            variable = model.sent_at if direct else model.stocked_at
            index = (d, t) if direct else (d, t, processed)
            counted = mine.allowed[:, self._number[d]] & (amounts != 0)
        blocks = np.flatnonzero(counted)
        terms = zip(blocks.tolist(), amounts[blocks].tolist(), strict=True)
        total = pyo.quicksum(amount * variable[(block, *index)] for block, amount in terms)
        # A bare 0 would turn a constraint into True or False, which Pyomo refuses.
        return total if len(blocks) else LinearExpression([])

    def _aligned(self, amounts: Any) -> Floats:
        """Aligning labels is slow, and a rule passes the same array for each period."""
        values = np.asarray(amounts) if hasattr(amounts, "shape") else None
        known = self._seen.get(id(amounts))
        if known and values is not None and np.array_equal(values, known[1]):
            return known[2]
        aligned = by_block_and_scenario(amounts, self._mine, "model.total")
        self._seen = {id(amounts): (amounts, copy.copy(values), aligned)}
        return aligned


def declare_totals(model: Any, mine: Mine, totals: Totals) -> None:
    """Declare `total` and the named totals. In each, x says which blocks are counted."""
    by_period, flowsheet = (model.periods, model.scenarios), mine.flowsheet

    def mined(model: Any, t: int, s: int) -> Any:
        """sum over b of tonnes[b,s] mined_at[b,t]"""
        return model.total.mined(model.block_tonnes(s), t)

    def fed(model: Any, d: str, t: int, s: int) -> Any:
        """sum over b of tonnes[b,s] x[b,d,t]"""
        if d not in mine.piles:
            model.total.refuse_pooled(d)
        return model.total.carried(None, flowsheet.into(d), t, s)

    def content(model: Any, e: str, d: str, t: int, s: int) -> Any:
        """sum over b of tonnes[b,s] grade[b,e,s] x[b,d,t]"""
        model.total.refuse_pooled(d)
        return model.total.carried(e, flowsheet.into(d), t, s)

    def metal(model: Any, e: str, d: str, t: int, s: int) -> Any:
        """sum over b of recovery[b,d,e,s] tonnes[b,s] grade[b,e,s] x[b,d,t], in the `per` of e"""
        recovery, unit = mine.economics.recovery(d, e), mine.settings.elements[e].metal_factor
        if callable(recovery):
            as_rock = model.total.received(part_attribute(mine, Part(e, d), s), d, t, s)
            if not (made := [route for route in flowsheet.into(d) if flowsheet.plants(route)]):
                return unit * as_rock
            share = mine.destinations[d].recovery.get(e, 0.0)
            return unit * (as_rock + share * model.total.carried(e, made, t, s))
        return recovery * unit * model.total_content[e, d, t, s] if recovery * unit else 0

    model.total = totals
    model.total_mined = LazyExpression(*by_period, define=mined, doc="Tonnes mined")
    model.total_fed = LazyExpression(model.destinations, *by_period, define=fed, doc="Tonnes fed")
    by_element = (model.elements, model.destinations, *by_period)
    model.total_content = LazyExpression(*by_element, define=content, doc="Tonnes x grade fed")
    model.total_metal = LazyExpression(*by_element, define=metal, doc="Metal recovered")
    mixed = {d for d in model.destinations if totals.mixes(d)}
    model.total_content.exists = model.total_metal.exists = lambda e, d, *_: d not in mixed
    model.total_fed.exists = lambda d, *_: d not in mixed or d in mine.piles
    _flowsheet_totals(model, mine)


def _flowsheet_totals(model: Any, mine: Mine) -> None:
    """Declare the totals of each deposit, of each link and of each pile."""
    flowsheet, spans = mine.flowsheet, {name: span for name, span, _ in mine.deposits}

    def dug(model: Any, n: str, t: int, s: int) -> Any:
        inside = np.zeros(mine.n_blocks)
        inside[spans.get(n, slice(0))] = 1
        return model.total.mined(
            Attribute(("tonnes of", n, s), lambda: inside * mine.tonnes[:, s - 1]), t
        )

    def moved(model: Any, e: str | None, source: str, d: str, t: int, s: int) -> Any:
        model.total.refuse_pooled(source)
        return model.total.carried(e, [r for r in flowsheet.into(d) if r[-2:] == (source, d)], t, s)

    def held(model: Any, e: str | None, p: str, t: int, s: int) -> Any:
        routes = [r for r in flowsheet.into(p) if any(r == each[:-1] for each in flowsheet.routes)]
        return model.total.carried(e, routes, t, s, held=True)

    by_period = model.periods, model.scenarios
    model.total_mined_in = LazyExpression(
        model.deposits, *by_period, define=dug, doc="Tonnes mined"
    )
    for define, where in ((moved, model.links), (held, model.piles)):
        name = define.__name__
        tonnes = LazyExpression(where, *by_period, define=_of_tonnes(define), doc=f"Tonnes {name}")
        content = LazyExpression(
            model.elements, where, *by_period, define=define, doc=f"Tonnes x grade {name}"
        )
        model.add_component(f"total_{name}", tonnes)
        model.add_component(f"total_{name}_content", content)


def _of_tonnes(define: Callable[..., Any]) -> Callable[..., Any]:
    return lambda model, *index: define(model, None, *index)
