"""Putting a schedule's production, cash, penalties and violations together."""

import numpy as np

from mineopt.evaluation.accounts import accounts
from mineopt.evaluation.attributes import attribute_measures
from mineopt.evaluation.findings import Evaluation
from mineopt.evaluation.limits import judge_limits, targets
from mineopt.evaluation.resources import resource_accounts
from mineopt.evaluation.sequence import sequence_violations
from mineopt.evaluation.tracked import tracked_violations
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares

SECONDS_A_VALUE = 3e-7
"""For one block in one scenario."""


def evaluate(mine: Mine, shares: Shares) -> Evaluation:
    """Score a schedule under the mine's policy, and list what it violates."""
    violations = sequence_violations(mine, shares)
    violations += tracked_violations(mine, shares) if mine.policy.piles == "tracked" else []
    production, measures, linear_npv = accounts(mine, shares)
    resources = resource_accounts(mine, shares)
    production.update(resources.production)
    measures += resources.measures
    if own := attribute_measures(mine, shares):
        production["total"] = (("attribute", "period", "scenario"), [each.amount for each in own])
        names = [each.key.removeprefix("limits.") for each in own]
        production.coords["attribute"] = np.array(names, dtype=object)
    rounded = bool((shares.fraction != 1).any())
    broken, misses = judge_limits(measures + own, mine.risk_discount, rounded)

    discounted = production["cash"].values * mine.discount[:, None, None]
    production["discounted_cash"] = (production["cash"].dims, discounted)
    npv, penalty = float(discounted.mean(axis=-1).sum()), 0.0
    for part in (targets(measures + own), misses):
        production.update(part)
    if misses:
        penalty = float(misses["penalty"].values.mean(axis=-1).sum())
    return Evaluation(
        objective=(npv if linear_npv is None else linear_npv) - penalty,
        npv=npv,
        penalty=penalty,
        violations=(*violations, *broken),
        production=production,
    )


def scoring_seconds(mine: Mine) -> float:
    """About how long `evaluate` takes, for a method that must keep time back for it."""
    return SECONDS_A_VALUE * mine.n_blocks * mine.n_scenarios
