"""Refusing a whole model that is too large, before any of it is built."""

import math
import os
from typing import NamedTuple

import numpy as np

from mineopt.mine.minability import geometry_keys, widths
from mineopt.mine.mine import Mine
from mineopt.mine.settings import Limit, Stockpiles
from mineopt.models.encodings.assignments import assignments_of
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError


class Way(NamedTuple):
    """A way to make a whole model: the most coefficients that it takes, and how many a second."""

    most: int
    per_second: int
    is_solved: bool = False
    """Whether a solver must hold it too."""


IN_PYOMO = Way(20_000_000, 100_000)
FOR_A_SOLVER = Way(1_000_000_000, 2_000_000, is_solved=True)
FOR_VALIDATION = Way(20_000_000, 2_000_000, is_solved=True)
INTO_A_FILE = Way(1_000_000_000, 2_000_000)
BYTES_A_COEFFICIENT, BYTES_A_ROW = 150, 900
"""About what a whole model takes while HiGHS solves its LP."""
MOST_STAYS, STAYS_PER_SECOND = 100_000, 4000
"""The most stays on tracked piles, and how many a second are built for one scenario."""


def refuse_too_many_stays(mine: Mine, clock: Clock) -> None:
    """Refuse tracked piles over so many periods that the model could not be built in time."""
    if mine.policy.piles != "tracked":
        return
    limits, periods = mine.settings.stockpiles or Stockpiles(), mine.n_periods
    oldest = periods if limits.max_age is None else limits.max_age
    oldest *= 0 not in (limits.max_open, limits.max_total)
    stays = len(mine.piles) * sum(min(oldest, left) for left in range(periods))
    seconds = stays * mine.n_scenarios / STAYS_PER_SECOND
    if stays > MOST_STAYS:
        cause = f"past the limit of {MOST_STAYS:,}"
    elif seconds > max(clock.whole_limit, 2):
        cause = f"which take about {seconds:.0f} s to build, more than the time limit"
    else:
        return
    raise InputError(
        f"{mine.origin}: periods: the piles offer {stays:,} pairs of a period of mining and a "
        f"period of processing, {cause}; use fewer periods, or set stockpiles.max_age"
    )


def refuse_if_too_large(
    mine: Mine, encoding: str, clock: Clock, advice: str, way: Way = IN_PYOMO
) -> None:
    """Refuse a whole model that is too large to build, with `advice` at the message's end."""
    variables, coefficients = model_size(mine, encoding)
    seconds = coefficients / way.per_second
    rows = variables + mine.precedence.n_arcs * mine.n_periods
    needed = way.is_solved * (BYTES_A_COEFFICIENT * coefficients + BYTES_A_ROW * rows) / 1e9
    if coefficients > way.most:
        cause = f"past the limit of {way.most:,}"
    elif needed > (memory := _gigabytes()):
        cause = f"and needs about {needed:.0f} GB in a solver, where this machine has {memory:.0f}"
    elif seconds > max(clock.whole_limit, 1):
        cause = f"and takes about {seconds:.0f} s to build, more than the time limit"
    else:
        return
    raise InputError(
        f"{mine.origin}: the whole model is too large: it has {variables:,} binary variables and "
        f"about {coefficients:,} coefficients, {cause}; {advice}"
    )


def _gigabytes() -> float:
    """Return the machine's memory. Windows does not say, and raises an error when it runs out."""
    if not hasattr(os, "sysconf"):
        return math.inf
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9


def model_size(mine: Mine, encoding: str) -> tuple[int, int]:
    """Count the decision variables, and estimate the coefficients."""
    periods, blocks = mine.n_periods, mine.n_blocks
    rows_fed, rows_mined = _rows_a_period(mine)
    if mine.policy.by_scenario:
        shares = periods * mine.routes.sum(axis=(0, 1))
        choices = mine.routes.sum(axis=2)
        further = (choices - 1 if encoding == "by" else choices * (choices > 1)).sum()
        variables, width = periods * (blocks + int(further)), 1.0
    else:
        assignments = np.bincount(assignments_of(mine).destination)
        shares = assignments * mine.allowed.sum(axis=0)
        variables = int(shares.sum())
        width, rows_fed = variables / (blocks * periods), rows_fed * mine.n_scenarios
    # How many variables make up one `mined_by`, and how many a share.
    slope, share = (1.0, 2) if encoding == "by" else (width * (periods + 1) / 2, 1)
    coefficients = (
        2 * slope * mine.precedence.n_arcs * periods
        + 3 * variables
        + 2 * slope * _geometry_rows(mine) * blocks * periods
        + share * (shares @ rows_fed)
        + max(share, width) * blocks * periods * mine.n_scenarios * rows_mined
    )
    return variables, int(coefficients)


def _geometry_rows(mine: Mine) -> int:
    """Estimate the rows that the rules of geometry add for each block and period."""
    arcs = ("mining.sinking_rate" in geometry_keys(mine)) + 5 * ("phase" in mine.blocks)
    arcs += 10 * ("phases.access" in geometry_keys(mine))
    return arcs + sum(2 * math.prod(rule.side) for rule in widths(mine))


def _rows_a_period(mine: Mine) -> tuple[np.ndarray, int]:
    """Count one scenario's rows on what each destination is fed, and those on what is mined."""

    def sides(*limits: Limit | None) -> int:
        return sum(
            (x.min is not None) + (x.max is not None) + 2 * len(x.spans_periods)
            for x in limits
            if x
        )

    mined = sides(*(each.limit for each in mine.attribute_limits))
    refining = {name: element.refining for name, element in mine.settings.elements.items()}
    fed = [
        sides(place.tonnes, *place.grades.values(), *(refining[e] for e in place.recovery))
        for place in mine.destinations.values()
    ]
    return np.array(fed) + len(mine.resources), mined + sides(mine.settings.mining.tonnes)
