"""Smaller mines made from a mine: fewer blocks, fewer periods, one scenario, scaled limits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mineopt.mine.blocks import mixing_weights, n_parcels, numbered_labels
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.resources import GeneralConstraints, Resource
from mineopt.mine.settings import Limit
from mineopt.mine.settings.rates import Key
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Bools, Floats

USED_UP = 1e-10
"""A limit with this share left has only rounding error left."""


def mean_scenario(mine: Mine) -> Mine:
    """Return one scenario of mean tonnes and values, weighted grades and commonest materials."""
    if mine.n_scenarios == 1:
        return mine
    blocks, weights = mine.blocks.isel(scenario=[0]), mixing_weights(mine.blocks, mine.settings)
    for name, variable in mine.blocks.data_vars.items():
        array = variable.values
        if "scenario" not in variable.dims:
            continue
        if name == "material":
            codes, labels = numbered_labels(array)
            votes = np.column_stack([(codes == code[:, None]).sum(axis=1) for code in codes.T])
            mean = labels[np.take_along_axis(codes, votes.argmax(axis=1)[:, None], axis=1)]
        elif name == "grade":
            weight = np.where(mine.tonnes.any(axis=1, keepdims=True), mine.tonnes, 1.0)
            weight = weight / weight.sum(axis=1, keepdims=True)
            mean = np.einsum("bs,bse->be", weight, array)[:, None]
        elif name in weights:
            mean = np.average(array, 1, weights[str(name)], keepdims=True)
        elif name == "pile":
            mean = array.max(axis=1, keepdims=True)
        else:
            mean = array.mean(axis=1, keepdims=True)
        blocks[name] = (variable.dims, mean)
    return mine.with_scenarios(blocks, lambda table: table.mean(axis=1, keepdims=True))


def some_scenarios(mine: Mine, kept: Bools) -> Mine:
    """Keep these scenarios, numbered anew."""
    blocks = mine.blocks.isel(scenario=kept).assign_coords(scenario=np.arange(1, kept.sum() + 1))
    return mine.with_scenarios(blocks, lambda table: table[:, kept])


def keep_blocks(mine: Mine, kept: Bools, precedence: Precedence) -> Mine:
    """Keep these blocks, numbered anew, under the slopes given and the same limits."""
    general = mine.general.only(kept[mine.general.block])
    blocks = mine.blocks.isel(block=kept).assign_coords(block=np.arange(kept.sum()))
    parcels = int(kept[mine.n_blocks - n_parcels(mine.blocks) :].sum())
    return mine.altered(
        blocks=blocks.assign_attrs(parcels=parcels),
        precedence=precedence,
        lots={route: lot[kept] for route, lot in mine.lots.items()},
        attribute_limits=tuple(a._replace(amounts=a.amounts[kept]) for a in mine.attribute_limits),
        resources=tuple(each._replace(use=each.use[kept]) for each in mine.resources),
        general=general._replace(block=np.cumsum(kept)[general.block] - 1),
    )


def first_periods(mine: Mine, count: int) -> Mine:
    """Keep the first periods alone, so that any feasible schedule starts with one of these.

    A general side constraint is therefore widened by the most that later periods could add.
    """
    early = _keep_periods(mine, 0, min(count, mine.n_periods))
    general = early.general
    late = general.only(general.period >= count)
    rises, falls = (
        np.bincount(late.row, part(late.coefficient, 0), len(general.lower))
        for part in (np.maximum, np.minimum)
    )
    general = general._replace(lower=general.lower - rises, upper=general.upper - falls)
    return early.altered(general=general.only(general.period < count))


def remainder(mine: Mine, taken: Shares) -> Mine:
    """Return the blocks and periods that are left once `taken` is mined in the first period."""
    left = np.ones(mine.n_blocks, dtype=bool)
    left[taken.block] = False
    mine = mine.altered(general=_general_left(mine, taken))
    return _keep_periods(keep_blocks(mine, left, mine.precedence.after(~left)), 1, mine.n_periods)


def _general_left(mine: Mine, taken: Shares) -> GeneralConstraints:
    general = mine.general
    if not len(general.lower):
        return general
    sent, done = np.zeros(mine.allowed.shape), general.only(general.period == 0)
    np.add.at(sent, (taken.block, taken.destination), taken.fraction)
    amounts = done.coefficient * sent[done.block, done.destination]
    used = np.bincount(done.row, amounts, len(general.lower))
    # Rounded, so that a limit that is exactly used up does not come out a hair below zero.
    lower, upper = (
        np.where(np.isclose(limit, used, rtol=USED_UP, atol=0), 0, limit - used)
        for limit in (general.lower, general.upper)
    )
    general = general.only(general.period > 0)
    return general._replace(period=general.period - 1, lower=lower, upper=upper)


def scale_limits(mine: Mine, factor: float) -> Mine:
    """Multiply every limit on an amount by a factor, with piles, capital and fixed costs."""
    mine = _change_levels(mine, lambda levels, grade: levels if grade else factor * levels)
    lower, upper = factor * mine.general.lower, factor * mine.general.upper
    mine = mine.altered(general=mine.general._replace(lower=lower, upper=upper))
    tables = mine.settings.mining_tables().items()
    changes: dict[Key, Any] = {(*key, "fixed_cost"): factor * m.fixed_cost for key, m in tables}
    piles = {(name, "stockpile"): pile for name, pile in mine.piles.items()}
    for key, pile in (piles | {(n, "storage"): p for n, p in mine.storages.items()}).items():
        for size in ("initial", "capacity"):
            tonnes = getattr(pile, size)
            changes["destinations", *key, size] = tonnes and factor * tonnes
    for name, offer in mine.settings.investments.items():
        changes["investments", name, "cost"] = factor * offer.cost
        changes["investments", name, "adds"] = {k: factor * v for k, v in offer.adds.items()}
    finance = mine.settings.finance
    for name in ("initial_capital", "closure_cost", "opening_losses", "opening_depreciation"):
        changes["finance", name] = np.multiply(factor, getattr(finance, name)).tolist()
    shares = ".initial", ".opening_losses"
    levels = {k: v if k.endswith(shares) else factor * v for k, v in mine.past_levels.items()}
    return mine.altered(past_levels=levels, settings=mine.settings.replaced(changes))


def _keep_periods(mine: Mine, start: int, stop: int) -> Mine:
    mine = _change_levels(mine, lambda levels, _: levels[start:stop])
    ahead = mine.periods_ahead + mine.n_periods - stop
    mine = mine.altered(periods_past=mine.periods_past + start, periods_ahead=ahead)
    if mine.pile_values is not None:
        mine = mine.altered(pile_values=mine.pile_values[start:stop])
    return mine.with_settings(periods=stop - start)


def _change_levels(mine: Mine, change: Callable[[Floats, bool], Floats]) -> Mine:
    """Change each limit's levels by period. `change` is told whether they are grades."""

    def changed(limit: Limit, grade: bool) -> Limit:
        sides = {
            side: change(np.full(mine.n_periods, levels, dtype=float), grade).tolist()
            for side, levels in (("min", limit.min), ("max", limit.max))
            if levels is not None
        }
        for key in limit.spans_periods:
            sides[key] = float(
                change(np.full(mine.n_periods, getattr(limit, key)), grade).max(initial=-np.inf)
            )
        return limit.model_copy(update=sides)

    limits = tuple(a._replace(limit=changed(a.limit, False)) for a in mine.attribute_limits)
    resources = tuple(
        Resource(use, change(lower, False), change(upper, False))
        for use, lower, upper in mine.resources
    )
    settings = mine.settings.with_targets(changed)
    return mine.altered(settings=settings, resources=resources, attribute_limits=limits)


