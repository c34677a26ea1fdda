"""What a method hands back."""

from typing import NamedTuple

import xarray as xr

from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.results.bound import Structure


class Found(NamedTuple):
    """A method's schedule, why it stopped, and its bounds: a `Result` before the evaluator.

    `mine` is there if the method changed it, as by moving the assumed grades of its piles.
    """

    shares: Shares
    status: str
    bound: float
    lp_bound: float | None = None
    mine: Mine | None = None
    operators: xr.Dataset | None = None
    prices: xr.Dataset | None = None
    free_bound: float | None = None
    """A bound for the mine without its widths, sinking rate and phases, if it has any."""
    relaxed_bound: float | None = None
    """A bound that also holds without the mine's widths and faces."""
    structure: Structure | None = None


def search_status(closed: bool, cut_short: bool) -> str:
    """Why a search stopped, given whether its gap `closed` and whether time cut it short."""
    return "optimal" if closed else "time_limit" if cut_short else "finished"
