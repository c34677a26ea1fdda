"""The LP's duals under the names of the limits."""

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.problem.constraints import SideConstraints
from mineopt.runtime.arrays import Floats


def shadow_prices(rows: SideConstraints, duals: Floats) -> xr.Dataset | None:
    """Over limit and period, summed over the scenarios, as a limit moves in all of them at once."""
    named = np.flatnonzero((rows.period >= 0) & np.array([bool(key) for key in rows.limit], bool))
    if not len(named):
        return None
    limit, keys = pd.factorize(np.array(rows.limit, dtype=object)[named])
    price = np.zeros((len(keys), rows.period.max() + 1))
    np.add.at(price, (limit, rows.period[named]), duals[named])
    coords = {"limit": keys, "period": np.arange(1, price.shape[1] + 1)}
    return xr.Dataset({"price": (("limit", "period"), price)}, coords)
