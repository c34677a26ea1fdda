"""Between a schedule and the decision variables of a formulation's Pyomo model."""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import Var, value

from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares


def chosen_schedule(model: Any, mine: Mine) -> Shares:
    """The whole-block schedule that a solved model holds."""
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


def decision_levels(model: Any, mine: Mine, shares: Shares) -> Iterator[tuple[Any, float]]:
    """Each decision variable with its level under a whole-block schedule.

    Assignments are ordered by (period, process period, destination). An "at" variable is 1 for the
    assignment taken, and a "by" variable from that assignment on.
    """
    number = {name: d for d, name in enumerate(mine.destinations)}
    period, processed = np.full((2, mine.n_blocks), mine.n_periods + 1)
    period[shares.block], processed[shares.block] = shares.period + 1, shares.process_period + 1
    destination = np.zeros((mine.n_blocks, mine.n_scenarios), dtype=np.int64)
    destination[shares.block] = np.column_stack([shares.destination])

    def mined(b: int, t: int) -> tuple[Any, Any]:
        return period[b], t

    def sent(b: int, d: str, t: int, s: int = 1) -> tuple[Any, Any]:
        return (period[b], processed[b], destination[b, s - 1]), (t, t, number[d])

    def stocked(b: int, d: str, t: int, until: int) -> tuple[Any, Any]:
        return (period[b], processed[b], destination[b, 0]), (t, until, number[d])

    kinds: dict[str, Any] = {"mined": mined, "sent": sent, "routed": sent, "stocked": stocked}
    for kind, assignments in kinds.items():
        for encoding, holds in (("by", operator.le), ("at", operator.eq)):
            if isinstance(variables := model.component(f"{kind}_{encoding}"), Var):
                for index, variable in variables.items():
                    yield variable, float(holds(*assignments(*index)))
