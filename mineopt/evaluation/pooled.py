"""Piles that take a plant's overflow: what really passes through them, and the linear estimate."""

import numpy as np
from scipy import sparse

from mineopt.evaluation.loads import TONNES, block_loads, total_loads
from mineopt.evaluation.piles import PileFlows
from mineopt.evaluation.tally import in_scenario
from mineopt.evaluation.worth import unit_worth
from mineopt.mine.blocks import piled_in
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats

LP_TOLERANCE = 1e-10
"""The tightest tolerance that SciPy's HiGHS takes."""


def pooled_flows(mine: Mine, shares: Shares, mined: Floats) -> PileFlows:
    """Follow the piles: the poorest excess tonnes go in, and spare capacity draws the mix."""
    stocked, reclaimed, held = np.zeros((3, *mined.shape))
    worth = unit_worth(mine)
    for name in mine.piles:
        d = list(mine.destinations).index(name)
        surplus = mined[:, d, :, TONNES] - _capacity(mine, name)[:, None]
        for s in range(mine.n_scenarios):
            sent = in_scenario(shares, s)
            sent = sent.only(sent.destination == d)
            loads = block_loads(mine, sent.block, sent.destination, s) * sent.fraction[:, None]
            stock = opening_load(mine, name, s)
            for t, over in enumerate(surplus[:, s]):
                if over > 0:
                    now = loads[sent.period == t]
                    stocked[t, d, s] = _poorest(now, worth[t, d, s], over) @ now
                elif stock[TONNES] > 0:
                    reclaimed[t, d, s] = stock * min(1, -over / stock[TONNES])
                stock = held[t, d, s] = stock + stocked[t, d, s] - reclaimed[t, d, s]
    return PileFlows(
        np.where(stocked == mined, 0, mined - stocked) + reclaimed, stocked, reclaimed, held
    )


def linear_pile_cash(mine: Mine, mined: Floats, flows: PileFlows) -> float:
    """Return what the best use of the piles adds to the expected NPV, at their assumed grade.

    A pile that the schedule overfills is given the room that it needs.
    """
    total = 0.0
    for name, pile in mine.piles.items():
        d = list(mine.destinations).index(name)
        if mine.pile_values is None:
            mixes = np.array([mean_tonne(mine, d, s) for s in range(mine.n_scenarios)])
            tonne = np.einsum("sp,tsp->st", mixes, unit_worth(mine)[:, d])
        else:
            tonne = mine.pile_values[..., d].T
        gains = np.array([-tonne - pile.cost, tonne - pile.reclaim_cost])
        feed = mined[:, d, :, TONNES].T
        room = np.inf if pile.capacity is None else pile.capacity
        stock = mine.opening(name), np.maximum(room, flows.held[:, d, :, TONNES].T)
        total += _best_flows(gains * mine.discount, feed, _capacity(mine, name) - feed, stock)
    return total / mine.n_scenarios


def _best_flows(gains: Floats, feed: Floats, spare: Floats, stock: tuple[Floats, Floats]) -> float:
    """Solve the LP over tonnes in, out and held. Each array ends in scenarios x periods."""
    from scipy.optimize import linprog

    initial, room = stock
    mass, money = max(feed.max(), initial.max()) or 1.0, np.abs(gains).max() or 1.0
    same = sparse.eye_array(feed.size, format="csr")
    before = sparse.kron(sparse.eye_array(len(feed)), sparse.eye_array(feed.shape[1], k=-1))
    opening = np.zeros_like(feed)
    opening[:, 0] = initial
    limited = np.isfinite(spare).ravel()
    most = np.concatenate([feed, np.full_like(feed, np.inf), room], axis=None) / mass
    found = linprog(
        -np.concatenate([gains, np.zeros_like(feed)], axis=None) / money,
        A_ub=sparse.hstack([-same, same, 0 * same], format="csr")[limited],
        b_ub=spare.ravel()[limited] / mass,
        A_eq=sparse.hstack([-same, same, same - before]),
        b_eq=opening.ravel() / mass,
        bounds=np.column_stack([np.zeros_like(most), most]),
        options={
            "primal_feasibility_tolerance": LP_TOLERANCE,
            "dual_feasibility_tolerance": LP_TOLERANCE,
        },
    )
    return float(-found.fun * mass * money)


def _capacity(mine: Mine, plant: str) -> Floats:
    limit = mine.destinations[plant].tonnes
    return limit.upper(mine.n_periods) if limit else np.full(mine.n_periods, np.inf)


def mean_tonne(mine: Mine, destination: int, scenario: int) -> Floats:
    """Return a tonne of the mix of all blocks that are bound for a plant, mined or not."""
    mine = mine.original
    bound = np.flatnonzero(mine.routes[:, scenario, destination])
    load: Floats = block_loads(mine, bound, np.full_like(bound, destination), scenario).sum(axis=0)
    if load[TONNES] > 0:
        load /= load[TONNES]
        return load
    return np.where(np.arange(len(load)) == TONNES, 1.0, 0.0)


def opening_load(mine: Mine, plant: str, scenario: int) -> Floats:
    """Return what is on a pile at first. Tonnes of unknown grade count as the mean mix."""
    d, piled = list(mine.destinations).index(plant), piled_in(mine.blocks)
    known = np.flatnonzero(piled & mine.routes[:, scenario, d] & (mine.opening_stock is None))
    load: Floats = block_loads(mine, known, np.full_like(known, d), scenario).sum(axis=0)
    unknown = max(mine.opening(plant)[scenario] - load[TONNES], 0)
    return load + unknown * mean_tonne(mine, d, scenario) if unknown else load


def pooled_shares(mine: Mine, shares: Shares, plant: str, periods: int) -> tuple[Floats, Floats]:
    """Return each block's share on a pile after so many periods, and the opening tonnes'."""
    d, worth = list(mine.destinations).index(plant), unit_worth(mine)
    flows = pooled_flows(mine, shares, total_loads(mine, shares))
    held = 1.0 * (piled_in(mine.blocks)[:, None] & mine.routes[..., d])
    opening = np.ones(mine.n_scenarios)
    for s, t in np.ndindex(mine.n_scenarios, periods):
        stocked, reclaimed, left = (part[t, d, s, TONNES] for part in flows[1:])
        if stocked > 0:
            blocks = shares.block[(shares.period == t) & (shares.destination[:, s] == d)]
            loads = block_loads(mine, blocks, np.full_like(blocks, d), s)
            held[blocks, s] = _poorest(loads, worth[t, d, s], stocked)
        elif reclaimed > 0:
            held[:, s] *= left / (left + reclaimed)
            opening[s] *= left / (left + reclaimed)
    return held, opening


def _poorest(loads: Floats, worth: Floats, tonnes: float) -> Floats:
    """Return the share of each load that is among the poorest so many tonnes."""
    heavy, share = np.flatnonzero(loads[:, TONNES] > 0), np.zeros(len(loads))
    order = heavy[np.argsort(loads[heavy] @ worth / loads[heavy, TONNES], kind="stable")]
    mass = loads[order, TONNES]
    share[order] = np.clip((tonnes - (mass.cumsum() - mass)) / mass, 0, 1)
    return share
