"""The one place where a mine's prices, costs and recoveries become cash.

The evaluator has a reading of its own, so that it can catch a mistake here.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.mine.blocks import (
    accepted_name,
    accepted_share,
    parcels_in,
    piled_in,
    ready_values,
    tonnes_in,
)
from mineopt.mine.horizon import Horizon
from mineopt.mine.settings import Settings
from mineopt.mine.settings.economics import Mining
from mineopt.mine.settings.flowsheet import Route
from mineopt.runtime.arrays import Bools, Floats, Ints

Amounts = Callable[[slice], Floats]
"""A function that gives amounts over blocks x scenarios, for a slice of the scenarios."""


class Pit(NamedTuple):
    """A deposit's name, blocks and keys. `depth` gives how far each block lies below a level."""

    name: str
    span: slice
    mining: Mining
    depth: Callable[[float], Floats]


class Part(NamedTuple):
    """A block's tonnes, its tonnes x grade of an `element`, or what a `plant` recovers of that.

    With `delivered`, and always at a plant, it is counted after ore loss and dilution.
    """

    element: str | None = None
    plant: str | None = None
    delivered: bool = False


class Stream(NamedTuple):
    """One source of cash. At destination d, in period t and scenario s, block b earns::

        amounts[b, s] x share[d] x rate[t, s]

    `kind` is `mined`, `processed`, `refined`, or `cash` for a ready value; and `treated` or
    `recovered` for a plant's cost or recovery that differs by block, and `sold` for a price
    on the accepted part of a merged block. A `mined` stream is paid in
    the period in which the block is mined, and the others when it is processed. An `onward` one
    is paid further along a route, and its `share` marks that route's first destination.
    """

    kind: str
    name: str
    amounts: Amounts
    share: Floats
    rates: Floats
    """The rate in each of the study's periods, of which the mine's own are the `window`."""
    window: slice
    part: Part | None = None
    """What the amounts are, if they are such a part of each block."""

    @property
    def rate(self) -> Floats:
        return self.rates[self.window]

    @property
    def steady(self) -> bool:
        """Whether its rate is the same in every period."""
        return bool((self.rates == self.rates[0]).all())

    def earned(self, rate: Floats, scenario: int | None) -> Floats:
        """Return each block's cash before the shares, in one scenario or as the mean of all.

        The `rate` is over scenarios, or over blocks x scenarios.
        """
        if scenario is not None:
            return self.amounts(slice(scenario, scenario + 1))[:, 0] * rate[..., scenario]
        amounts, rate = self.amounts(slice(None)), rate / rate.shape[-1]
        cash: Floats = amounts @ rate if rate.ndim == 1 else np.einsum("bs,bs->b", amounts, rate)
        return cash


