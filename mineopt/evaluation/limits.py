"""Measured quantities against their limits: violations where hard, penalties where soft."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.evaluation.findings import Violation
from mineopt.mine.settings import Limit, side_key
from mineopt.runtime.arrays import Floats

SUM_TOLERANCE = 1e-9
"""For whole blocks, the share of a sum that is put down to floating-point error."""
ROUNDING_TOLERANCE = 1e-6
"""The share allowed for split blocks, since `.sol` files round fractions to six decimals."""


class Measure(NamedTuple):
    """One limit and what a schedule did, over periods x scenarios.

    `magnitude` is the sum of the absolute terms of `amount`. A grade has a `weight`, its tonnes:
    `amount` is then tonnes x grade, and is held against `weight` x limit.
    """

    key: str
    amount: Floats
    magnitude: Floats
    lower: Floats
    upper: Floats
    under: float = math.inf
    over: float = math.inf
    weight: Floats | None = None
    by_period: bool = True
    max_change: float | None = None
    max_cumulative: float | None = None
    before: Floats | None = None
    """The amounts of the periods before a replanned study."""


class Accounts(NamedTuple):
    """A schedule's production, its limits, and with pooled piles its NPV in the linear model."""

    production: dict[str, Any]
    """The variables and coordinates of a Dataset, which is slow to add to once it is made."""
    measures: list[Measure]
    linear_npv: float | None = None
    flows: xr.Dataset | None = None
    violations: tuple[Violation, ...] = ()


def measure(
    key: str,
    limit: Limit | None,
    amount: Floats,
    magnitude: Floats | None = None,
    weight: Floats | None = None,
) -> Measure | None:
    """Pair an amount with a study's limit, or return None if there is no such limit."""
    if limit is None:
        return None
    sides = limit.lower(len(amount)), limit.upper(len(amount))
    size = amount if magnitude is None else magnitude
    return Measure(
        key,
        amount,
        size,
        *sides,
        limit.under,
        limit.over,
        weight,
        True,
        limit.max_change,
        limit.max_cumulative,
    )


def judge_limits(
    measures: Sequence[Measure], risk_discount: Floats, rounded: bool
) -> tuple[list[Violation], xr.Dataset]:
    """Return the hard limits that are broken, and the Dataset `limits` of those with periods."""
    tolerance = ROUNDING_TOLERANCE if rounded else SUM_TOLERANCE
    broken, figures = [], {}
    for measure in measures:
        broken += _across_periods(measure, tolerance)
        weight = 1.0 if measure.weight is None else measure.weight
        soft_miss, penalty = np.zeros((2, *measure.amount.shape)), np.zeros(measure.amount.shape)
        sides = (("min", measure.lower, measure.under, -1), ("max", measure.upper, measure.over, 1))
        for side, limit, price, sign in sides:
            binding = np.isfinite(limit)[:, None]
            beyond = sign * (measure.amount - weight * np.where(binding, limit[:, None], 0))
            miss = np.where(binding & (beyond > 0), beyond, 0.0)
            miss[miss <= (SUM_TOLERANCE if price < math.inf else tolerance) * measure.magnitude] = 0
            if math.isfinite(price):
                soft_miss[int(sign > 0)] = miss
                penalty += price * risk_discount[:, None] * miss
                continue
            for period in np.flatnonzero(miss.any(axis=1)):
                broken.append(_violation(measure, side, limit[period], int(period), miss[period]))
        if measure.by_period:  # a grade is NaN where there is no feed
            achieved = measure.amount / np.where(weight > 0, weight, np.nan)
            figures[measure.key] = achieved, measure.lower, measure.upper, *soft_miss, penalty
    return broken, _limits_dataset(figures)


def _limits_dataset(figures: Mapping[str, tuple[Floats, ...]]) -> xr.Dataset:
    if not figures:
        return xr.Dataset()
    dims = ("limit", "period", "scenario")
    names = ("achieved", "min", "max", "under", "over", "penalty")
    tables = [np.array(each) for each in zip(*figures.values(), strict=True)]
    _, periods, scenarios = (np.arange(1, size + 1) for size in tables[0].shape)
    coords = {"period": periods, "scenario": scenarios, "limit": np.array(list(figures), object)}
    return xr.Dataset({n: (dims[: t.ndim], t) for n, t in zip(names, tables, strict=True)}, coords)


def _across_periods(measure: Measure, tolerance: float) -> list[Violation]:
    before = measure.amount[:0] if measure.before is None else measure.before
    amount, size = np.vstack([before, measure.amount]), np.vstack([abs(before), measure.magnitude])
    found = []

    def scenario(s: int) -> str:
        return f", scenario {s + 1}" if np.ptp(amount, axis=1).any() else ""

    if (most := measure.max_change) is not None:
        change, rule = np.abs(np.diff(amount, axis=0)), f"{measure.key}.max_change"
        for t in np.flatnonzero((change > most + tolerance * (size[1:] + size[:-1])).any(axis=1)):
            s, first = int(change[t].argmax()), t + 1 - len(before)
            if first < 0:
                continue
            what = f"{change[t, s]:,.12g} from period {first} to {first + 1}{scenario(s)}"
            found.append(Violation(rule, f"{rule}: it changes by {what}, and may by {most:,.12g}"))
    if (most := measure.max_cumulative) is not None:
        total, rule = amount.sum(axis=0), f"{measure.key}.max_cumulative"
        if (total > most + tolerance * size.sum(axis=0)).any():
            what = f"{total.max():,.12g} in all{scenario(int(total.argmax()))}"
            found.append(Violation(rule, f"{rule}: {what} is above the maximum of {most:,.12g}"))
    return found


def _violation(measure: Measure, side: str, limit: float, period: int, miss: Floats) -> Violation:
    worst = int(miss.argmax())
    amount = measure.amount[period, worst]
    if measure.weight is not None:
        amount /= measure.weight[period, worst]
    where = f" in period {period + 1}" if measure.by_period else ""
    if len(miss) > 1 and np.ptp(measure.amount[period]) > 0:
        where += f", scenario {worst + 1} (the worst of {np.count_nonzero(miss)} that fail)"
    beyond = "below the minimum" if side == "min" else "above the maximum"
    rule = side_key(measure.key, side)
    return Violation(rule, f"{rule}: {amount:,.12g} is {beyond} of {limit:,.12g}{where}")
