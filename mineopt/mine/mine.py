"""The mine that every formulation and method works on, whichever reader made it."""

import copy
from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from mineopt.mine.blocks import (
    FORMER,
    before_replanning,
    gone_in,
    of_one_deposit,
    piled_in,
    tonnes_in,
)
from mineopt.mine.cut_offs import above_cut_offs, net_returns, within_cut_offs
from mineopt.mine.economics import Economics, Pit
from mineopt.mine.geometry.cells import Cells
from mineopt.mine.geometry.lattice import Grid
from mineopt.mine.horizon import Horizon
from mineopt.mine.policy import Policy
from mineopt.mine.precedence import Precedence
from mineopt.mine.resources import AttributeLimit, GeneralConstraints, Resource
from mineopt.mine.routes import accepted, accepted_in_all, keep_best
from mineopt.mine.settings import Destination, Settings, Stockpile, Storage
from mineopt.mine.settings.flowsheet import Flowsheet, Route
from mineopt.mine.settings.rates import Key
from mineopt.mine.settings.study import ACROSS_THE_LIFE
from mineopt.runtime.arrays import Bools, Floats, Ints

GAP = 12
"""The least cells between two deposits that are laid side by side, so that no cube spans both."""


class Deposit(NamedTuple):
    """A deposit's name, its run of the blocks, and a mine of it alone for its costs and shape."""

    name: str
    span: slice
    mine: "Mine"


