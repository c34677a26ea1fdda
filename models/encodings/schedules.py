"""Translating between a schedule and the decision variables of a Pyomo model."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from pyomo.core import Var, value

from mineopt.mine.mine import Mine
from mineopt.mine.shares import NOISE, Shares
from mineopt.models.compiler.mixing import routes_of
from mineopt.models.components.lazy import sealed
from mineopt.models.components.parameters import Attribute
from mineopt.models.components.totals import Flow
from mineopt.models.encodings.assignments import first_stage_assignments
from mineopt.problem.problem import Assignments
from mineopt.runtime.arrays import Floats


def chosen_schedule(model: Any, mine: Mine) -> Shares:
    """Return the schedule that a solved model holds."""
    return with_link_shares(_chosen_blocks(model, mine), model, mine)


def with_link_shares(shares: Shares, model: Any, mine: Mine) -> Shares:
    """Add a solved model's link shares to a schedule, if the mine has any."""
    if not (links := mine.flowsheet.shared):
        return shares
    levels = np.array([[value(model.share[*link, t]) for link in links] for t in model.periods])
    return shares._replace(link_shares=np.where(levels > NOISE, levels, 0))


def _chosen_blocks(model: Any, mine: Mine) -> Shares:
    if mine.splits:
        return split_schedule(*fractional_shares(model, mine), mine)
    number = {name: d for d, name in enumerate(mine.destinations)}
    period, processed = np.full((2, mine.n_blocks), -1)
    destination = np.full((mine.n_blocks, mine.n_scenarios), -1)
    for (block, name, t, *scenario), sent in model.sent_at.items():
        if value(sent) > 0.5:
            period[block] = processed[block] = t - 1
            destination[block, scenario[0] - 1 if scenario else 0] = number[name]
    for (block, name, t, until), stocked in getattr(model, "stocked_at", {}).items():
        if value(stocked) > 0.5:
            period[block], destination[block], processed[block] = t - 1, number[name], until - 1
    return Shares.whole(
        period, destination if mine.policy.by_scenario else destination[:, 0], processed
    )


def split_schedule(assignments: Assignments, fractions: Floats, mine: Mine) -> Shares:
    """Return the schedule of a MIP's solution with split blocks, rid of the solver's noise."""
    block, taken = np.nonzero(fractions > 0)
    when, place, until = (part[taken] for part in assignments)
    mined = np.zeros((mine.n_blocks, mine.n_periods))
    np.add.at(mined, (block, when), fractions[block, taken])
    parts = Shares(block, when, place, fractions[block, taken], until)
    return parts.only(mined[block, when] > 0.5).cleaned()


def fractional_shares(model: Any, mine: Mine) -> tuple[Assignments, Floats]:
    """Return the array problem's assignments, and each block's share of each in a solved model."""
    assignments, names = first_stage_assignments(mine), list(mine.destinations)
    shares = np.zeros((mine.n_blocks, len(assignments.period)))
    for k, (t0, d, t1) in enumerate(np.transpose(assignments).tolist()):
        if mine.policy.by_scenario:
            variable, at = model.mined_at, [t0 + 1]
        elif t0 == t1:
            variable, at = model.sent_at, [names[d], t0 + 1]
        else:
            variable, at = model.stocked_at, [names[d], t0 + 1, t1 + 1]
        shares[:, k] = [
            value(variable[b, *at]) if (b, *at) in variable else 0 for b in model.blocks
        ]
    return assignments, shares


DECISIONS = [
    f"{kind}_{how}" for kind in ("mined", "sent", "routed", "stocked") for how in ("by", "at")
]


def decision_variables(model: Any) -> list[Any]:
    """Return the block variables that the model has made."""
    components = (vars(model).get(name) for name in DECISIONS)
    with sealed(model):
        return [each for found in components if isinstance(found, Var) for each in found.values()]


