"""The "by" encoding: a variable is 1 if its block takes this assignment or an earlier one.

Every constraint here says that one variable is at most another.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.components.held import Decision
from mineopt.models.components.totals import Totals, declare_totals
from mineopt.models.constraints.destinations import best_destinations
from mineopt.models.encodings.assignments import (
    chains,
    choices,
    declare_routes,
    declare_scenario_routes,
)
from mineopt.models.encodings.mixing import mixing as mixing
from mineopt.models.encodings.slopes import slope as slope


def one_stage_variables(model: Any, mine: Mine) -> None:
    """Declare y[b,d,t] as `sent_by`, and z[b,m,t0,t1] as `stocked_by`.

    For each period the chain has the destinations, and then each stay on a pile. An "at" value is
    the difference of two neighbours along the chain. With `split_blocks`, only the last variable of
    each period is binary, and it says whether the block is mined by then.
    """
    declare_routes(model, mine)
    share = pyo.UnitInterval if mine.splits else pyo.Binary
    model.sent_by = pyo.Var(model.routes, model.periods, within=share, initialize=0)
    model.stocked_by = pyo.Var(model.pile_routes, within=share, initialize=0)
    at, mined_by = {}, {}
    for b, chain in chains(mine).items():
        before = 0
        for d, t0, t1 in chain:
            mined_by[b, t0] = by = _variable(model, b, d, t0, t1)
            at[b, d, t0, t1], before = by - before, by
    for by in mined_by.values() if mine.splits else ():
        by.domain = pyo.Binary
    model.sent_at = Decision(model.routes, model.periods, rule=lambda _, b, d, t: at[b, d, t, t])
    model.stocked_at = Decision(model.pile_routes, rule=lambda _, *index: at[index])
    model.mined_by = Decision(
        model.blocks, model.periods, rule=lambda _, b, t: mined_by.get((b, t), 0)
    )
    _mined_at(model)
    declare_totals(model, mine, Totals(model, mine))
    best_destinations(model, mine)


def one_stage_reserve(model: Any, mine: Mine) -> None:
    """Let each block be mined at most once, as its variables never fall along the chain::

    y[b,D,t]   <= y[b,1,t+1]
    y[b,d-1,t] <= y[b,d,t]
    """
    links = {
        (b, *later): _variable(model, b, *earlier) <= _variable(model, b, *later)
        for b, chain in chains(mine).items()
        for earlier, later in pairwise(chain)
    }
    model.chain = pyo.Constraint(list(links), rule=links)


def two_stage_variables(model: Any, mine: Mine) -> None:
    """Declare x[b,t] as `mined_by`, and y[b,d,t,s] as `sent_by` for all but the last d."""
    declare_scenario_routes(model, mine)
    model.mined_by = pyo.Var(model.blocks, model.periods, within=pyo.Binary, initialize=0)
    places = choices(model)
    index = [(b, d, t, s) for b, s in places for t in model.periods for d in places[b, s][:-1]]
    model.sent_by = pyo.Var(index, within=pyo.Binary, initialize=0)
    _mined_at(model)
    at = {index: later - earlier for index, earlier, later in _routing_steps(model)}
    model.sent_at = Decision(list(at), rule=at)
    declare_totals(model, mine, Totals(model, mine))
    best_destinations(model, mine)


def two_stage_reserve(model: Any, mine: Mine) -> None:
    """Let each block be mined at most once::

    x[b,t-1] <= x[b,t]
    """

    @model.Constraint(model.blocks, model.periods)
    def reserve(model: Any, b: int, t: int) -> Any:
        return model.mined_by[b, t - 1] <= model.mined_by[b, t] if t > 1 else pyo.Constraint.Skip


def routing(model: Any, mine: Mine) -> None:
    """Join one period to the next by a chain through a block's destinations, in each scenario::

    x[b,t-1] <= y[b,1,t,s] <= ... <= y[b,D-1,t,s] <= x[b,t]
    """
    several = {at for at, names in choices(model).items() if len(names) > 1}
    links = {
        (b, d, t, s): earlier <= later
        for (b, d, t, s), earlier, later in _routing_steps(model)
        if (b, s) in several and not pyo.is_constant(earlier)
    }
    model.chain = pyo.Constraint(list(links), rule=links)


def _variable(model: Any, b: int, d: str, t0: int, t1: int) -> Any:
    return model.sent_by[b, d, t0] if t0 == t1 else model.stocked_by[b, d, t0, t1]


def _mined_at(model: Any) -> None:
    def mined_at(model: Any, b: int, t: int) -> Any:
        return model.mined_by[b, t] - (model.mined_by[b, t - 1] if t > 1 else 0)

    model.mined_at = Decision(model.blocks, model.periods, rule=mined_at)


def _routing_steps(model: Any) -> Iterator[tuple[tuple[int, str, int, int], Any, Any]]:
    """Yield each (block, destination, period, scenario), with the ends of its link in the chain."""
    for (b, s), names in choices(model).items():
        for t in model.periods:
            before = model.mined_by[b, t - 1] if t > 1 else 0
            chain = [before, *(model.sent_by[b, d, t, s] for d in names[:-1]), model.mined_by[b, t]]
            for d, (earlier, later) in zip(names, pairwise(chain), strict=True):
                yield (b, d, t, s), earlier, later
