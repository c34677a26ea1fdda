"""Measuring the limits with coefficients of their own: MineLib's, and those on attributes."""

from typing import Any

import numpy as np

from mineopt.evaluation.flowsheet import over_the_piles
from mineopt.evaluation.limits import Accounts, Measure, measure
from mineopt.evaluation.tally import as_processed, from_the_ground, tally
from mineopt.mine.mine import Mine
from mineopt.mine.resources import AttributeLimit, by_key
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats


def resource_accounts(mine: Mine, shares: Shares) -> Accounts:
    production, measures = dict[str, Any](), []
    if mine.resources:
        each = np.column_stack([r.use[shares.block, shares.destination] for r in mine.resources])
        use, magnitude = tally(mine, shares, each), tally(mine, shares, np.abs(each))
        production["use"] = (("period", "destination", "resource"), use)
        production["resource"] = np.arange(len(mine.resources))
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


def attribute_measures(mine: Mine, shares: Shares) -> list[Measure]:
    def summed(term: AttributeLimit, amounts: Floats) -> Floats:
        places = term.destinations
        when = as_processed(shares) if places else from_the_ground(mine, shares)
        totals = tally(mine, when, amounts[when.block])
        if places and mine.storages:
            totals = over_the_piles(mine, shares, amounts, totals)
        counted = [not places or name in places for name in mine.destinations]
        total: Floats = totals[:, counted].sum(axis=1)
        return total

    found = []
    for key, terms in by_key(mine.attribute_limits).items():
        total = np.sum([summed(term, term.amounts) for term in terms], axis=0)
        size = np.sum([summed(term, np.abs(term.amounts)) for term in terms], axis=0)
        found.append(measure(key, terms[0].limit, total, size))
    return [each for each in found if each]
