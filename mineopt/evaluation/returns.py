"""What a cash flow returns: its payback and its internal rate of return (IRR)."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.runtime.arrays import Floats

REACH = 14.0
"""The logarithm of 1 + rate is sought within so far of 0, which allows a factor of a million."""


class Return(NamedTuple):
    """An IRR, or None, and a sentence on why there is none or what other rates there are."""

    rate: float | None
    note: str = ""


def initial_capital(production: xr.Dataset) -> float:
    return float(production.get("initial_capital", 0.0))


def expected_tax(production: xr.Dataset) -> float:
    """Return the present value of the tax, as the mean over the scenarios."""
    taxed = "discounted_tax" in production
    return float(production["discounted_tax"].values.sum(axis=0).mean()) if taxed else 0.0


def payback(flow: Floats, capital: float) -> Floats:
    """Return, for each column, the period from which its sum so far covers the capital, or NaN."""
    behind = flow.cumsum(axis=0) < capital
    last = np.max(behind * np.c_[1 : len(flow) + 1], axis=0)
    return np.where(behind[-1] | ~flow.any(axis=0), np.nan, last + 1.0)


def expected_payback(production: xr.Dataset) -> int | None:
    """Return the `payback` of the expected cash flow, or None if it never pays back."""
    flow = production["cash_flow"].values.mean(axis=1, keepdims=True)
    period = payback(flow, initial_capital(production))[0]
    return None if np.isnan(period) else int(period)


def rate_of_return(production: xr.Dataset) -> Return:
    """Return the IRR of the expected cash flow.

    A cost of closure often adds a second rate that is far below 0. That does not hide a sole
    positive one.
    """
    if "years" not in production:
        return Return(None, "The result has no dated cash flow.")
    flow = np.append(-initial_capital(production), production["cash_flow"].values.mean(axis=1))
    years, at = np.unique(np.append(0, production["years"].values), return_inverse=True)
    rates = [math.expm1(root) for root in _roots(np.bincount(at, flow).astype(float), years)]
    if not rates:
        return Return(None, "The cash flow has no IRR: no rate makes its NPV 0.")
    if len(rates) == 1:
        return Return(rates[0])
    positive = [rate for rate in rates if rate >= 0]
    listed = " and ".join(f"{rate:.1%}" for rate in rates)
    return Return(
        positive[0] if len(positive) == 1 else None, f"The cash flow has several IRRs: {listed}."
    )


def _roots(cash: Floats, years: Floats) -> list[float]:
    """Return each x at which the sum of cash x exp(-years x) changes its sign.

    Weighting the terms by their distance from a change of sign in `cash` removes that change. By
    Rolle's theorem, the roots of the new sum then separate those of the old.
    """
    from scipy.optimize import brentq

    years, levels = years[cash != 0], [cash[cash != 0]]
    while len(turns := np.flatnonzero(np.diff(np.sign(levels[-1])))):
        weighted = levels[-1] * (years[turns[0] : turns[0] + 2].mean() - years)
        levels.append(weighted / np.abs(weighted).max())
        if len(levels) > len(years):  # as only terms that underflow could keep this going
            break

    def value(x: float, terms: Floats) -> float:
        return float(terms @ np.exp(-years * x - (-years * x).max()))

    roots: list[float] = []
    for terms in levels[-2::-1]:
        spans = pairwise([-REACH, *roots, REACH])
        roots = [
            brentq(value, a, b, (terms,), 1e-15)
            for a, b in spans
            if np.sign(value(a, terms)) * np.sign(value(b, terms)) < 0
        ]
    return roots
