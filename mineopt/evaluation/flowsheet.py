"""Replaying a flowsheet period by period, with perfect mixing on each pile and in each product."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.evaluation.findings import Violation, first_few
from mineopt.evaluation.limits import Measure
from mineopt.evaluation.loads import TONNES, block_loads, grades, product_loads, total_loads
from mineopt.evaluation.sequence import WHOLE
from mineopt.evaluation.tally import labels
from mineopt.mine.mine import Mine
from mineopt.mine.settings.flowsheet import Route
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats

SOLE_DEPOSIT = "pit"


class Replay(NamedTuple):
    """What each destination is `fed`, puts `out` and has `held` at a period's end.

    These are over periods x destinations x scenarios x parts, and `moved` has links in place of
    destinations. `shares` is over periods x links.
    """

    fed: Floats
    out: Floats
    held: Floats
    moved: Floats
    shares: Floats


def replay(mine: Mine, shares: Shares, direct: Floats) -> Replay:
    """Follow the loads that reach each destination `direct`ly through the flowsheet.

    A block keeps its own costs and recoveries on a pile, so each load is followed as what it would
    be at every destination.
    """
    names = list(mine.destinations)
    arriving = np.zeros((*direct.shape[:2], *direct.shape[1:]))
    opening = np.zeros(arriving.shape[1:])
    for d, name in enumerate(names):
        arriving[:, d, d] = direct[:, d]
        for later in map(names.index, mine.flowsheet.gets_rock_of(name)[1:]):
            piled = shares.only(shares.destination == d)
            piled = piled._replace(destination=np.full_like(piled.block, later))
            arriving[:, d, later] = total_loads(mine, piled)[:, later]
    for route, lot in mine.lots.items():
        opening[names.index(route[-1])] += _lot_loads(mine, mine.flowsheet.plants(route), lot)

    def made(plant: str, loads: Floats) -> Floats:
        return product_loads(mine, plant, loads[names.index(plant)])

    fed, out, held, moved, split = _follow(mine, shares, arriving, opening, made)
    own, ends = np.arange(len(names)), [names.index(d) for _, d in mine.flowsheet.links]
    return Replay(
        fed[:, own, own],
        out[:, own, own],
        held[:, own, own],
        moved[:, np.arange(len(ends)), ends],
        split,
    )


def _lot_loads(mine: Mine, plants: list[str], lot: Floats) -> Floats:
    """Return what has reached a pile through some plants, as a load at each destination."""
    blocks, names = np.flatnonzero(lot), list(mine.destinations)
    loads = np.array(
        [
            [
                lot[blocks] @ block_loads(mine, blocks, np.full_like(blocks, d), s)
                for s in range(mine.n_scenarios)
            ]
            for d in range(len(names))
        ]
    )
    for plant in plants:
        loads = product_loads(mine, plant, loads[names.index(plant)])
    return loads


def over_the_piles(mine: Mine, shares: Shares, amounts: Floats, direct: Floats) -> Floats:
    """Add what comes off the piles to a block attribute's totals. A plant's product has none."""
    opening = np.zeros(direct.shape[1:])
    for route, lot in mine.lots.items():
        if not mine.flowsheet.plants(route):
            opening[list(mine.destinations).index(route[-1])] += lot @ amounts
    return _follow(mine, shares, direct, opening, lambda _, fed: 0 * fed).fed


def lots_after(mine: Mine, shares: Shares, periods: int) -> dict[Route, Floats]:
    """Return the share of each block that each route has left on a pile after so many periods."""
    flowsheet, split = mine.flowsheet, _scaled(mine, shares)
    held = {
        r: mine.lots.get(r, np.zeros(mine.n_blocks))
        for r in flowsheet.routes
        if r[-1] in flowsheet.piles
    }
    for t in range(periods if held else 0):
        now, reached = shares.only(shares.period == t), dict[Route, Floats]()
        for route in flowsheet.routes:
            if len(route) == 1:
                there = now.destination == list(mine.destinations).index(route[0])
                reached[route] = np.bincount(now.block, now.fraction * there, mine.n_blocks).astype(
                    float
                )
            else:
                share = split[t, flowsheet.links.index((route[-2], route[-1]))]
                reached[route] = share * held.get(route[:-1], reached[route[:-1]])
        held = {
            r: lot * _staying(split[t, _leaving(mine, r[-1])]) + reached[r]
            for r, lot in held.items()
        }
    return held


def _staying(shares: Floats) -> float:
    """Return the share that stays on a pile, without the rounding error of a sum of 1."""
    left = 1 - float(shares.sum())
    return left if abs(left) > np.finfo(float).eps * len(shares) else 0.0


def _follow(
    mine: Mine,
    shares: Shares,
    direct: Floats,
    opening: Floats,
    made: Callable[[str, Floats], Floats],
) -> Replay:
    names, links, split = list(mine.destinations), mine.flowsheet.links, _scaled(mine, shares)
    fed, (out, held) = direct.copy(), np.zeros((2, *direct.shape))
    moved = np.zeros((len(direct), len(links), *direct.shape[2:]))
    for t in range(mine.n_periods):
        for name in (name for name in mine.flowsheet.order if mine.destinations[name].feeds):
            d, own = names.index(name), _leaving(mine, name)
            if name in mine.flowsheet.piles:
                source = held[t - 1, d] if t else opening[d]
                held[t, d] = source * _staying(split[t, own]) + fed[t, d]
                out[t, d] = source * split[t, own].sum()
            else:
                out[t, d] = source = made(name, fed[t, d])
            for link in own:
                moved[t, link] = split[t, link] * source
                fed[t, names.index(links[link][1])] += moved[t, link]
    return Replay(fed, out, held, moved, split)


def _leaving(mine: Mine, name: str) -> list[int]:
    return [at for at, (source, _) in enumerate(mine.flowsheet.links) if source == name]


def _scaled(mine: Mine, shares: Shares) -> Floats:
    """Return every link's share. Those that miss a sum of 1 by rounding are scaled to it."""
    flowsheet = mine.flowsheet
    split = np.ones((mine.n_periods, len(flowsheet.links)))
    shared = [flowsheet.links.index(link) for link in flowsheet.shared]
    split[:, shared] = 0 if shares.link_shares is None else shares.link_shares
    for name in dict.fromkeys(source for source, _ in flowsheet.shared):
        total = split[:, (own := _leaving(mine, name))].sum(axis=1, keepdims=True)
        least = 1 if name in flowsheet.piles else 1 - WHOLE
        split[:, own] /= np.where((least <= total) & (total <= 1 + WHOLE), total, 1)
    return split


