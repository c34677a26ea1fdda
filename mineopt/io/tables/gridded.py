"""An xarray Dataset as sheets, by the CF conventions where it follows them."""

import pandas as pd
import xarray as xr

from mineopt.io.tables.sheet import Sheet
from mineopt.runtime.ceilings import MOST_SCENARIOS, refuse_above
from mineopt.runtime.errors import InputError
from mineopt.runtime.names import SCENARIO_NAMES, fold, matches

LABELS = ("element", "destination")
"""Dimensions that tell columns apart, not blocks."""


def sheets_of(dataset: xr.Dataset, origin: str = "the Dataset") -> list[Sheet]:
    """Turn a Dataset over `block`, or over three axes, into a sheet for each scenario."""
    across = next((str(dim) for dim in dataset.dims if fold(str(dim)) in SCENARIO_NAMES), None)
    refuse_above(dataset.sizes.get(across, 1), MOST_SCENARIOS, "scenarios", origin)
    dataset, rest = _about_blocks(_with_axes_named(dataset, origin), across)
    if len(rest) == 3:
        rest.sort(key=fold, reverse=True)
        solid = [name for name, each in dataset.data_vars.items() if set(rest) <= set(each.dims)]
        dataset = dataset.stack(block=rest, create_index=False)
        air = dataset[solid].to_dataarray().isnull()
        dataset = dataset.isel(block=~air.all(set(air.dims) - {"block"}).values)
        rest = ["block"]
    elif len(rest) != 1:
        raise InputError(
            f"{origin}: needs a dimension named 'block', or three for x, y and z, and has "
            f"{', '.join(rest) or 'none'}; that of the simulations must be named 'scenario'"
        )
    units = {
        str(n): str(v.attrs["units"]) for n, v in dataset.variables.items() if "units" in v.attrs
    }
    down = [
        str(n) for n, v in dataset.variables.items() if fold(str(v.attrs.get("positive"))) == "down"
    ]
    sheets = []
    for scenario in range(dataset.sizes.get(across, 1)):
        one = dataset.isel({across: scenario}) if across in dataset.dims else dataset
        columns = {str(n): v.values for n, v in one.variables.items() if list(v.dims) == rest}
        if "grade" in one and "element" in one["grade"].dims:
            for element in one["element"].values:
                columns[str(element)] = one["grade"].sel(element=element).values
        name = f"{origin}'s scenario {scenario + 1}" if across else origin
        frame = pd.DataFrame(columns)
        sheets.append(Sheet(frame, name, "block {}".format, units=units, downward=tuple(down)))
    return sheets


def _with_axes_named(dataset: xr.Dataset, origin: str) -> xr.Dataset:
    """Give the names `x`, `y` and `z` to the coordinates whose attribute `axis` claims them."""
    for name, variable in list(dataset.coords.items()):
        axis = fold(str(variable.attrs.get("axis", "")))
        if name in dataset.dims and str(variable.attrs.get("units")).startswith("degree"):
            raise InputError(f"{origin}: {name} is in degrees; project the grid to metres or feet")
        if axis in ("x", "y", "z") and not matches(axis, list(map(str, dataset.variables))):
            dataset = dataset.assign_coords({axis: variable.variable.to_base_variable()})
    return dataset


def _about_blocks(dataset: xr.Dataset, across: str | None) -> tuple[xr.Dataset, list[str]]:
    """Drop cell bounds, a grid mapping or a single time, and name the blocks' dimensions."""
    dims = [str(dim) for dim in dataset.dims]
    if found := matches("block", dims):
        return dataset, [dims[found[0]]]
    edges = {each.attrs.get("bounds") for each in dataset.variables.values()}
    data = [each for name, each in dataset.data_vars.items() if name not in edges]
    widest = max(data, key=lambda each: (each.size, each.ndim), default=dataset)
    rest = [str(dim) for dim in widest.dims if dim not in (across, *LABELS)]
    axes = {dim for axis in "xyz" if axis in dataset.coords for dim in dataset[axis].dims}
    for dim in [dim for dim in rest if dataset.sizes[dim] == 1 and dim not in axes]:
        if len(rest) > 3:
            dataset = dataset.isel({dim: 0}, drop=True)
            rest.remove(dim)
    return dataset.drop_dims([d for d in dataset.dims if d not in (*rest, across, *LABELS)]), rest