class DecisionLevels:
    """Gives the levels of some block variables under any schedule.

    Assignments are ordered by (period, process period, destination). An "at" variable is the
    block's share of that assignment, and a "by" variable its share of those up to it.
    """

    def __init__(self, variables: Sequence[Any], mine: Mine) -> None:
        self._mine, places = mine, len(mine.destinations)
        self._width = (mine.n_periods + 2) * places
        number, table = {name: d for d, name in enumerate(mine.destinations)}, []
        for variable in variables:
            kind, how = variable.parent_component().local_name.split("_")
            block, *at = variable.index()
            if kind == "mined":
                first, last, scenario = at[0] * self._width, (at[0] + 1) * self._width - 1, 1
            else:
                processed, scenario = (at[2], 1) if kind == "stocked" else (at[1], (*at, 1)[2])
                first = last = at[1] * self._width + processed * places + number[at[0]]
            table.append((block, scenario - 1, first * (how == "at"), last))
        self._block, self._scenario, self._first, self._last = np.array(table, int).reshape(-1, 4).T

    def __call__(self, shares: Shares) -> Floats:
        mine = self._mine
        when = (shares.period + 1) * self._width + (shares.process_period + 1) * len(
            mine.destinations
        )
        rank = when[:, None] + np.column_stack([shares.destination])
        levels, left = np.zeros(len(self._block)), np.arange(len(shares.block))
        while len(left):  # one part of each block at a time
            part = np.full(mine.n_blocks, -1)
            part[shares.block[left]] = left
            row = part[self._block]
            taken = rank[row, self._scenario % rank.shape[1]]
            counts = (row >= 0) & (self._first <= taken) & (taken <= self._last)
            levels += shares.fraction[row] * counts
            left = left[part[shares.block[left]] != left]
        return levels


def decision_levels(model: Any, mine: Mine, shares: Shares) -> Iterator[tuple[Any, float]]:
    """Return each block variable with its level under a schedule."""
    variables = decision_variables(model)
    return zip(variables, DecisionLevels(variables, mine)(shares).tolist(), strict=True)


def total_levels(totals: Sequence[tuple[Attribute, Flow]], mine: Mine, shares: Shares) -> Floats:
    """Return each total's level under a schedule."""
    places, levels, sums = list(mine.destinations), [], dict[Hashable, Floats]()
    shape = (mine.n_periods, len(places), mine.n_periods)
    reached: dict[Hashable, Floats] = {}
    for attribute, (t, d, processed, s, route) in totals:
        if (attribute.key, s) not in sums:
            destination = np.column_stack([shares.destination])[:, (s or 1) - 1]
            slot = np.ravel_multi_index((shares.period, destination, shares.process_period), shape)
            summed = np.bincount(
                slot, shares.fraction * attribute.make()[shares.block], math.prod(shape)
            )
            sums[attribute.key, s] = summed.reshape(shape).astype(float)
        if route:
            if attribute.key not in reached:
                reached[attribute.key] = _along_routes(
                    sums[attribute.key, s], attribute, mine, shares
                )
            levels.append(reached[attribute.key][list(mine.economics.mixed).index(route), t - 1])
            continue
        mined = sums[attribute.key, s][t - 1]
        levels.append(mined.sum() if d is None else mined[places.index(d), (processed or t) - 1])
    return np.array(levels, float)


def _along_routes(sent: Floats, attribute: Attribute, mine: Mine, shares: Shares) -> Floats:
    """Return what takes each route's last link in each period, given what is first `sent` where."""
    routes, lots = routes_of(mine), [lot @ attribute.make() for lot in mine.lots.values()]
    amounts = np.append(sent.sum(axis=2), lots)[:, None]
    reached = routes.spread(link_shares_of(mine, shares), amounts)
    return reached[routes.n_first :].reshape(-1, mine.n_periods)


def link_shares_of(mine: Mine, shares: Shares) -> Floats:
    """Return a schedule's link shares, which are all 0 if it has none."""
    none = np.zeros((mine.n_periods, len(mine.flowsheet.shared)))
    return none if shares.link_shares is None else shares.link_shares
