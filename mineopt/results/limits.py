"""All that a result says of its limits, over the one dimension `limit`."""

import xarray as xr

from mineopt.results.metadata import described


def limits_dataset(production: xr.Dataset, prices: xr.Dataset | None) -> xr.Dataset:
    """Empty if there are no limits by period. `under` and `over` are 0 for a hard side."""
    if "target" not in production.dims:
        return xr.Dataset()
    names = {"target": "limit", "target_min": "min", "target_max": "max"}
    limits = production[["achieved", "target_min", "target_max"]].rename(names)
    keys, nothing = limits["limit"].values, xr.zeros_like(limits["achieved"])

    def of_side(name: str, side: str) -> xr.DataArray:
        if name not in production:
            return nothing
        own = production[name].reindex(limit=[f"{key}.{side}" for key in keys], fill_value=0.0)
        return own.assign_coords(limit=keys)

    limits["under"], limits["over"] = of_side("miss", "min"), of_side("miss", "max")
    limits["penalty"] = of_side("penalty", "min") + of_side("penalty", "max")
    if prices is not None and "price" in prices:
        limits["price"] = prices["price"].reindex(limit=keys, period=limits["period"])
    return described(limits, None)
