"""The LP's duals under the names of the limits and of the user's constraints."""

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.problem.constraints import SideConstraints
from mineopt.runtime.arrays import Floats


def shadow_prices(rows: SideConstraints, duals: Floats) -> xr.Dataset | None:
    """Return `price` over limit and period, and `dual` over the constraints with no period.

    Each is summed over the scenarios, as a limit moves in all of them at once.
    """
    names, prices = np.array(rows.limit, dtype=object), xr.Dataset()
    if (chosen := (names != "") & (rows.period >= 0)).any():
        limit, keys = pd.factorize(names[chosen])
        price = np.zeros((len(keys), rows.period.max() + 1))
        np.add.at(price, (limit, rows.period[chosen]), duals[chosen])
        coords = {"limit": keys, "period": np.arange(1, price.shape[1] + 1)}
        prices = xr.Dataset({"price": (("limit", "period"), price)}, coords)
    if (chosen := (names != "") & (rows.period < 0)).any():
        constraint, keys = pd.factorize(names[chosen])
        prices["dual"] = ("constraint", np.bincount(constraint, duals[chosen]))
        prices.coords["constraint"] = keys
    return prices or None
