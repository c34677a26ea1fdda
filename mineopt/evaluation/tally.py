"""Sums of block quantities by period and destination."""

from typing import Any

import numpy as np

from mineopt.mine.blocks import piled_in
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats

FLOW = ("period", "destination", "scenario")


def tally(mine: Mine, shares: Shares, amounts: Floats) -> Floats:
    """Sum amounts over shares x columns into periods x destinations x columns, by fraction.

    With destinations by scenario, the columns are the scenarios.
    """
    shape = (mine.n_periods, len(mine.destinations))
    totals = np.zeros((shape[0] * shape[1], amounts.shape[1]))
    for column in range(amounts.shape[1]):
        if column == 0 or shares.destination.ndim == 2:
            slot = shares.period * shape[1] + in_scenario(shares, column).destination
        if (summed := amounts[:, column]).any():
            totals[:, column] = np.bincount(slot, shares.fraction * summed, len(totals))
    return totals.reshape(*shape, amounts.shape[1])


def in_scenario(shares: Shares, scenario: int) -> Shares:
    """Return the shares with one scenario's destinations."""
    if shares.destination.ndim == 1:
        return shares
    return shares._replace(destination=shares.destination[:, scenario])


def as_processed(shares: Shares) -> Shares:
    """Return the shares in the periods in which they reach their destinations."""
    return shares._replace(period=shares.process_period)


def from_the_ground(mine: Mine, shares: Shares) -> Shares:
    """Return the shares without the blocks that come off an opening pile."""
    return shares.only(~piled_in(mine.blocks)[shares.block]) if "piled" in mine.blocks else shares


def in_deposit(shares: Shares, span: slice) -> Shares:
    inside = (shares.block >= span.start) & (shares.block < span.stop)
    return shares if inside.all() else shares.only(inside)


def block_counts(mine: Mine, shares: Shares) -> tuple[tuple[str, ...], Floats]:
    """Return the variable `blocks` of a production Dataset."""
    if shares.destination.ndim == 2:
        return FLOW, tally(mine, shares, np.broadcast_to(1.0, shares.destination.shape))
    return FLOW[:2], tally(mine, shares, np.ones((len(shares.block), 1)))[..., 0]


def labels(mine: Mine) -> dict[str, Any]:
    """Return the coordinates that every production Dataset has."""
    return {
        "period": np.arange(1, mine.n_periods + 1),
        "destination": np.array(list(mine.destinations), dtype=object),
        "scenario": np.arange(1, mine.n_scenarios + 1),
    }
