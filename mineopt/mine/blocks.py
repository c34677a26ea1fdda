"""The block model: an xarray Dataset over block, scenario and element.

Its variables, each present if the input has it, are `tonnes`, `material`, `value` and `no_data`
over (block, scenario); `grade` over (block, scenario, element); `destination_value` over (block,
scenario, destination); and `forbidden` over (block, destination).
"""

import numpy as np
import xarray as xr

from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Floats


def tonnes_in(blocks: xr.Dataset) -> Floats:
    """Blocks x scenarios; zeros where the blocks have only values."""
    if "tonnes" in blocks:
        return blocks.variables["tonnes"].values
    return np.broadcast_to(0.0, (blocks.sizes["block"], blocks.sizes["scenario"]))


def ready_values(settings: Settings, blocks: xr.Dataset, destination: str) -> Floats | None:
    """Blocks x scenarios: the value column that prices a destination, if one does."""
    if "value" in blocks:
        return blocks.variables["value"].values
    if settings.places[destination].value:
        number = list(settings.places).index(destination)
        return blocks.variables["destination_value"].values[..., number]
    return None