def share_violations(mine: Mine, flows: Replay) -> list[Violation]:
    """List the shares that create material, or that leave a plant's output with nowhere to go."""
    found = []

    def wrong(name: str, total: Floats, t: int) -> str:
        wanted = "at most 1" if name in mine.flowsheet.piles else "1"
        return f"those of '{name}' sum to {total[t]:.6g} in period {t + 1}, and not to {wanted}"

    for d, (name, place) in enumerate(mine.destinations.items()):
        total = flows.shares[:, _leaving(mine, name)].sum(axis=1)
        short = (total < 1 - WHOLE) & flows.out[:, d].any(axis=(1, 2)) & (not place.storage)
        periods = np.flatnonzero(short | (total > 1 + WHOLE))
        found += first_few("shares", periods, partial(wrong, name, total))
    return found


def link_costs(mine: Mine, flows: Replay) -> tuple[Floats, Floats]:
    """Return the costs of moving and of reclaiming, by period, source and scenario."""
    moving, reclaiming = np.zeros((2, *flows.fed.shape[:3]))
    for link, (source, fed) in enumerate(mine.flowsheet.links):
        place, d = mine.destinations[source], list(mine.destinations).index(source)
        moving[:, d] += place.feeds[fed] * flows.moved[:, link, :, TONNES]
        if place.storage:
            reclaiming[:, d] += place.storage.reclaim_cost * flows.moved[:, link, :, TONNES]
    return moving, reclaiming


def storage_measures(mine: Mine, flows: Replay) -> list[Measure]:
    found = []
    for d, (name, place) in enumerate(mine.destinations.items()):
        if place.storage and (capacity := place.storage.capacity) is not None:
            held, limits = (
                flows.held[:, d, :, TONNES],
                np.full((mine.n_periods, 2), [-np.inf, capacity]).T,
            )
            size = held + flows.out[:, d, :, TONNES].cumsum(axis=0)
            found.append(Measure(f"destinations.{name}.storage.capacity", held, size, *limits))
    return found


def flows_dataset(mine: Mine, dug: list[Floats], flows: Replay | None) -> xr.Dataset:
    """Return `Result.flows`, given the loads that are `dug` in each deposit."""
    names, flowsheet = list(mine.destinations), mine.flowsheet
    sole = SOLE_DEPOSIT
    while sole in names:
        sole = f"the {sole}"
    sources = [each.name or sole for each in mine.deposits] + [
        n for n in names if mine.destinations[n].feeds
    ]
    loads = np.full((mine.n_periods, len(sources), *dug[0].shape[1:]), np.nan)
    share = np.full(loads.shape[:3], np.nan)
    takes = [place.accepts != [] for place in mine.destinations.values()]
    for deposit, mined in enumerate(dug):
        loads[:, deposit][:, takes] = mined[:, takes]
    for link, (source, fed) in enumerate(flowsheet.links):
        assert flows
        at = slice(None), sources.index(source), names.index(fed)
        loads[at] = flows.moved[:, link]
        share[at] = flows.shares[:, link] if (source, fed) in flowsheet.shared else np.nan
    held = (flows.held if flows else dug[0])[:, [names.index(name) for name in flowsheet.piles]]
    on_links, on_piles = (
        ("period", "source", "destination", "scenario"),
        ("period", "pile", "scenario"),
    )
    variables: dict[str, Any] = {
        "tonnes": (on_links, loads[..., TONNES]),
        "grade": ((*on_links, "element"), grades(loads)),
        "share": (on_links[:3], share),
        "stock": (on_piles, held[..., TONNES]),
        "stock_grade": ((*on_piles, "element"), grades(held)),
    }
    texts = {"source": sources, "pile": flowsheet.piles, "element": list(mine.settings.elements)}
    return xr.Dataset(variables, labels(mine) | {k: np.array(v, object) for k, v in texts.items()})