class Mine:
    """A block model with its precedence, its economics and its limits. It does not change.

    A study's limits are in its `settings` and `attribute_limits`. A MineLib file has ready values
    for its destinations, and its limits are `resources` and `general` constraints.
    """

    attribute_limits: tuple[AttributeLimit, ...] = ()
    resources: tuple[Resource, ...] = ()
    general = GeneralConstraints.none()
    price_paths: Mapping[str, Floats] = MappingProxyType({})
    """The prices over the study's periods x scenarios, of each element with a price file."""
    past_levels: Mapping[str, Floats] = MappingProxyType({})
    """What each limit came to before a replanning, by its key, over periods x scenarios."""
    parcels_left: Mapping[str, Bools] = MappingProxyType({})
    """The parcels of each plant's tracked opening pile that a replanning has left there."""
    grid: Grid | None = None
    grids: Mapping[str, Grid | None] = MappingProxyType({})
    """Each deposit's grid by its name, if there are several."""
    lots: Mapping[Route, Floats] = MappingProxyType({})
    """The share of each block that is on a mixed pile at first, by the route that took it there."""
    minelib: str | None = None
    """The kind of MineLib file that the mine came from, for messages and for the files written."""
    sources: tuple[Path, ...] = ()
    """Every file that the mine was read from. No export may replace one."""
    overrides: Mapping[str, Any] = MappingProxyType({})
    """The keys that the user has set in place of the file's."""
    warnings: tuple[str, ...] = ()
    """The warnings that arose while the mine was read. They go into each of its results."""
    policy = Policy()
    periods_past = 0
    """The number of periods before the first, if this is the remainder of a longer mine."""
    periods_ahead = 0
    """The number of periods after the last, if this is the start of a longer mine."""
    exact_losses = False
    """Whether the models must take even a prohibitive loss as it is."""
    implied_bounds = True
    """Whether the models may hold bounds that follow from the study's own limits and cash.

    A model that is edited afterwards must not, as they might no longer follow.
    """
    stays: frozenset[tuple[int, int, int]] | None = None
    """If set, the only (period mined, plant, period processed) that tracked piles offer."""
    pile_values: Floats | None = None
    """The assumed value of a tonne on a pooled pile, over periods x scenarios x destinations.

    If it is None, the value is that of the first stockpile grade.
    """
    opening_stock: Floats | None = None
    """The tonnes on pooled piles over scenarios x destinations, in place of `initial`."""

    def __init__(
        self, origin: str, settings: Settings, blocks: xr.Dataset, precedence: Precedence
    ) -> None:
        self.origin, self.settings, self.blocks = origin, settings, blocks
        self.precedence = precedence

    def altered(self, **attributes: Any) -> Self:
        """Return a copy with other attributes, which are not checked."""
        mine = copy.copy(self)
        for name, member in vars(Mine).items():
            if isinstance(member, cached_property):
                vars(mine).pop(name, None)
        vars(mine).update(attributes)
        return mine

    def with_settings(self, **changes: Any) -> Self:
        """Return a copy with other top-level keys, which are not checked."""
        return self.altered(settings=self.settings.model_copy(update=changes))

    @property
    def name(self) -> str:
        return self.settings.name or "study"

    @property
    def n_blocks(self) -> int:
        return self.blocks.sizes["block"]

    @property
    def n_scenarios(self) -> int:
        return self.blocks.sizes["scenario"]

    @property
    def n_periods(self) -> int:
        return self.settings.periods or 1

    @property
    def destinations(self) -> dict[str, Destination]:
        return self.settings.places

    @cached_property
    def flowsheet(self) -> Flowsheet:
        return self.settings.flowsheet

    @property
    def deposits(self) -> tuple[Deposit, ...]:
        """The deposits that have blocks. A sole one has an empty name, and is the mine itself."""
        return (
            self._deposits
            if self.settings.deposits
            else (Deposit("", slice(0, self.n_blocks), self),)
        )

    @cached_property
    def _deposits(self) -> tuple[Deposit, ...]:
        found = []
        for name, keys in self.settings.each_deposit().items():
            if len(own := np.flatnonzero(self.blocks["deposit"].values == name)):
                span = slice(int(own[0]), int(own[-1]) + 1)
                alone = self.altered(
                    origin=f"{self.origin}: deposits.{name}",
                    settings=keys,
                    blocks=of_one_deposit(self.blocks, span),
                    precedence=self.precedence.part(span),
                    grid=self.grids[name],
                    attribute_limits=(),
                    lots={},
                )
                found.append(Deposit(name, span, alone))
        return tuple(found)

    @property
    def piles(self) -> dict[str, Stockpile]:
        """The plants that have a stockpile, if the formulation has any."""
        places = self.destinations if self.policy.piles != "none" else {}
        return {name: place.stockpile for name, place in places.items() if place.stockpile}

    @property
    def storages(self) -> dict[str, Storage]:
        """The destinations that are mixed piles."""
        return {name: place.storage for name, place in self.destinations.items() if place.storage}

    def opening(self, plant: str) -> Floats:
        """Return the tonnes on a plant's pile before the first period, in each scenario."""
        if self.opening_stock is not None:
            return self.opening_stock[:, list(self.destinations).index(plant)]
        piled = piled_in(self.blocks)
        there = self.routes[piled, :, list(self.destinations).index(plant)] if piled.any() else 0
        known: Floats = (self.economics.delivered(plant)[piled] * there).sum(axis=0)
        pile = self.piles[plant]
        has_grades = pile.initial_grades or self.policy.piles != "pooled"
        return known if has_grades else known + self.initial(plant)

    def initial(self, plant: str) -> Floats:
        """Return a pile's `initial` tonnes in each scenario, or what replanning has left."""
        left = self.past_levels.get(f"destinations.{plant}.stockpile.initial")
        share = np.ones(self.n_scenarios) if left is None else left[-1]
        return (self.piles | self.storages)[plant].initial * share

    @property
    def opening_losses(self) -> Floats:
        """The tax losses that each scenario starts with. Replanning gives each its own share."""
        shares = self.past_levels.get("finance.opening_losses", np.ones((1, self.n_scenarios)))
        losses: Floats = self.settings.finance.opening_losses * shares[-1]
        return losses

    @property
    def tonnes(self) -> Floats:
        """The tonnes over blocks x scenarios, which are zeros for a study of bare values."""
        return tonnes_in(self.blocks)

    def grade(self, element: str) -> Floats:
        """Return an element's grades in its own unit, over blocks x scenarios."""
        return self.blocks["grade"].values[..., list(self.settings.elements).index(element)]

    @property
    def discount(self) -> Floats:
        """The factor on each period's cash."""
        return self.horizon.discount(self.settings, self.settings.discount_rate)

    @property
    def risk_discount(self) -> Floats:
        """The factor on each period's penalties."""
        rate = self.settings.risk_discount_rate
        return self.discount if rate is None else self.horizon.discount(self.settings, rate)

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.periods_past, self.n_periods, self.periods_ahead)

    def depth(self, level: float) -> Floats:
        """Return the true length by which each block's centre lies below a level, or 0."""
        upward = -1.0 if self.settings.blocks.z_down else 1.0
        scale = self.grid.size[2] / self.grid.step[2] if self.grid else upward
        depth: Floats = np.fmax((level - self.blocks["z"].values) * scale, 0)
        return depth

    @property
    def due(self) -> Ints:
        """The period, from 0, by which `blocks.latest` needs each block; `n_periods` for none."""
        if "latest" not in self.blocks:
            return np.full(self.n_blocks, self.n_periods)
        latest = self.blocks["latest"].values
        period = np.clip(latest - 1 - self.periods_past, 0, self.n_periods)
        return self.precedence.hastened(
            np.where(latest > 0, period, self.n_periods), self.n_periods
        )

    @cached_property
    def values(self) -> Floats:
        """The expected undiscounted cash over blocks x destinations, at the mean prices.

        Where shares decide a block's further route, it is that of the best one.
        """
        return self.economics.values()

    @cached_property
    def peak_values(self) -> Floats:
        """The `values` at the highest prices and the lowest costs of any period."""
        return self.values if self.economics.steady else self.economics.values(peak=True)

    @cached_property
    def allowed(self) -> Bools:
        """Where each block may go whatever the scenario, over blocks x destinations."""
        allowed = accepted_in_all(self.settings, self.blocks, self.origin)
        allowed = within_cut_offs(allowed, self.above_cut_off, self.origin)
        return self._ever_best(allowed, None) if self.settings.fixed_destinations else allowed

    @cached_property
    def routes(self) -> Bools:
        """Where each block may go in each scenario, over blocks x scenarios x destinations."""
        routes = accepted(self.settings, self.blocks, self.origin)
        routes = within_cut_offs(routes, self.above_cut_off, self.origin)
        for s in range(self.n_scenarios) if self.settings.fixed_destinations else ():
            routes[:, s] = self._ever_best(routes[:, s], s)
        return routes

    @cached_property
    def above_cut_off(self) -> Bools | None:
        """Where the cut-offs let each block go, over periods x blocks x destinations, if any."""
        if all(place.cut_off is None for place in self.destinations.values()):
            return None
        return above_cut_offs(self.settings, self.blocks, self.net_returns(), self.horizon)

    @cached_property
    def steady(self) -> bool:
        """Whether a block has the same choices, at the same values, in every period."""
        above = self.above_cut_off
        return self.economics.steady and (above is None or bool((above == above[0]).all()))

    def _ever_best(self, allowed: Bools, scenario: int | None) -> Bools:
        """Return the allowed destinations that are a block's most valuable in some period."""
        periods = range(1 if self.steady else self.n_periods)
        return reduce(np.logical_or, (self._best_of(allowed, scenario, t) for t in periods))

    def _best_of(self, allowed: Bools, scenario: int | None, period: int) -> Bools:
        above = True if self.above_cut_off is None else self.above_cut_off[period]
        return keep_best(self.economics.values(scenario, period=period), allowed & above)

    @cached_property
    def fixed_by_period(self) -> Ints | None:
        """The destination that `fixed_destinations` leaves, over periods x blocks x scenarios or 1.

        It is None unless changing prices or cut-offs give some block different ones over time.
        `allowed` and `routes` then hold every destination that a block has in any period.
        """
        if not self.settings.fixed_destinations or self.steady:
            return None
        if (self.routes if self.policy.by_scenario else self.allowed).sum(axis=-1).max() < 2:
            return None
        return np.array([self._best_in(t) for t in range(self.n_periods)])

    def _best_in(self, period: int) -> Ints:
        """Return each block's most valuable destination in a period, for each routing."""
        scenarios = range(self.n_scenarios) if self.policy.by_scenario else [None]
        best = np.empty((self.n_blocks, len(scenarios)), np.int16)
        for column, s in zip(best.T, scenarios, strict=True):
            allowed = self.allowed if s is None else self.routes[:, s]
            column[:] = self._best_of(allowed, s, period).argmax(axis=1)
        return best

    def best_destinations(self, blocks: Ints, periods: Ints) -> Ints:
        """Return where these blocks are worth most at the prices of their periods.

        The answer is over blocks x scenarios where the mine routes by scenario.
        """
        if self.steady:
            return self.best_routing()[1][blocks]
        best = np.empty((len(blocks), self.n_scenarios if self.policy.by_scenario else 1), np.int64)
        for t in np.unique(periods).tolist():
            table = self._best_in(t) if self.fixed_by_period is None else self.fixed_by_period[t]
            best[periods == t] = table[blocks[periods == t]]
        return best if self.policy.by_scenario else best[:, 0]

    @property
    def follows_prices(self) -> bool:
        """Whether a block's period alone decides between the destinations of `fixed_by_period`.

        The array problem then gives each block one nominal destination, which stands for them all.
        """
        chosen = self.policy.two_stage or self.policy.piles == "tracked"
        return not chosen and self.fixed_by_period is not None

    @property
    def splits(self) -> bool:
        """Whether a block may be divided, which it can be only if it has a choice."""
        choice = not self.settings.fixed_destinations or self.policy.piles == "tracked"
        return self.settings.split_blocks and choice and not self.policy.by_scenario

    @property
    def original(self) -> "Mine":
        """The mine before any replanning, from which the mix of an opening pile is taken."""
        has_piles = "dug" in self.blocks and FORMER["tonnes"] in self.blocks
        return self._before_replanning if has_piles else self

    @cached_property
    def _before_replanning(self) -> "Mine":
        return self.altered(blocks=before_replanning(self.blocks))

    @cached_property
    def economics(self) -> Economics:
        return Economics(self.settings, self.blocks, self.price_paths, self.horizon, self._pits)

    def net_returns(self, element: str | None = None) -> Economics:
        """Return economics whose values are net smelter returns, in all or of one `element`."""
        changes: dict[Key, Any] = {}
        if element is not None:
            others = (e for e in self.settings.elements if e != element)
            changes = {("elements", e, k): 0.0 for e in others for k in ("price", "selling_cost")}
        paths = {e: path for e, path in self.price_paths.items() if element in (None, e)}
        settings = self.settings.replaced(changes)
        return net_returns(settings, self.blocks, paths, self.horizon, self._pits)

    @property
    def _pits(self) -> list[Pit]:
        return [
            Pit(name, span, own.settings.mining, own.depth) for name, span, own in self.deposits
        ]

    @cached_property
    def cells(self) -> Cells:
        """The blocks' cells, if they have coordinates. A MineLib file's lengths are in cells.

        Several deposits are laid side by side, further apart than any of their widths.
        """
        if self.settings.deposits:
            each = [(own.cells, own.settings.mining) for _, _, own in self.deposits]
            widest = (max(c.square(max(m.width or 0, m.bottom_width or 0))) for c, m in each)
            return Cells.side_by_side([c for c, _ in each], gone_in(self.blocks), max(GAP, *widest))
        size = [1, 1, 1] if self.minelib else self.settings.blocks.size
        return Cells.of(self.blocks, self.grid, self.precedence, size)

    def planning_keys(self) -> list[str]:
        """Return the keys that tie the periods together, with those of limits added from Python."""
        added = [f"{a.key}.{name}" for a in self.attribute_limits for name in a.limit.spans_periods]
        return list(dict.fromkeys([*self.settings.planning_keys(), *added]))

    def without_planning(self) -> Self:
        """Return the mine with no investments, fixed cost, capital, closure, tax or risk."""
        free = {(*table, "fixed_cost"): 0.0 for table in self.settings.tables_of("mining")}
        free |= {("finance", key): 0.0 for key in ACROSS_THE_LIFE}
        mine = self.altered(settings=self.settings.replaced(free))
        return mine.with_settings(investments={}, risk=None)

    def with_prices(self, change: Callable[[Floats], Floats]) -> Self:
        """Return the mine with each of its `price_paths` changed."""
        return self.altered(price_paths={e: change(path) for e, path in self.price_paths.items()})

    def with_scenarios(self, blocks: xr.Dataset, change: Callable[[Floats], Floats]) -> Self:
        """Return the mine with these blocks, and with every other table over scenarios changed."""
        limits = tuple(a._replace(amounts=change(a.amounts)) for a in self.attribute_limits)
        levels = {key: change(table) for key, table in self.past_levels.items()}
        mine = self.with_prices(change)
        return mine.altered(blocks=blocks, attribute_limits=limits, past_levels=levels)

    def values_in(self, scenario: int, peak: bool = False) -> Floats:
        """Return one scenario's cash over blocks x destinations, or -inf where not allowed."""
        return np.where(self.routes[:, scenario], self.economics.values(scenario, peak), -np.inf)

    def assumed_pile_values(self) -> Floats:
        """Return the assumed value of a pooled tonne, over periods x scenarios x destinations."""
        given = self.pile_values
        return (
            self.original.economics.tonne_values(self.original.routes) if given is None else given
        )

    def best_routing(self) -> tuple[Floats, Ints]:
        """Return each block's expected value at its best destination, and that destination.

        Both are judged at the mean prices; `best_destinations` has those of a period.
        The value is minus infinity for a block that may go nowhere. The destination is over
        blocks x scenarios where the mine routes by scenario.
        """
        if not self.policy.by_scenario:
            if self.values.shape[1] == 1 and self.allowed.all():
                return self.values[:, 0], np.zeros(self.n_blocks, np.int64)
            values = np.where(self.allowed, self.values, -np.inf)
            return values.max(axis=1), values.argmax(axis=1)
        total = np.zeros(self.n_blocks)
        destination = np.empty((self.n_blocks, self.n_scenarios), np.int32)
        for s in range(self.n_scenarios):
            values = self.values_in(s)
            total += values.max(axis=1)
            destination[:, s] = values.argmax(axis=1)
        return total / self.n_scenarios, destination

    def __deepcopy__(self, memo: object) -> Self:
        """Return the mine itself, so that a clone of a Pyomo model shares it."""
        return self

    def __repr__(self) -> str:
        kind = f"MineLib {self.minelib}" if self.minelib else "Study"
        return (
            f"<{kind} {self.name!r}: {self.n_blocks:,} blocks, {self.n_periods} periods, "
            f"{self.n_scenarios} scenarios, {len(self.destinations)} destinations>"
        )
