"""The use of resources, and the general constraints."""

import numpy as np
import xarray as xr

from mineopt.evaluation.limits import Accounts, Measure
from mineopt.evaluation.tally import tally
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares


def resource_accounts(mine: Mine, shares: Shares) -> Accounts:
    production, measures = xr.Dataset(), []
    if mine.resources:
        each = np.column_stack([r.use[shares.block, shares.destination] for r in mine.resources])
        use, magnitude = tally(mine, shares, each), tally(mine, shares, np.abs(each))
        production["use"] = (("period", "destination", "resource"), use)
        production.coords["resource"] = np.arange(len(mine.resources))
        for r, resource in enumerate(mine.resources):
            used, size = (part[..., [r]].sum(axis=1) for part in (use, magnitude))
            measures.append(Measure(f"resource {r}", used, size, resource.lower, resource.upper))
    return Accounts(production, measures + _general_measures(mine, shares))


def _general_measures(mine: Mine, shares: Shares) -> list[Measure]:
    general = mine.general
    if not len(general.lower):
        return []
    shape = (mine.n_blocks, len(mine.destinations), mine.n_periods)
    fraction = np.zeros(shape)
    np.add.at(fraction, (shares.block, shares.destination, shares.period), shares.fraction)
    terms = general.coefficient * fraction[general.block, general.destination, general.period]
    amount = np.bincount(general.row, terms, len(general.lower))[:, None]
    magnitude = np.bincount(general.row, np.abs(terms), len(general.lower))[:, None]
    return [
        Measure(
            f"general constraint {j}",
            amount[[j]].astype(float),
            magnitude[[j]].astype(float),
            general.lower[[j]],
            general.upper[[j]],
            by_period=False,
        )
        for j in range(len(general.lower))
    ]
