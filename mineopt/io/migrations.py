"""Bringing the Datasets of a result that an earlier release saved up to the present format."""

import xarray as xr


def from_version_1(groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Move the figures of the limits out of `production`, and call the incumbent by that name."""
    production, limits = groups["production"], xr.Dataset()
    if "target" in production.dims:
        names = {"target": "limit", "target_min": "min", "target_max": "max"}
        limits = production[["achieved", "target_min", "target_max"]].rename(names)
        keys, nothing = limits["limit"].values, xr.zeros_like(limits["achieved"])

        def of_side(name: str, side: str) -> xr.DataArray:
            if name not in production:
                return nothing
            sides = [f"{key}.{side}" for key in keys]
            return production[name].reindex(limit=sides, fill_value=0.0).assign_coords(limit=keys)

        limits["under"], limits["over"] = of_side("miss", "min"), of_side("miss", "max")
        limits["penalty"] = of_side("penalty", "min") + of_side("penalty", "max")
    production = production.drop_dims(["target", "limit"], errors="ignore")
    history = groups["history"].drop_vars("incumbent", errors="ignore").rename(best="incumbent")
    return groups | {"production": production, "limits": limits, "history": history}
