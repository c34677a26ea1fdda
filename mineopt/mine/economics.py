"""The one place where a mine's prices, costs and recoveries become cash.

The evaluator has a reading of its own, so that it can catch a mistake here.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.mine.blocks import ready_values, tonnes_in
from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Bools, Floats

Amounts = Callable[[slice], Floats]
"""Gives blocks x scenarios, for a slice of the scenarios."""


class Stream(NamedTuple):
    """One source of cash. At destination d, in period t and scenario s, block b earns::

        amounts[b, s] x share[d] x rate[t, s]

    `kind` is `mined`, `processed`, `refined`, or `cash` for a ready value. A `mined` stream is paid
    in the period in which the block is mined, and the others when it is processed.
    """

    kind: str
    name: str
    amounts: Amounts
    share: Floats
    rate: Floats

    @property
    def steady(self) -> bool:
        """Whether its rate is the same in every period."""
        return bool((self.rate == self.rate[0]).all())

    def earned(self, rate: Floats, scenario: int | None) -> Floats:
        """By block, before the shares, at a rate for each scenario: in one, or their mean."""
        if scenario is not None:
            return self.amounts(slice(scenario, scenario + 1))[:, 0] * float(rate[scenario])
        amounts = self.amounts(slice(None))
        return amounts @ (rate / len(rate))


class Economics:
    """A mine's streams of cash. Periods and scenarios count from 0, and nothing is discounted."""

    def __init__(
        self, settings: Settings, blocks: xr.Dataset, price_paths: Mapping[str, Floats]
    ) -> None:
        self._settings, self._blocks, self._price_paths = settings, blocks, price_paths
        self._shape = (settings.periods or 1, blocks.sizes["scenario"])
        self.streams = [each for each in self._streams() if each.rate.any() and each.share.any()]

    @property
    def steady(self) -> bool:
        """Whether a block is worth the same in every period."""
        return all(each.steady for each in self.streams)

    def values(
        self, scenario: int | None = None, streams: Sequence[Stream] | None = None
    ) -> Floats:
        """Blocks x destinations: the cash in one scenario, or its mean over all of them.

        A rate that changes counts at its mean over the periods. By default all streams count.
        """
        values = np.zeros((self._blocks.sizes["block"], len(self._settings.places)))
        for stream in self.streams if streams is None else streams:
            rate = stream.rate[0] if stream.steady else stream.rate.mean(axis=0)
            earned = stream.earned(rate, scenario)
            for d in np.flatnonzero(stream.share):
                values[:, d] += stream.share[d] * earned
        return values

    def most_cash(self) -> float:
        """More than the blocks can earn in any scenario, whenever they are mined."""
        most = np.zeros(self._shape[1])
        for stream in self.streams:
            amounts, share = stream.amounts(slice(None)), stream.share.max()
            most += share * amounts.clip(0).sum(axis=0) * stream.rate.max(axis=0).clip(0)
            most += (
                share * amounts.clip(None, 0).sum(axis=0) * stream.rate.min(axis=0).clip(None, 0)
            )
        return float(most.max())

    def tonne_values(self, routes: Bools) -> Floats:
        """Periods x scenarios x destinations: what processing a tonne of the mix earns there.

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
        settings, places = self._settings, self._settings.places
        ready = [ready_values(settings, self._blocks, name) for name in places]
        for there, (name, place), value in zip(
            np.eye(len(places)), places.items(), ready, strict=True
        ):
            if value is not None:
                yield Stream("cash", name, partial(_columns, value), there, self._rate(1))
            else:
                margin = self._rate(place.price) - self._rate(place.cost)
                yield Stream("processed", name, self._tonnes, there, margin)
        priced = np.array([value is None for value in ready])
        for e, (name, element) in enumerate(settings.elements.items()):
            recovered = priced * settings.yields(name)
            margin = self._rate(self._price_paths.get(name, element.price)) - self._rate(
                element.selling_cost
            )
            yield Stream("refined", name, partial(self._content, e), recovered, margin)
        everywhere = np.ones(len(places))
        yield Stream("mined", "all", self._tonnes, everywhere, -self._rate(settings.mining.cost))

    def _rate(self, given: Any) -> Floats:
        return np.full(self._shape, given, float)

    def _tonnes(self, scenarios: slice) -> Floats:
        return tonnes_in(self._blocks)[:, scenarios]

    def _content(self, element: int, scenarios: slice) -> Floats:
        grade: Floats = self._blocks.variables["grade"].values[:, scenarios, element]
        return self._tonnes(scenarios) * grade


def _columns(table: Floats, scenarios: slice) -> Floats:
    return table[:, scenarios]
