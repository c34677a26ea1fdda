"""A schedule as the xarray Dataset that users get."""

from typing import Any

import numpy as np
import xarray as xr

from mineopt.mine.blocks import carried_in, gone_in, n_parcels
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.problem.problem import Assignments
from mineopt.results.metadata import described
from mineopt.runtime.arrays import Floats


def schedule_dataset(mine: Mine, shares: Shares) -> xr.Dataset:
    """Return a schedule as a Dataset over `block`, and `scenario` if destinations depend on it.

    `period` and `process_period` count from 1 and are NaN for an unmined block, whose
    `destination` is the empty string. Ore that replanning has left on a pile is not mined again,
    so it has a `process_period` alone. A split block has the destination of its largest share.
    """
    divided = _shares_by_destination(mine, shares)
    if divided:
        largest = divided["share"][1].argmax(axis=1)[shares.block] == shares.destination
        shares = shares.only(largest).largest()
    period, processed = np.full((2, mine.n_blocks), np.nan)
    period[shares.block], processed[shares.block] = shares.period + 1, shares.process_period + 1
    period[carried_in(mine.blocks)] = np.nan
    destination = np.empty((mine.n_blocks, *shares.destination.shape[1:]), dtype=object)
    destination.fill("")
    destination[shares.block] = np.array(list(mine.destinations), dtype=object)[shares.destination]
    dims = ("block", "scenario")[: destination.ndim]
    schedule = xr.Dataset(
        {
            "period": ("block", period),
            # Or xarray would search the texts for dates.
            "destination": xr.Variable(dims, destination, fastpath=True),
            "process_period": ("block", processed),
            **({"gone": ("block", gone_in(mine.blocks))} if "gone" in mine.blocks else {}),
            **({"phase": ("block", phase_of(mine))} if "phase" in mine.blocks else {}),
        },
        {
            axis: mine.blocks[axis].variable
            for axis in (*dims, "deposit", *"xyz")
            if axis in mine.blocks
        },
        {"parcels": parcels} if (parcels := n_parcels(mine.blocks)) else {},
    )
    return schedule.assign(divided)


def phase_of(mine: Mine) -> Floats:
    """Return each block's phase, or NaN for none."""
    phase = mine.blocks["phase"].values
    return np.where(phase > 0, phase, np.nan)


def _shares_by_destination(mine: Mine, shares: Shares) -> dict[str, Any]:
    """Return `share` and `piled_share` with their coordinates, if blocks may be split."""
    if mine.policy.by_scenario or not (mine.splits or shares.splits):
        return {}
    share = np.zeros((mine.n_blocks, len(mine.destinations)))
    np.add.at(share, (shares.block, shares.destination), shares.fraction)
    found = {"share": (("block", "to"), share), "to": np.array(list(mine.destinations), object)}
    if len((waits := shares.only(shares.process_period > shares.period)).block):
        piled = np.zeros((*share.shape, mine.n_periods))
        np.add.at(piled, (waits.block, waits.destination, waits.process_period), waits.fraction)
        found["piled_share"] = (("block", "to", "until"), piled)
        found["until"] = np.arange(1, mine.n_periods + 1)
    return found


def fractional_dataset(mine: Mine, assignments: Assignments, shares: Floats) -> xr.Dataset:
    """Return shares over blocks x assignments under the names that the Pyomo models give them.

    `sent_at` is left out where the destinations depend on the scenario.
    """
    period, destination, processed = assignments
    periods, shape = np.arange(1, mine.n_periods + 1), (mine.n_blocks, len(mine.destinations))
    mined_at = shares @ (period[:, None] + 1 == periods)
    by_period = ("block", "period")
    found = xr.Dataset(
        {"mined_at": (by_period, mined_at), "mined_by": (by_period, mined_at.cumsum(axis=1))},
        {
            axis: mine.blocks[axis].variable
            for axis in ("block", "deposit", *"xyz")
            if axis in mine.blocks
        },
    ).assign_coords(period=periods)
    if mine.policy.by_scenario:
        return described(found, mine.settings)
    direct, sent = period == processed, np.zeros((*shape, len(periods)))
    sent[:, destination[direct], period[direct]] = shares[:, direct]
    if mine.follows_prices and (best := mine.fixed_by_period) is not None:
        sent = mined_at[:, None] * (best.transpose(1, 2, 0) == np.arange(shape[1])[:, None])
    found["sent_at"] = (("block", "destination", "period"), sent)
    found.coords["destination"] = np.array(list(mine.destinations), dtype=object)
    if not direct.all():
        stocked = np.zeros((*sent.shape, len(periods)))
        stocked[:, destination[~direct], period[~direct], processed[~direct]] = shares[:, ~direct]
        found["stocked_at"] = (("block", "destination", "period", "process_period"), stocked)
        found.coords["process_period"] = periods
    return described(found, mine.settings)
