"""The cut-off that a schedule follows at each destination, read from its marginal block."""

from typing import Any

import numpy as np
import xarray as xr

from mineopt.evaluation.tally import FLOW, in_scenario
from mineopt.mine.blocks import gone_in, ready_values
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Bools, Floats

SLIVER = 1e-3
"""A cut-off may rise past so small a share of a destination's tonnes."""


def marginal_cut_offs(mine: Mine, shares: Shares, production: xr.Dataset) -> dict[str, Any]:
    """Return each cut-off as a net smelter return, and as an equivalent grade of the main element.

    Where a block has one destination for all scenarios, both are means over the scenarios.
    """
    main = _main_element(mine, production)
    plants = [
        d
        for d, (name, place) in enumerate(mine.destinations.items())
        if not place.is_dump and ready_values(mine.settings, mine.blocks, name) is None
    ]
    if not plants:
        return {}
    period = np.zeros(mine.n_blocks, np.int64)
    period[shares.block] = shares.process_period
    shares = shares.only(~gone_in(mine.blocks)[shares.block])
    shares = shares.only(np.argsort(shares.process_period, kind="stable"))
    ends = np.searchsorted(shares.process_period, np.arange(mine.n_periods + 1))
    is_pile = np.array([bool(place.storage) for place in mine.destinations.values()])
    whole, part = mine.net_returns(), mine.net_returns(main)
    found = np.full((2, mine.n_periods, len(is_pile), mine.n_scenarios), np.nan)
    for s in range(mine.n_scenarios) if mine.policy.by_scenario else [None]:
        columns = slice(None) if s is None else slice(s, s + 1)
        returns, of_main = (each.values(s, period=period) for each in (whole, part))
        tonnes = mine.tonnes[:, columns].mean(axis=1)
        grade = mine.grade(main)[:, columns].mean(axis=1) if main else np.nan * tonnes
        open_to = mine.allowed if s is None else mine.routes[:, s]
        for t in range(mine.n_periods):
            now = in_scenario(shares.only(np.arange(ends[t], ends[t + 1])), s or 0)
            own, weight = returns[now.block, now.destination], now.fraction * tonnes[now.block]
            for d in plants:
                sent, there = (now.destination == d) & (weight > 0), returns[now.block, d]
                poorer = (own < there) | (is_pile[now.destination] & ~is_pile[d])
                if sent.any():
                    at = _marginal(there, weight, sent, ~sent & poorer & open_to[now.block, d])
                    like = now.block[[at] if of_main[now.block[at], d] > 0 else sent]
                    paid = of_main[like, d].sum()
                    equivalent = there[at] * grade[like].sum() / paid if paid > 0 else np.nan
                    found[:, t, d, columns] = np.c_[[there[at], equivalent]]
    variables: dict[str, Any] = {"cut_off_nsr": (FLOW, found[0])}
    return variables | ({"cut_off_equivalent": (FLOW, found[1], {"element": main})} if main else {})


def _marginal(returns: Floats, tonnes: Floats, sent: Bools, passed_over: Bools) -> int:
    """Return the sent block whose return, as a cut-off, would misroute the fewest tonnes."""
    order = np.lexsort([sent, returns])
    lost = (tonnes * sent)[order].cumsum() - (tonnes * sent)[order]
    wrong = np.where(sent[order], lost - (tonnes * passed_over)[order].cumsum(), np.inf)
    return int(order[np.flatnonzero(wrong <= wrong.min() + SLIVER * tonnes[sent].sum())[-1]])


def _main_element(mine: Mine, production: xr.Dataset) -> str | None:
    """Return the element that sells for most, or None if none is sold."""
    sellers = [not place.feeds for place in mine.destinations.values()]
    metal = np.nan_to_num(production["metal"].values[:, sellers]).sum(axis=(0, 1, 2))
    prices: dict[str, Any] = {name: each.price for name, each in mine.settings.elements.items()}
    prices |= mine.price_paths
    sales = {name: sold * np.mean(prices[name]) for name, sold in zip(prices, metal, strict=True)}
    return max(sales, key=sales.__getitem__) if max(sales.values()) > 0 else None
