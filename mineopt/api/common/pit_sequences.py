"""What nested pits are worth when they are mined in a set order, at the mine's capacities.

Rock is taken a bench of a shell at a time, and a period ends when its first capacity is used up.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mineopt.evaluation.finance import Ledger
from mineopt.mine.horizon import Horizon
from mineopt.mine.mine import Mine
from mineopt.mine.resources import by_key
from mineopt.mine.settings import Limit
from mineopt.problem.problem import totals_by
from mineopt.runtime.arrays import Floats, Ints

LONGEST = 1000
"""A pit that takes more periods than this has no life and no NPV."""


class Capacity(NamedTuple):
    """What each block uses of a limit, and its maximum in each of the study's periods."""

    use: Floats
    most: Floats


def pit_cases(
    mine: Mine, values: Floats, destination: Ints, pit: Floats, count: int
) -> dict[str, Floats]:
    """Return each pit's `life`, `npv_best` and `npv_worst`. `pit` is each block's first, or NaN."""
    inside = np.flatnonzero(pit > 0)
    capacities = [
        c for c in _capacities(mine, np.c_[destination]) if c.use.min() >= 0 and c.most.max() > 0
    ]
    amounts = np.column_stack([values, *(each.use for each in capacities)])[inside]
    bench = np.unique(_depths(mine)[inside], return_inverse=True)[1]
    benches = bench.max(initial=0) + 1
    group = (pit[inside].astype(int) - 1) * benches + bench
    table = totals_by(group, count * benches, amounts).reshape(count, benches, -1)
    # After the study's periods, each capacity stays at the last one that is above 0.
    most = np.array(
        [np.append(m, np.full(LONGEST, m[m > 0][-1]))[:LONGEST] for _, m in capacities]
    ).reshape(-1, LONGEST)
    rows = []
    for size in range(1, count + 1):
        life, best = _mined(mine, table[:size].reshape(size * benches, -1), most)
        rows.append((life, best, _mined(mine, table[:size].sum(axis=0), most)[1]))
    return dict(zip(("life", "npv_best", "npv_worst"), np.transpose(rows), strict=True))


def _depths(mine: Mine) -> Floats:
    """Return a number that rises from each bench to the one below."""
    if "z" in mine.blocks:
        deposits = mine.deposits
        return np.concatenate(
            [own.cells.place[2].max() - own.cells.place[2] for *_, own in deposits]
        )
    block, above = mine.precedence.arcs()
    lagged = mine.precedence.untimed().with_arcs(block, above, np.ones_like(block))
    return lagged.delayed(np.zeros(mine.n_blocks, np.int32), mine.n_blocks).astype(float)


def _capacities(mine: Mine, destination: Ints) -> Iterator[Capacity]:
    """Give each maximum on an amount, hard or soft. `destination` has a column for each routing."""
    names, economics = list(mine.destinations), mine.economics

    def sent(amounts: Floats, places: list[str]) -> Floats:
        there = np.isin(destination, [names.index(each) for each in places])
        mean: Floats = (amounts * there).mean(axis=1)
        return mean

    def reaching(place: str, element: str | None = None) -> Floats:
        parts = [(r, *economics.carried(r, element)) for r in mine.flowsheet.into(place)]
        total: Floats = np.sum(
            [f * sent(economics.amounts(p)(slice(None)), [r[0]]) for r, f, p in parts], axis=0
        )
        return total

    def sold(place: str, element: str) -> Floats:
        if callable(recovery := economics.recovery(place, element)):
            return sent(recovery(slice(None)), [place])
        return recovery * reaching(place, element)

    def limited(limit: Limit | None, use: Floats) -> list[Capacity]:
        return [Capacity(use, limit.upper(mine.n_periods))] if limit else []

    tonnes = mine.tonnes.mean(axis=1)
    yield from limited(mine.settings.mining.tonnes, tonnes)
    for name, span, own in mine.deposits:
        inside = np.isin(np.arange(mine.n_blocks), np.r_[span])
        yield from limited(own.settings.mining.tonnes if name else None, tonnes * inside)
    for name, place in mine.destinations.items():
        yield from limited(place.tonnes, reaching(name)) if place.tonnes else ()
    for name, element in mine.settings.elements.items():
        if element.refining:
            metal = [sold(d, name) for d, place in mine.destinations.items() if not place.feeds]
            yield from limited(element.refining, element.metal_factor * np.sum(metal, axis=0))
    for terms in by_key(mine.attribute_limits).values():
        uses = [sent(term.amounts, list(term.destinations or names)) for term in terms]
        yield from limited(terms[0].limit, np.sum(uses, axis=0))
    for use, _, upper in mine.resources:
        yield Capacity(np.take_along_axis(use, destination, 1)[:, 0], upper)


def _mined(mine: Mine, groups: Floats, most: Floats) -> tuple[float, float]:
    """Return the years that it takes to mine these groups in turn, and their NPV.

    Each group has its value, and then its use of each capacity.
    """
    value, *uses = np.vstack([np.zeros(groups.shape[1]), groups.cumsum(axis=0)]).T
    steps, reached, last_share = np.arange(len(value)), [0.0], 1.0
    while reached[-1] < len(groups):
        if len(reached) > LONGEST:
            return np.nan, np.nan
        used = [np.interp(reached[-1], steps, use) for use in uses]
        room = most[:, len(reached) - 1].clip(0)
        reached.append(
            min(
                (_furthest(u, a + r) for u, a, r in zip(uses, used, room, strict=True)),
                default=len(groups),
            )
        )
        shares = [
            (u[-1] - a) / r for u, a, r in zip(uses, used, room, strict=True) if 0 < r < np.inf
        ]
        last_share = min(max(shares, default=1.0), 1.0)
    cash, settings = np.diff(np.interp(reached, steps, value)), mine.settings
    lengths = np.pad(mine.horizon.spread(settings.period_length)[:, 0], (0, LONGEST), "edge")[
        : len(cash)
    ]
    settings = settings.model_copy(update={"period_length": lengths.tolist(), "risk": None})
    discount = Horizon(0, len(cash), 0).discount(settings, settings.discount_rate)
    fixed = np.full(len(cash), sum(d.mining.fixed_cost for d in settings.deposits.values()), float)
    busy = len(cash) * bool(groups.any())
    ledger = Ledger(
        settings,
        discount,
        cash[:, None],
        fixed * bool(busy),
        busy,
        mine.opening_losses.mean(keepdims=True),
    )
    life = (lengths.sum() - (1 - last_share) * lengths[-1]) * bool(busy)
    return float(life), float(ledger.statement(np.zeros(len(cash))).npv[0])


def _furthest(used: Floats, most: float) -> float:
    """Return how many groups, with a part of the next, use no more than so much in all."""
    whole = int(np.searchsorted(used, most * (1 + 1e-12), "right")) - 1
    if whole == len(used) - 1:
        return whole
    return whole + max(float((most - used[whole]) / (used[whole + 1] - used[whole])), 0)
