"""The one place where a mine's prices, costs and recoveries become cash.

The evaluator has a reading of its own, so that it can catch a mistake here.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.mine.blocks import accepted_name, accepted_share, piled_in, ready_values, tonnes_in
from mineopt.mine.horizon import Horizon
from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Bools, Floats

Amounts = Callable[[slice], Floats]
"""A function that gives amounts over blocks x scenarios, for a slice of the scenarios."""


class Stream(NamedTuple):
    """One source of cash. At destination d, in period t and scenario s, block b earns::

        amounts[b, s] x share[d] x rate[t, s]

    `kind` is `mined`, `processed`, `refined`, or `cash` for a ready value; and `treated` or
    `recovered` for a plant's cost or recovery that differs by block, and `sold` for a price
    on the accepted part of a merged block. A `mined` stream is paid in
    the period in which the block is mined, and the others when it is processed.
    """

    kind: str
    name: str
    amounts: Amounts
    share: Floats
    rates: Floats
    """The rate in each of the study's periods, of which the mine's own are the `window`."""
    window: slice

    @property
    def rate(self) -> Floats:
        return self.rates[self.window]

    @property
    def steady(self) -> bool:
        """Whether its rate is the same in every period."""
        return bool((self.rates == self.rates[0]).all())

    def earned(self, rate: Floats, scenario: int | None) -> Floats:
        """Return each block's cash before the shares, in one scenario or as the mean of all."""
        if scenario is not None:
            return self.amounts(slice(scenario, scenario + 1))[:, 0] * float(rate[scenario])
        amounts = self.amounts(slice(None))
        return amounts @ (rate / len(rate))


