"""Recognising pooled stockpiles among a compiled model's rows and columns."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.problem.constraints import Columns, SideConstraints
from mineopt.problem.overflow import Overflow
from mineopt.runtime.arrays import Ints

ROWS = ("plant_capacity", "pile_supply", "pile_balance", "pile_capacity")
FLOWS = ("pile_in", "pile_out", "pile_held")
COEFFICIENTS = 8
"""How many coefficients a pile's three flows have in one period and scenario."""


def find_overflow(
    model: Any, mine: Mine, rows: SideConstraints, columns: Columns, place: Mapping[int, int]
) -> Overflow | None:
    """Recognise the piles, unless their flows stand in more than their own four constraints.

    `place` has the number of each row and column, by the `id` of its Pyomo object.
    """
    if mine.policy.piles != "pooled" or not mine.piles:
        return None
    index = list(product(mine.piles, model.periods, model.scenarios))
    shape = (len(mine.piles), mine.n_periods, mine.n_scenarios)

    def numbers(name: str) -> Ints:
        members = model.component(name) or {}
        return np.reshape(
            [place.get(id(members[at]), -1) if at in members else -1 for at in index], shape
        )

    own_rows, flows = (np.array([numbers(name) for name in names]) for names in (ROWS, FLOWS))
    if min(own_rows.min(), flows.min()) < 0 or (np.diff(own_rows, axis=-1) != 1).any():
        return None
    appearances = columns.matrix[:, flows.ravel()].nnz
    last_periods = shape[0] * shape[2]
    if appearances != COEFFICIENTS * len(index) - last_periods or columns.value[flows[2]].any():
        return None
    feed, supply, balance, room = own_rows[..., 0]
    return Overflow(
        feed,
        supply,
        balance,
        room,
        capacity=rows.upper[own_rows[0]],
        opening=rows.lower[own_rows[2, :, 0]],
        stocking=-columns.value[flows[0]],
        reclaiming=columns.value[flows[1]],
        flows=flows.ravel(),
        unit=float(np.sqrt(np.mean(mine.tonnes**2))) or 1.0,
    )
