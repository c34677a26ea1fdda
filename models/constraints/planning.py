"""The keys that tie the periods together: deadlines, ramps, investments, fixed cost and risk."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.mine.settings.flowsheet import Route
from mineopt.mine.settings.limits import ACROSS_PERIODS
from mineopt.models.components.parameters import Attribute, each_block
from mineopt.models.constraints.limits import label


def across_periods(limits: Any, mine: Mine, amount: Any) -> None:
    """Add `max_change` and `max_cumulative` to a block of limits.

    `amount` is indexed by the limits' labels, the period and the scenario.
    """
    model, given = limits.model(), limits.given
    index = {
        key: [(*at, s) for at in given if key in given[at].spans_periods for s in model.scenarios]
        for key in ACROSS_PERIODS
    }
    past = {at: mine.past_levels.get(limits.key.format(*at)) for at in given}
    steps = [
        (*at, t, s)
        for t in model.periods
        for *at, s in index["max_change"]
        if t > 1 or past[tuple(at)] is not None
    ]

    def before(at: Sequence[str], s: int) -> list[float]:
        """Return the amounts in the periods before a replanned study."""
        levels = past[tuple(at)]
        return [] if levels is None else levels[:, s - 1].tolist()

    @limits.Constraint(steps)
    def max_change(limits: Any, *index: Any) -> Any:
        *at, t, s = index
        most = given[tuple(at)].max_change
        last = amount[*at, t - 1, s] if t > 1 else before(at, s)[-1]
        return -most, amount[*at, t, s] - last, most

    @limits.Constraint(index["max_cumulative"])
    def max_cumulative(limits: Any, *index: Any) -> Any:
        *at, s = index
        left = given[tuple(at)].max_cumulative - sum(before(at, s))
        return sum(amount[*at, t, s] for t in model.periods) <= left

    label(
        model, limits.max_change, lambda *at: (f"{limits.key.format(*at[:-2])}.max_change", at[-2])
    )
    key = f"{limits.key}.max_cumulative"
    label(model, limits.max_cumulative, lambda *at: (key.format(*at[:-1]), 0))


def fixed_cost(model: Any, mine: Mine, capacities: Iterable[Any]) -> None:
    """Add `operating[t]`, which is 1 until the mine closes, after all mining and processing.

    The maximums of the blocks `capacities` hold only while it is 1. That changes no schedule, and
    makes the LP pay for the share of each capacity that it uses.
    """
    finance = mine.settings.finance
    if not (mine.settings.mining.fixed_cost or finance.closure_cost):
        return
    model.operating = pyo.Var(model.periods, within=pyo.Binary, initialize=0)
    if finance.operating and finance.closure_cost:
        model.operating[1].setlb(1)
        model.operating[1].set_value(1)

    @model.Constraint(list(model.periods)[1:])
    def stays_closed(model: Any, t: int) -> Any:
        return model.operating[t] <= model.operating[t - 1]

    @model.Constraint(model.periods)
    def operates(model: Any, t: int) -> Any:
        mined = model.total.moved(each_block(mine), t)
        reclaimed = (model.total.stocked(each_block(mine), *s) for s in model.stays if s[2] == t)
        return mined + sum(reclaimed) <= mine.n_blocks * model.operating[t]

    off_a_pile = [route for route in mine.economics.mixed if route[-2] in mine.flowsheet.piles]

    @model.Constraint(model.periods if off_a_pile else [])
    def reclaims(model: Any, t: int) -> Any:
        taken = (model.total.along(_weight(mine, route), route, t) for route in off_a_pile)
        return sum(taken) <= mine.n_blocks * len(off_a_pile) * model.operating[t]

    paying = [name for name, each in mine.settings.deposits.items() if each.mining.fixed_cost]
    for limits in capacities:
        for index, most in limits.max.items():
            *labels, t = index if isinstance(index, tuple) else (index,)
            if pyo.value(most) > 0 and not set(labels) & set(paying):
                most.expr *= model.operating[t]


def _weight(mine: Mine, route: Route) -> Attribute:
    """Return the attribute that is 1 for each block that puts any tonnes on a route."""
    factor, part = mine.economics.carried(route)
    amounts = mine.economics.amounts(part)
    return Attribute(
        ("weighs", *part, factor > 0), lambda: np.sign(factor * amounts(slice(None)).sum(axis=1))
    )


def deposit_fixed_costs(model: Any, mine: Mine, tonnes: Any) -> None:
    """Add `worked[n,t]`, which is 1 up to the last period of mining in a deposit with a fixed cost.

    Its maximum in the block `tonnes` holds only while that is 1, as in `fixed_cost`.
    """
    if not (
        spans := {n: span for n, span, own in mine.deposits if n and own.settings.mining.fixed_cost}
    ):
        return
    model.worked = pyo.Var(list(spans), model.periods, within=pyo.Binary, initialize=0)

    @model.Constraint(list(spans), list(model.periods)[1:])
    def stays_mined_out(model: Any, n: str, t: int) -> Any:
        return model.worked[n, t] <= model.worked[n, t - 1]

    @model.Constraint(list(spans), model.periods)
    def is_worked(model: Any, n: str, t: int) -> Any:
        inside = np.zeros(mine.n_blocks)
        inside[spans[n]] = 1
        mined = model.total.mined(Attribute(("blocks of", n), lambda: inside), t)
        return mined <= inside.sum() * model.worked[n, t]

    for (n, t), most in tonnes.max.items():
        if n in spans and pyo.value(most) > 0:
            most.expr *= model.worked[n, t]


def investments(model: Any, mine: Mine, blocks: Iterable[Any]) -> None:
    """Add `bought[i,t]`, the purchases of i in period t, which raise some of the limits' `max`."""
    if not (offers := mine.settings.investments):
        return
    model.investments = pyo.Set(initialize=list(offers))
    model.bought = pyo.Var(
        model.investments,
        model.periods,
        within=pyo.NonNegativeIntegers,
        bounds=lambda _, i, t: (0, offers[i].count),
        initialize=0,
    )

    @model.Constraint(model.investments)
    def most_bought(model: Any, i: str) -> Any:
        return sum(model.bought[i, t] for t in model.periods) <= offers[i].count

    @model.Expression(model.investments, model.periods)
    def in_service(model: Any, i: str, t: int) -> Any:
        return sum(model.bought[i, p] for p in model.periods if offers[i].serves(p, t))

    for limits in blocks:
        for at, i, t in product(limits.given, offers, model.periods):
            if adds := offers[i].adds.get(limits.key.format(*at)):
                limits.max[*at, t].expr += adds * model.in_service[i, t]


