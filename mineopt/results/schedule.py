"""A schedule as the xarray Dataset that users get."""

import numpy as np
import xarray as xr

from mineopt.mine.blocks import gone_in, n_parcels
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.problem.problem import Assignments
from mineopt.results.metadata import described
from mineopt.runtime.arrays import Floats


def schedule_dataset(mine: Mine, shares: Shares) -> xr.Dataset:
    """Whole blocks as a Dataset over `block`, and `scenario` if the destinations depend on it.

    `period` and `process_period` count from 1 and are NaN for an unmined block, whose
    `destination` is the empty string.
    """
    period, processed = np.full((2, mine.n_blocks), np.nan)
    period[shares.block], processed[shares.block] = shares.period + 1, shares.process_period + 1
    destination = np.empty((mine.n_blocks, *shares.destination.shape[1:]), dtype=object)
    destination.fill("")
    destination[shares.block] = np.array(list(mine.destinations), dtype=object)[shares.destination]
    dims = ("block", "scenario")[: destination.ndim]
    return xr.Dataset(
        {
            "period": ("block", period),
            # Or xarray would search the texts for dates.
            "destination": xr.Variable(dims, destination, fastpath=True),
            "process_period": ("block", processed),
            **({"gone": ("block", gone_in(mine.blocks))} if "gone" in mine.blocks else {}),
        },
        {axis: mine.blocks[axis].variable for axis in (*dims, *"xyz") if axis in mine.blocks},
        {"parcels": parcels} if (parcels := n_parcels(mine.blocks)) else {},
    )


def fractional_dataset(mine: Mine, assignments: Assignments, shares: Floats) -> xr.Dataset:
    """Shares over blocks x assignments, under the names that the Pyomo models give them.

    `sent_at` is left out where the destinations depend on the scenario.
    """
    period, destination, processed = assignments
    periods, shape = np.arange(1, mine.n_periods + 1), (mine.n_blocks, len(mine.destinations))
    mined_at = shares @ (period[:, None] + 1 == periods)
    by_period = ("block", "period")
    found = xr.Dataset(
        {"mined_at": (by_period, mined_at), "mined_by": (by_period, mined_at.cumsum(axis=1))},
        {axis: mine.blocks[axis].variable for axis in ("block", *"xyz") if axis in mine.blocks},
    ).assign_coords(period=periods)
    if mine.policy.by_scenario:
        return described(found, mine.settings)
    direct, sent = period == processed, np.zeros((*shape, len(periods)))
    sent[:, destination[direct], period[direct]] = shares[:, direct]
    found["sent_at"] = (("block", "destination", "period"), sent)
    found.coords["destination"] = np.array(list(mine.destinations), dtype=object)
    if not direct.all():
        stocked = np.zeros((*sent.shape, len(periods)))
        stocked[:, destination[~direct], period[~direct], processed[~direct]] = shares[:, ~direct]
        found["stocked_at"] = (("block", "destination", "period", "process_period"), stocked)
        found.coords["process_period"] = periods
    return described(found, mine.settings)