class Economics:
    """A mine's streams of cash. Periods and scenarios count from 0, and nothing is discounted."""

    def __init__(
        self,
        settings: Settings,
        blocks: xr.Dataset,
        price_paths: Mapping[str, Floats],
        horizon: Horizon,
        depth: Callable[[float], Floats],
    ) -> None:
        """Set up the streams. `depth` gives how far each block lies below a level."""
        self._settings, self._blocks, self._price_paths = settings, blocks, price_paths
        self._horizon, self._depth = horizon, depth
        self._shape = (horizon.planned, blocks.sizes["scenario"])
        self.streams = [each for each in self._streams() if each.rates.any() and each.share.any()]

    @property
    def steady(self) -> bool:
        """Whether a block is worth the same in every period."""
        return all(each.steady for each in self.streams)

    def values(
        self, scenario: int | None = None, peak: bool = False, period: int | None = None
    ) -> Floats:
        """Return the cash over blocks x destinations, in one scenario or as the mean of all.

        A rate that changes counts as in the `period`, or at its `peak`, or else at its mean.
        """
        values = np.zeros((self._blocks.sizes["block"], len(self._settings.places)))
        for stream in self.streams:
            rate = stream.rates.max(axis=0) if peak or stream.steady else stream.rates.mean(axis=0)
            earned = stream.earned(rate if period is None else stream.rate[period], scenario)
            for d in np.flatnonzero(stream.share):
                values[:, d] += stream.share[d] * earned
        return values

    def recovery(self, destination: str, element: str) -> float | Amounts:
        """Return the recovery as one number, or as a function that gives each block's content."""
        given = self._settings.places[destination].recovery.get(element, 0.0)
        number = list(self._settings.elements).index(element)

        accepted = accepted_share(self._blocks, destination, element)

        def recovered(scenarios: slice) -> Floats:
            share: Any = given
            if isinstance(given, list):
                share = np.interp(self._grade(number, scenarios), *np.transpose(given))
            elif isinstance(given, str | dict):
                key = f"destinations.{destination}.recovery.{element}"
                share = self._blocks.variables[key].values[:, scenarios]
            content: Floats = self._content(number, scenarios) * share
            return content if accepted is None else content * accepted[:, scenarios]

        return given if isinstance(given, int | float) and accepted is None else recovered

    def most_cash(self) -> float:
        """Return an upper bound on what the blocks earn in any scenario and any periods."""
        most = np.zeros(self._shape[1])
        for stream in self.streams:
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
        tonnes = np.einsum("bs,bsd->sd", self._tonnes(slice(None)), routes)
        values = np.zeros((*self._shape, routes.shape[2]))
        for stream in (each for each in self.streams if each.kind != "mined"):
            in_a_tonne = np.full_like(tonnes, stream.kind == "processed")
            amount = np.einsum("bs,bsd->sd", stream.amounts(slice(None)), routes)
            np.divide(amount, tonnes, out=in_a_tonne, where=tonnes > 0)
            values += stream.rate[..., None] * in_a_tonne * stream.share
        return values

    def _streams(self) -> Iterator[Stream]:
        places = self._settings.places
        ready = [ready_values(self._settings, self._blocks, name) for name in places]
        for there, name, value in zip(np.eye(len(places)), places, ready, strict=True):
            if value is None:
                yield from self._processing(name, there)
            else:
                yield self._stream("cash", name, partial(_columns, value), there, self._rate(1))
        for element in self._settings.elements:
            yield from self._refining(element, np.array([value is None for value in ready]))
        yield from self._mining(np.ones(len(places)))

    def _processing(self, name: str, there: Floats) -> Iterator[Stream]:
        place = self._settings.places[name]
        price, factor = self._rate(place.price), self._rate(place.cost_factor)
        if accepted_name(name) in self._blocks:
            yield self._stream(
                "sold", name, partial(self._weighted, accepted_name(name)), there, price
            )
            price = self._rate(0)
        if isinstance(place.cost, str | dict):
            costs = partial(self._weighted, f"destinations.{name}.cost")
            yield self._stream("treated", name, costs, there, -factor)
        else:
            price -= factor * self._rate(place.cost)
        yield self._stream("processed", name, self._tonnes, there, price)

    def _refining(self, name: str, priced: Bools) -> Iterator[Stream]:
        element, places = self._settings.elements[name], self._settings.places
        margin = self._rate(self._price_paths.get(name, element.price))
        margin -= self._rate(element.selling_cost)
        share, metal = np.zeros(len(places)), element.metal_factor * priced
        for d, place in enumerate(places):
            if callable(recovery := self.recovery(place, name)):
                there = metal * (np.arange(len(places)) == d)
                yield self._stream("recovered", f"{name} at {place}", recovery, there, margin)
            else:
                share[d] = recovery * metal[d]
        content = partial(self._content, list(self._settings.elements).index(name))
        yield self._stream("refined", name, content, share, margin)

    def _mining(self, everywhere: Floats) -> Iterator[Stream]:
        mining, blocks = self._settings.mining, self._blocks
        factor, in_place = self._rate(mining.cost_factor), ~piled_in(blocks)[:, None]

        def dug(amounts: Amounts) -> Amounts:
            return amounts if in_place.all() else lambda s: np.where(in_place, amounts(s), 0)

        if isinstance(mining.cost, str | dict):
            costs = dug(partial(self._weighted, "mining.cost"))
            yield self._stream("mined", "all", costs, everywhere, -factor)
        else:
            rate = -factor * self._rate(mining.cost)
            yield self._stream("mined", "all", dug(self._tonnes), everywhere, rate)
        if extra := mining.depth_cost:
            depth = self._depth(extra.below)[:, None]
            hauled = dug(lambda scenarios: self._tonnes(scenarios) * depth)
            yield self._stream("mined", "depth", hauled, everywhere, -factor * extra.per_length)
        if not in_place.all():
            places = self._settings.places.values()
            cost = np.array([d.stockpile.reclaim_cost if d.stockpile else 0 for d in places])
            charged = ~in_place * cost[blocks["pile"].values]
            yield self._stream(
                "mined",
                "opening piles",
                lambda scenarios: self._tonnes(scenarios) * charged[:, scenarios],
                everywhere,
                self._rate(-1),
            )

    def _stream(
        self, kind: str, name: str, amounts: Amounts, share: Floats, rates: Floats
    ) -> Stream:
        return Stream(kind, name, amounts, share, rates, self._horizon.window)

    def _rate(self, given: Any) -> Floats:
        return self._horizon.spread(given, self._shape[1])

    def _tonnes(self, scenarios: slice) -> Floats:
        return tonnes_in(self._blocks)[:, scenarios]

    def _weighted(self, key: str, scenarios: slice) -> Floats:
        each: Floats = self._blocks.variables[key].values[:, scenarios]
        return self._tonnes(scenarios) * each

    def _grade(self, element: int, scenarios: slice) -> Floats:
        grade: Floats = self._blocks.variables["grade"].values[:, scenarios, element]
        return grade

    def _content(self, element: int, scenarios: slice) -> Floats:
        return self._tonnes(scenarios) * self._grade(element, scenarios)


def _columns(table: Floats, scenarios: slice) -> Floats:
    return table[:, scenarios]