def fixed_cash(model: Any, mine: Mine) -> Any:
    """Declare and return minus the fixed cost of each period, if the study has one."""
    cost, worked = mine.settings.mining.fixed_cost, model.component("worked")
    if cost or worked is not None:

        @model.Expression(model.periods, model.scenarios, doc="Minus the fixed cost")
        def fixed_cash(model: Any, t: int, s: int) -> Any:
            own = (
                mine.settings.deposits[n].mining.fixed_cost * worked[n, u]
                for n, u in worked or ()
                if u == t
            )
            return (-cost * model.operating[t] if cost else 0) - sum(own)

    return model.component("fixed_cash")


def investment_cash(model: Any, mine: Mine) -> Any:
    """Declare and return minus the cost of each period's purchases, if the study offers any."""
    if offers := mine.settings.investments:

        @model.Expression(model.periods, model.scenarios, doc="Minus the cost of the purchases")
        def investment_cash(model: Any, t: int, s: int) -> Any:
            return -sum(offers[i].cost * model.bought[i, t] for i in offers)

    return model.component("investment_cash")


def conditional_value_at_risk(model: Any, mine: Mine, level: float) -> Any:
    """Declare the mean NPV of the worst `level` of scenarios (Rockafellar and Uryasev, 2000)::

    cvar = value_at_risk - mean over s of shortfall[s] / level
    shortfall[s] >= value_at_risk - npv[s]
    """
    # With an upper bound, BZ has a finite bound from its first iteration on.
    most = mine.economics.most_cash() if mine.implied_bounds else None
    model.value_at_risk = pyo.Var(bounds=(None, most), initialize=0)
    model.shortfall = pyo.Var(model.scenarios, within=pyo.NonNegativeReals, initialize=0)

    @model.Constraint(model.scenarios)
    def falls_short(model: Any, s: int) -> Any:
        npv = sum(model.discount_factor[t] * model.total_cash[t, s] for t in model.periods)
        npv -= mine.settings.finance.initial_capital
        return npv + model.shortfall[s] >= model.value_at_risk

    expected = sum(model.shortfall.values()) / mine.n_scenarios
    model.cvar = pyo.Expression(expr=model.value_at_risk - expected / level)
    return model.cvar


def deadlines(model: Any, mine: Mine) -> None:
    """Add the deadlines. With L(t) the blocks due by period t, for themselves or one below::

        sum over b in L(t) of mined_by[b,t] >= |L(t)|

    As no term is above 1, this one row says as much as a row for each block, in the LP too.
    """
    if "latest" not in mine.blocks:
        return
    due = mine.due + 1

    @model.Constraint(np.unique(due[due <= mine.n_periods]).tolist())
    def deadline(model: Any, t: int) -> Any:
        owed = Attribute(("due", t), lambda: 1.0 * (due == t))
        mined = sum(model.total.mined(owed, u) for u in range(1, t + 1))
        return mined >= int(np.count_nonzero(due == t))

    label(model, model.deadline, lambda t: ("blocks.latest", t))
