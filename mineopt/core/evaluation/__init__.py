"""The independent evaluator: scores any schedule from the data alone, in plain NumPy.

It shares no code with the array problem, the Pyomo models or the searches, so that it can catch
their mistakes. Every reported objective comes from here.
"""

import numpy as np

from mineopt.core.evaluation.attributes import attribute_measures
from mineopt.core.evaluation.findings import Evaluation, Violation, worth
from mineopt.core.evaluation.instance import instance_accounts
from mineopt.core.evaluation.limits import judge_limits, targets
from mineopt.core.evaluation.sequence import sequence_violations
from mineopt.core.evaluation.study import study_accounts
from mineopt.core.evaluation.tracked import tracked_violations
from mineopt.core.mine import Mine
from mineopt.core.schedule import Shares
from mineopt.core.study import Study

__all__ = ["Evaluation", "Violation", "evaluate", "worth"]


def evaluate(mine: Mine, shares: Shares) -> Evaluation:
    """Score a schedule under the mine's policy, and list what it violates."""
    violations = sequence_violations(mine, shares)
    if isinstance(mine, Study):
        production, measures, linear_npv = study_accounts(mine, shares)
        violations += tracked_violations(mine, shares) if mine.policy.piles == "tracked" else []
    else:
        production, measures, linear_npv = instance_accounts(mine, shares)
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
