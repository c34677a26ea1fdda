"""What each block of a study is worth at each destination."""

from typing import TYPE_CHECKING

import numpy as np

from mineopt.core.types import Floats

if TYPE_CHECKING:
    from mineopt.core.study import Study


def ready_value(study: "Study", destination: str) -> Floats | None:
    """Blocks x scenarios: the value column that prices a destination, if one does."""
    if "value" in study.blocks:
        return study.blocks["value"].values
    if study.destinations[destination].value:
        return study.blocks["destination_value"].sel(destination=destination).values
    return None


def block_values(study: "Study", scenario: int | None = None) -> Floats:
    """Blocks x destinations: undiscounted cash in one scenario (from 0), or averaged over all."""
    settings = study.settings
    chosen = slice(None) if scenario is None else slice(scenario, scenario + 1)
    tonnes = _mean(study.tonnes[:, chosen])
    worth = {
        name: _mean(study.tonnes[:, chosen] * study.grade(name)[:, chosen])
        * (element.metal_factor * (element.price - element.selling_cost))
        for name, element in settings.elements.items()
    }
    values = np.empty((study.n_blocks, len(study.destinations)))
    for d, (name, destination) in enumerate(study.destinations.items()):
        if (ready := ready_value(study, name)) is not None:
            values[:, d] = _mean(ready[:, chosen])
        else:
            values[:, d] = tonnes * (destination.price - destination.cost)
            for element, recovery in destination.recovery.items():
                values[:, d] += recovery * worth[element]
    if settings.mining.cost:
        values -= settings.mining.cost * tonnes[:, None]
    return values


def _mean(amounts: Floats) -> Floats:
    """Over the scenarios, with no copy of a single one."""
    return amounts[:, 0] if amounts.shape[1] == 1 else amounts.mean(axis=1)


def pile_values(study: "Study") -> Floats:
    """Periods x scenarios x destinations: what a tonne on a pooled pile is taken to be worth.

    At first it is the mean value, once mined, of all that is bound for that plant.
    """
    if study.pile_values is not None:
        return study.pile_values
    values = np.zeros((study.n_scenarios, len(study.destinations)))
    barren = [place.price - place.cost for place in study.destinations.values()]
    for s in range(study.n_scenarios):
        bound, each = study.routes[:, s], study.tonnes[:, s]
        tonnes = each @ bound
        cash = (block_values(study, s) * bound).sum(axis=0) + study.settings.mining.cost * tonnes
        np.divide(cash, tonnes, out=values[s], where=tonnes > 0)
        values[s, tonnes == 0] = np.array(barren)[tonnes == 0]
    return np.tile(values, (study.n_periods, 1, 1))
