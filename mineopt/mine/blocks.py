"""The block model: an xarray Dataset over block, scenario and element.

Its variables, each present if the input has it, are `tonnes`, `material`, `value` and `no_data`
over (block, scenario); `grade` over (block, scenario, element); `destination_value` over (block,
scenario, destination); and `forbidden` over (block, destination). A cost or a recovery that differs
by block is over (block, scenario), under its study key.

Over block alone are `earliest` and `latest`, which count from 1 and are 0 for none, and `gone` for
a block that is mined out. A block that is gone has no tonnes. It may still wait on a plant's `pile`
with its `stock` of tonnes. A formulation that has piles gives it those back, and marks it `piled`.

With several deposits, the coordinate `deposit` names each block's, and a deposit's blocks stand
together. `phase` is then -1 in a deposit that has no phases.

After replanning, `dug` marks the blocks that the old plan has mined, and `waited` has the periods
since then. The variables of `FORMER` keep what each block had before.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Bools, Floats, Ints

FORMER = {name: f"former_{name}" for name in ("tonnes", "value", "destination_value")}
TRACE = 1e-15
"""A share of the largest weight that is added to each, so that barren rock has a mean too."""


def tonnes_in(blocks: xr.Dataset) -> Floats:
    """Return the tonnes over blocks x scenarios, or zeros if the blocks have only values."""
    if "tonnes" in blocks:
        return blocks.variables["tonnes"].values
    return np.broadcast_to(0.0, (blocks.sizes["block"], blocks.sizes["scenario"]))


def ready_values(settings: Settings, blocks: xr.Dataset, destination: str) -> Floats | None:
    """Return the ready values of a destination over blocks x scenarios, if it has them."""
    if "value" in blocks:
        return blocks.variables["value"].values
    if settings.places[destination].value:
        number = list(settings.places).index(destination)
        return blocks.variables["destination_value"].values[..., number]
    return None


def gone_in(blocks: xr.Dataset) -> Bools:
    """Return the blocks that are no longer in the ground."""
    return _flag(blocks, "gone")


def dug_in(blocks: xr.Dataset) -> Bools:
    """Return the blocks that the old plan of a replanned study has mined."""
    return _flag(blocks, "dug")


def piled_in(blocks: xr.Dataset) -> Bools:
    """Return the blocks that stand for an opening stockpile."""
    return _flag(blocks, "piled")


def parcels_in(blocks: xr.Dataset) -> Bools:
    """Return the blocks that are parcels of an opening pile, and no rows of the block table."""
    return np.arange(blocks.sizes["block"]) >= n_in_table(blocks)


def carried_in(blocks: xr.Dataset) -> Bools:
    """Return the blocks that were mined before a replanning, and still wait on a pile."""
    return piled_in(blocks) & ~parcels_in(blocks)


def before_replanning(blocks: xr.Dataset) -> xr.Dataset:
    """Return the blocks with all that an old plan has taken put back, in the ground or on piles."""
    parcel = parcels_in(blocks)
    former = {name: blocks[kept].variable for name, kept in FORMER.items() if kept in blocks}
    gone = gone_in(blocks) & ~blocks["dug"].values
    return (
        blocks.drop_vars("dug").assign(former).assign(gone=("block", gone), piled=("block", parcel))
    )


def of_one_deposit(blocks: xr.Dataset, span: slice) -> xr.Dataset:
    """Return a deposit's run of the blocks, without `phase` if it has no phases."""
    own = blocks.isel(block=span).assign_attrs(parcels=0)
    return own.drop_vars("phase") if "phase" in own and own["phase"].values[0] < 0 else own


def _flag(blocks: xr.Dataset, name: str) -> Bools:
    if name in blocks:
        return blocks.variables[name].values
    return np.zeros(blocks.sizes["block"], dtype=bool)


def materials_in(blocks: xr.Dataset) -> NDArray[Any]:
    """Return the materials over blocks x scenarios, or blocks x 1 if all scenarios share them."""
    labels = blocks["material"].values
    return labels[:, :1] if labels.strides[1] == 0 else labels


def numbered_labels(labels: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    """Return each cell's number, and the distinct labels in the order in which they first come.

    Millions of cells share a few objects, so these are told apart by address before any is read.
    """
    cells = labels.astype(object, copy=False).ravel()
    codes, addresses = pd.factorize(np.frombuffer(cells.tobytes(), np.intp))
    holder = np.empty(len(addresses), np.intp)
    holder[codes] = np.arange(len(cells))
    number, distinct = pd.factorize(cells[holder])
    return number[codes].reshape(labels.shape), distinct


def accepted_name(destination: str, element: str | None = None) -> str:
    """Return the name of the variable with the share of a merged block that a plant accepts.

    It is a share of the element's metal, or of the tonnes if no element is named.
    """
    return f"destinations.{destination}.accepted" + f".{element}" * (element is not None)


def accepted_share(
    blocks: xr.Dataset, destination: str, element: str | None = None
) -> Floats | None:
    """Return the accepted share over blocks x scenarios, or None if it is 1 for every block."""
    name = accepted_name(destination, element)
    return blocks.variables[name].values if name in blocks else None


def mixing_weights(blocks: xr.Dataset, settings: Settings) -> dict[str, Floats]:
    """Return the weights with which a mean of each cost or recovery keeps cash and metal."""
    tonnes, elements, weights = tonnes_in(blocks), list(settings.elements), {}

    def weigh(name: str, element: str | None, share: Floats | None = None) -> None:
        if name in blocks:
            mass = tonnes if share is None else tonnes * share
            mass = mass * blocks["grade"].values[..., elements.index(element)] if element else mass
            weights[name] = mass + TRACE * (mass.max() or 1)

    for key, given in settings.rates().items():
        element = key[3] if key[2:3] == ("recovery",) else None
        # A table by material has figures only for what its destination accepts.
        partly = key[0] == "destinations" and (element or isinstance(given, dict))
        weigh(".".join(key), element, accepted_share(blocks, key[1], element) if partly else None)
    for destination in settings.destinations:
        for element in (None, *elements):
            weigh(accepted_name(destination, element), element)
    return weights


def n_parcels(blocks: xr.Dataset) -> int:
    """Count the last blocks, which are parts of opening piles and no rows of the block table."""
    return int(blocks.attrs.get("parcels", 0))


def n_in_table(blocks: xr.Dataset) -> int:
    """Return the number of blocks that come from the block table."""
    return blocks.sizes["block"] - n_parcels(blocks)
