"""Pooled piles as a search sees them: with no columns, and holding as little as they can.

The flows' value is then a constant, less a handling cost on each tonne above a plant's capacity,
less a holding cost on each tonne that waits. That is the best use of a pile unless its assumed
value rises faster than the discount, and otherwise falls short of it.
"""

from dataclasses import replace

import numpy as np

from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Floats


def without_flows(problem: Problem, duals: Floats) -> tuple[Problem, Floats]:
    """The problem whose balance and room rows both hold the stock, and multipliers for its rows."""
    piles, rows = problem.overflow, problem.rows
    assert piles
    feed, supply, balance, _ = piles.rows(np.array(piles[:4]))
    lower, upper, under, over, duals = np.array([*rows[:4], duals])
    over[feed] = np.maximum(piles.stocking - piles.reclaiming, 0)
    lower[supply] = -np.inf
    # With the same slope on both sides, the price is linear whatever its sign.
    lower[balance] = upper[balance] = 0
    under[balance], over[balance] = -piles.holding, piles.holding
    duals[feed] = np.clip(duals[feed], 0, over[feed])
    duals[supply] = 0
    duals[balance] = piles.holding
    needed = ~np.isin(problem.terms.row, supply)
    return replace(
        problem,
        rows=rows._replace(lower=lower, upper=upper, under=under, over=over),
        terms=problem.terms.only(needed),
    ), duals