def regrouped(mine: Mine, edges: Floats) -> Mine:
    """Return the mine with a period from each edge to the next. Edges may lie within periods.

    The prices must not change over time. Of the limits, only the maximums on amounts are kept.
    """
    periods = np.arange(mine.n_periods + 1)

    def summed(levels: Floats) -> Floats:
        if not np.isfinite(levels).all():
            return np.full(len(edges) - 1, np.inf)
        total: Floats = np.diff(np.interp(edges, periods, np.append(0, levels.cumsum())))
        return total

    def maximum(limit: Limit, grade: bool = False) -> Limit | None:
        if grade or limit.max is None:
            return None
        return Limit(max=summed(limit.upper(mine.n_periods)).tolist())

    years = summed(mine.horizon.spread(mine.settings.period_length)[:, 0]).tolist()
    limits = ((each, maximum(each.limit)) for each in mine.attribute_limits)
    return mine.altered(
        settings=mine.settings.with_targets(maximum),
        attribute_limits=tuple(each._replace(limit=total) for each, total in limits if total),
        resources=tuple(
            Resource(use, np.full(len(years), -np.inf), summed(upper))
            for use, _, upper in mine.resources
        ),
        general=GeneralConstraints.none(),
    ).with_settings(periods=len(years), period_length=years, discounting="middle")
