"""The limit on how many phases are mined in one period."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.blocks import gone_in
from mineopt.mine.mine import Mine
from mineopt.models.components.parameters import Attribute
from mineopt.models.constraints.limits import label
from mineopt.runtime.arrays import Floats


def active_phases(model: Any, mine: Mine) -> None:
    """Add `phase_active[n,k,t]`, which is 1 if any of phase k of deposit n is mined in period t::

        sum over the blocks b of phase k of mined_at[b,t] <= their number x phase_active[n,k,t]
        sum over k of phase_active[n,k,t] <= max_active

    Deposits count from 1.
    """
    members: dict[tuple[int, int], Floats] = {}
    most: dict[int, int] = {}
    for n, (_, span, own) in enumerate(mine.deposits if "phase" in mine.blocks else (), 1):
        if "phase" not in own.blocks or not (limit := own.settings.phases.max_active):
            continue
        phase = np.zeros(mine.n_blocks, np.int64)
        phase[span] = np.where(gone_in(own.blocks), 0, own.blocks["phase"].values)
        if len(numbers := np.setdiff1d(phase, 0).tolist()) > limit:
            members |= {(n, k): 1.0 * (phase == k) for k in numbers}
            most[n] = limit
    if not most:
        return
    model.phase_active = pyo.Var(list(members), model.periods, within=pyo.Binary, initialize=0)

    @model.Constraint(list(members), model.periods)
    def is_active(model: Any, n: int, k: int, t: int) -> Any:
        mined = model.total.mined(Attribute(("phase", n, k), lambda: members[n, k]), t)
        return mined <= members[n, k].sum() * model.phase_active[n, k, t]

    @model.Constraint(list(most), model.periods)
    def max_active(model: Any, n: int, t: int) -> Any:
        return sum(model.phase_active[*at, t] for at in members if at[0] == n) <= most[n]

    for rows in (model.is_active, model.max_active):
        label(model, rows, lambda *at: ("phases.max_active", at[-1]))
