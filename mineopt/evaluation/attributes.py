"""Measuring a schedule against the limits that users put on block attributes."""

import numpy as np

from mineopt.evaluation.limits import Measure, measure
from mineopt.evaluation.tally import as_processed, from_the_ground, tally
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares


def attribute_measures(mine: Mine, shares: Shares) -> list[Measure]:
    found = []
    for key, amounts, limit, destinations in mine.attribute_limits:
        counted = [not destinations or name in destinations for name in mine.destinations]
        when = as_processed(shares) if destinations else from_the_ground(mine, shares)
        each = amounts[when.block]
        total, size = (tally(mine, when, a)[:, counted].sum(axis=1) for a in (each, np.abs(each)))
        found.append(measure(key, limit, total, size))
    return [each for each in found if each]