class Economics:
    """A mine's streams of cash. Periods and scenarios count from 0, and nothing is discounted."""

    def __init__(
        self,
        settings: Settings,
        blocks: xr.Dataset,
        price_paths: Mapping[str, Floats],
        horizon: Horizon,
        pits: Sequence[Pit],
    ) -> None:
        self._settings, self._blocks, self._price_paths = settings, blocks, price_paths
        self._horizon, self._pits, self._flowsheet = horizon, pits, settings.flowsheet
        self._shape = (horizon.planned, blocks.sizes["scenario"])
        self._after_royalty = 1 - settings.finance.royalty
        self._delivery = _delivery(pits, blocks)
        self.streams = [each for each in self._streams() if each.rates.any() and each.share.any()]
        """The cash that is certain once a block has its first destination."""
        self.mixed: dict[Route, list[Stream]] = {}
        """The cash of what takes a shared link, by the route that ends with that link."""
        first = list(self.streams)
        for route in (route for route in self._flowsheet.routes if len(route) > 1):
            shared = self._flowsheet.last_share(route)
            found = self.mixed.setdefault(shared, []) if len(shared) > 1 else self.streams
            found += [each for each in self._onward(route, first) if each.rates.any()]

    @property
    def steady(self) -> bool:
        """Whether a block is worth the same in every period."""
        return all(each.steady for each in self._every_stream())

    def values(
        self,
        scenario: int | None = None,
        peak: bool = False,
        period: int | Ints | None = None,
        certain: bool = False,
    ) -> Floats:
        """Return the cash over blocks x destinations, in one scenario or as the mean of all.

        A rate that changes counts as in the `period`, which each block may have its own of, or at
        its `peak`, or else at its mean. Unless only the `certain` cash is asked for, each block
        goes on by the shared links that pay best.
        """

        def earned(stream: Stream) -> Floats:
            rate = stream.rates.max(axis=0) if peak or stream.steady else stream.rates.mean(axis=0)
            return stream.earned(
                rate if period is None or stream.steady else stream.rate[period], scenario
            )

        def at_best(before: Route) -> Any:
            routes = [r for r in self.mixed if self._flowsheet.last_share(r[:-1]) == before]
            each = [sum(map(earned, self.mixed[route])) + at_best(route) for route in routes]
            stays = not routes or self._settings.places[routes[0][-2]].storage
            return reduce(np.maximum, each + [0.0] * bool(stays))

        values = np.zeros((self._blocks.sizes["block"], len(self._settings.places)))
        for stream in self.streams:
            cash = earned(stream)
            for d in np.flatnonzero(stream.share):
                values[:, d] += stream.share[d] * cash
        for column, name in zip(values.T, self._settings.places, strict=True):
            if self.mixed and not certain:
                column += at_best((name,))
        return values

    def carried(self, route: Route, element: str | None = None) -> tuple[float, Part]:
        """Return the tonnes, or tonnes x grade, that a block brings to the end of a route.

        They are a factor times a part of the block.
        """
        factor = 1.0
        for plant in reversed(self._flowsheet.plants(route)):
            product = self._settings.places[plant].product
            assert product
            if element is None and product.mass_yield:
                factor *= product.mass_yield
                continue
            if element is None:
                element, factor = str(product.element), factor / (product.grade or 1)
            if callable(recovery := self.recovery(plant, element)):  # as only a first plant's is
                return factor, Part(element, plant)
            factor *= recovery
        return factor, self._part(element, self._settings.places[route[0]].is_dump)

    def amounts(self, part: Part) -> Amounts:
        if part.element is None:
            return partial(self._tonnes, delivered=part.delivered)
        if part.plant and callable(recovered := self.recovery(part.plant, part.element)):
            return recovered
        number = list(self._settings.elements).index(part.element)
        return partial(self._content, number, delivered=part.delivered)

    def delivered(self, destination: str) -> Floats:
        """Return the tonnes with which each block reaches a destination, by block and scenario."""
        return self.amounts(self.carried((destination,))[1])(slice(None))

    def _part(self, element: str | None, at_a_dump: bool = False) -> Part:
        return Part(element, delivered=self._delivery is not None and not at_a_dump)

    def recovery(self, destination: str, element: str) -> float | Amounts:
        """Return the recovery as one number, or as a function that gives each block's content."""
        given = self._settings.places[destination].recovery.get(element, 0.0)
        number = list(self._settings.elements).index(element)

        accepted = accepted_share(self._blocks, destination, element)

        def recovered(scenarios: slice) -> Floats:
            share: Any = given
            if isinstance(given, list):
                share = np.interp(self._fed_grade(number, scenarios), *np.transpose(given))
            elif isinstance(given, str | dict):
                key = f"destinations.{destination}.recovery.{element}"
                share = self._blocks.variables[key].values[:, scenarios]
            content: Floats = self._content(number, scenarios, delivered=True) * share
            return content if accepted is None else content * accepted[:, scenarios]

        return given if isinstance(given, int | float) and accepted is None else recovered

    def most_cash(self) -> float:
        """Return an upper bound on what the blocks earn in any scenario and any periods."""
        most = np.zeros(self._shape[1])
        for stream in self._every_stream():
            amounts, share = stream.amounts(slice(None)), stream.share.max()
            most += share * amounts.clip(0).sum(axis=0) * stream.rate.max(axis=0).clip(0)
            most += (
                share * amounts.clip(None, 0).sum(axis=0) * stream.rate.min(axis=0).clip(None, 0)
            )
        return float(most.max())

    def most_loss(self) -> float:
        """Return an upper bound on what one block loses, in any scenario and at any destination."""
        return sum(
            float(abs(flow.amounts(slice(None))).max() * flow.share.max() * abs(flow.rates).max())
            for flow in self.streams
        )

    def tonne_values(self, routes: Bools) -> Floats:
        """Return what a tonne of the mix earns, over periods x scenarios x destinations.

        The mix is that of all the blocks that `routes` lets go there, or else barren rock.
        """
        each = zip(self._settings.places, np.moveaxis(routes, 2, 0), strict=True)
        tonnes = np.transpose([np.einsum("bs,bs->s", self.delivered(d), may) for d, may in each])
        values = np.zeros((*self._shape, routes.shape[2]))
        for stream in (each for each in self.streams if each.kind != "mined"):
            in_a_tonne = np.full_like(tonnes, stream.kind == "processed")
            amount = np.einsum("bs,bsd->sd", stream.amounts(slice(None)), routes)
            np.divide(amount, tonnes, out=in_a_tonne, where=tonnes > 0)
            values += stream.rate[..., None] * in_a_tonne * stream.share
        return values

    def _every_stream(self) -> list[Stream]:
        return self.streams + [stream for each in self.mixed.values() for stream in each]

    def _streams(self) -> Iterator[Stream]:
        places = self._settings.places
        ready = [ready_values(self._settings, self._blocks, name) for name in places]
        for there, name, value in zip(np.eye(len(places)), places, ready, strict=True):
            if value is None:
                yield from self._processing(name, there)
            else:
                yield self._stream("cash", name, partial(_columns, value), there, self._rate(1))
        sells = np.array(
            [v is None and not d.feeds for v, d in zip(ready, places.values(), strict=True)]
        )
        for element in self._settings.elements:
            yield from self._refining(element, sells)
        for pit in self._pits:
            yield from self._mining(pit)
        if piled_in(self._blocks).any():
            yield self._reclaiming()

    def _onward(self, route: Route, first: Sequence[Stream]) -> Iterator[Stream]:
        """Give the cash of a route's last link, and that of arriving at its end.

        Rock earns there what it would straight from the pit, which the `first` streams say.
        """
        places, name = self._settings.places, route[-1]
        source, place, label = places[route[-2]], places[name], json.dumps(route)
        start, end = (np.array(list(places)) == each for each in (route[0], name))

        def paid(element: str | None, rates: Floats) -> Stream:
            factor, part = self.carried(route, element)
            parts = f"{element} on {label}", self.amounts(part), 1.0 * start, factor * rates
            return self._stream("onward", *parts, part)

        moving = source.feeds[name] + (source.storage.reclaim_cost if source.storage else 0)
        if not self._flowsheet.plants(route):
            yield paid(None, self._rate(-moving))
            for each in (each for each in first if each.kind != "mined"):
                yield each._replace(share=1.0 * start, rates=each.share[end] * each.rates)
            return
        cost = self._rate(place.cost_factor) * self._rate(place.cost)
        yield paid(None, self._after_royalty * self._rate(place.price) - cost - moving)
        for element, recovery in () if place.feeds else place.recovery.items():
            unit = self._settings.elements[element].metal_factor
            yield paid(element, self._margin(element) * unit * self._rate(recovery))

    def _processing(self, name: str, there: Floats) -> Iterator[Stream]:
        place = self._settings.places[name]
        price, factor = self._after_royalty * self._rate(place.price), self._rate(place.cost_factor)
        weighted = partial(self._weighted, delivered=not place.is_dump)
        if accepted_name(name) in self._blocks:
            yield self._stream("sold", name, partial(weighted, accepted_name(name)), there, price)
            price = self._rate(0)
        if isinstance(place.cost, str | dict):
            costs = partial(weighted, f"destinations.{name}.cost")
            yield self._stream("treated", name, costs, there, -factor)
        else:
            price -= factor * self._rate(place.cost)
        tonnes = self._part(None, place.is_dump)
        yield self._stream("processed", name, self.amounts(tonnes), there, price, tonnes)

    def _refining(self, name: str, priced: Bools) -> Iterator[Stream]:
        element, places = self._settings.elements[name], self._settings.places
        margin = self._margin(name)
        share, metal = np.zeros(len(places)), element.metal_factor * priced
        for d, place in enumerate(places):
            if callable(recovery := self.recovery(place, name)):
                there = metal * (np.arange(len(places)) == d)
                yield self._stream(
                    "recovered", f"{name} at {place}", recovery, there, margin, Part(name, place)
                )
            else:
                share[d] = recovery * metal[d]
        content = self._part(name)
        yield self._stream("refined", name, self.amounts(content), share, margin, content)

    def _margin(self, name: str) -> Floats:
        element = self._settings.elements[name]
        price = self._rate(self._price_paths.get(name, element.price))
        return self._after_royalty * (price - self._rate(element.selling_cost))

    def _mining(self, pit: Pit) -> Iterator[Stream]:
        mining, places = pit.mining, self._settings.places
        in_place, depth = np.zeros((2, self._blocks.sizes["block"], 1))
        in_place[pit.span, 0] = ~piled_in(self._blocks)[pit.span]

        def dug(name: str, amounts: Amounts, rates: Floats, share: Any = 1.0) -> Stream:
            own = amounts if in_place.all() else lambda s: np.where(in_place, amounts(s), 0)
            label = f"{name} in {pit.name}" if pit.name else name
            return self._stream("mined", label, own, np.full(len(places), share, float), rates)

        factor = self._rate(mining.cost_factor)
        if isinstance(mining.cost, str | dict):
            yield dug("all", partial(self._weighted, self._settings.cost_key(pit.name)), -factor)
        else:
            yield dug("all", self._tonnes, -factor * self._rate(mining.cost))
        if extra := mining.depth_cost:
            depth[pit.span, 0] = pit.depth(extra.below)
            yield dug("depth", lambda s: self._tonnes(s) * depth, -factor * extra.per_length)
        if pit.name:
            haulage = self._settings.deposits[pit.name].haulage
            yield dug("haulage", self._tonnes, self._rate(-1), [haulage.get(d, 0) for d in places])

    def _reclaiming(self) -> Stream:
        """Return the cost of taking a block off an opening pile, which stands for its mining."""
        places = self._settings.places.values()
        cost = np.array([d.stockpile.reclaim_cost if d.stockpile else 0 for d in places])
        charged = piled_in(self._blocks)[:, None] * cost[self._blocks["pile"].values]
        return self._stream(
            "mined",
            "opening piles",
            lambda scenarios: self._tonnes(scenarios, delivered=True) * charged[:, scenarios],
            np.ones(len(places)),
            self._rate(-1),
        )

    def _stream(
        self,
        kind: str,
        name: str,
        amounts: Amounts,
        share: Floats,
        rates: Floats,
        part: Part | None = None,
    ) -> Stream:
        return Stream(kind, name, amounts, share, rates, self._horizon.window, part)

    def _rate(self, given: Any) -> Floats:
        return self._horizon.spread(given, self._shape[1])

    def _tonnes(self, scenarios: slice, delivered: bool = False) -> Floats:
        tonnes = tonnes_in(self._blocks)[:, scenarios]
        return tonnes * self._delivery.tonnes if delivered and self._delivery else tonnes

    def _weighted(self, key: str, scenarios: slice, delivered: bool = False) -> Floats:
        each: Floats = self._blocks.variables[key].values[:, scenarios]
        return self._tonnes(scenarios, delivered) * each

    def _grade(self, element: int, scenarios: slice) -> Floats:
        grade: Floats = self._blocks.variables["grade"].values[:, scenarios, element]
        return grade

    def _fed_grade(self, element: int, scenarios: slice) -> Floats:
        grade = self._grade(element, scenarios)
        return grade * self._delivery.grade if self._delivery else grade

    def _content(self, element: int, scenarios: slice, delivered: bool = False) -> Floats:
        grade = self._fed_grade if delivered else self._grade
        return self._tonnes(scenarios, delivered) * grade(element, scenarios)


class _Delivery(NamedTuple):
    """The factors on each block's tonnes and grades on its way to a plant, over blocks x 1."""

    tonnes: Floats
    grade: Floats


def _delivery(pits: Sequence[Pit], blocks: xr.Dataset) -> _Delivery | None:
    """Return the factors of ore loss and dilution, if any. An opening pile is given as it is."""
    if not any(pit.mining.ore_loss or pit.mining.dilution for pit in pits):
        return None
    factors = np.ones((2, blocks.sizes["block"], 1))
    for _, span, mining, _ in pits:
        factors[0, span] = (1 - mining.ore_loss) * (1 + mining.dilution)
        factors[1, span] = 1 / (1 + mining.dilution)
    factors[:, parcels_in(blocks)] = 1
    return _Delivery(*factors)


def _columns(table: Floats, scenarios: slice) -> Floats:
    return table[:, scenarios]
