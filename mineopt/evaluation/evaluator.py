"""Putting a schedule's production, cash, penalties and violations together."""

import numpy as np
import xarray as xr

from mineopt.evaluation.accounts import accounts
from mineopt.evaluation.finance import Ledger, other_costs, worst_mean
from mineopt.evaluation.findings import Evaluation, scenario_npv
from mineopt.evaluation.limits import judge_limits
from mineopt.evaluation.purchases import with_purchases
from mineopt.evaluation.resources import attribute_measures, resource_accounts
from mineopt.evaluation.sequence import WHOLE, sequence_violations
from mineopt.evaluation.tally import FLOW
from mineopt.evaluation.tracked import tracked_violations
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats

SECONDS_A_VALUE = 3e-7
"""About how long one block takes to score in one scenario."""


def evaluate(mine: Mine, shares: Shares, purchases: Floats | None = None) -> Evaluation:
    """Score a schedule under the mine's policy, and list what it violates.

    Without `purchases`, over investments x periods, it takes the best ones for the schedule.
    """
    shares = as_scored(shares)
    violations = sequence_violations(mine, shares)
    violations += tracked_violations(mine, shares) if mine.policy.piles == "tracked" else []
    variables, measures, linear_npv, flows, wrong_shares = accounts(mine, shares)
    resources = resource_accounts(mine, shares)
    variables |= resources.production
    measures += resources.measures
    if attributes := attribute_measures(mine, shares):
        variables["total"] = ("attribute", "period", "scenario"), [a.amount for a in attributes]
        variables["attribute"] = np.array([a.key.removeprefix("limits.") for a in attributes], "O")
    rounded = (mine.splits and shares.splits) or bool(mine.flowsheet.shared)
    measures = [
        each._replace(before=mine.past_levels.get(each.key)) for each in measures + attributes
    ]
    ledger = Ledger.of(mine, shares, variables["cash"][1].sum(axis=1), flows)
    purchases, measures = with_purchases(mine, measures, ledger, purchases)
    broken, limits = judge_limits(measures, mine.risk_discount, rounded)
    discounted = variables["cash"][1] * mine.discount[:, None, None]
    variables["discounted_cash"] = FLOW, discounted
    production = xr.Dataset(variables | other_costs(ledger, purchases))
    by_scenario = scenario_npv(production)
    value = npv = float(by_scenario.mean())
    penalty = float(limits["penalty"].values.mean(axis=-1).sum()) if limits else 0.0
    if linear_npv is not None:
        value += linear_npv - float(discounted.mean(axis=-1).sum())
    if risk := mine.settings.risk:
        production["cvar"] = cvar = worst_mean(by_scenario, risk.level)
        value += risk.weight * (cvar - npv)
    return Evaluation(
        objective=value - penalty,
        npv=npv,
        penalty=penalty,
        violations=(*violations, *wrong_shares, *broken),
        production=production,
        limits=limits,
        flows=flows,
    )


def as_scored(shares: Shares) -> Shares:
    """Make rounded fractions sum to 1, so that no schedule gains by its rounding."""
    return shares.normalised(WHOLE) if shares.splits else shares


def scoring_seconds(mine: Mine) -> float:
    """Estimate how long `evaluate` takes, for a method that must keep time back for it."""
    return SECONDS_A_VALUE * mine.n_blocks * mine.n_scenarios
