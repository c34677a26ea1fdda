"""The parts of a model that follow from the study's limits and cash, which rules can change.

They are the big-M of a tracked pile, the upper bound on the value at risk, and the ceiling on
prohibitive losses. A model under rules is built again without those that no longer follow.
"""

import math
from typing import Any

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.models.prohibitive import loss_ceiling
from mineopt.models.rules.changes import Changes


def has_derived_parts(mine: Mine) -> bool:
    return _has_implied_bounds(mine) or math.isfinite(loss_ceiling(mine))


def without_outdated_parts(mine: Mine, changes: Changes, model: Any) -> Mine:
    """Return the mine as it must be modelled under rules that make these changes."""
    column = changes.column.get(id(model.component("value_at_risk")))
    if _has_implied_bounds(mine) and (
        changes.loosened or (column is not None and changes.differs[column])
    ):
        mine = mine.altered(implied_bounds=False)
    # A loss at the ceiling must outweigh the deposit's own gains, and all that the rules may add.
    if (ceiling := loss_ceiling(mine)) < math.inf and not _stake(
        changes
    ) < ceiling * mine.discount.min() / 2:
        mine = mine.altered(exact_losses=True)
    return mine


def _has_implied_bounds(mine: Mine) -> bool:
    counts = mine.settings.stockpiles if mine.policy.piles == "tracked" else None
    counted = counts and (counts.max_open or counts.max_total)
    return mine.implied_bounds and bool(counted or mine.settings.risk)


def _stake(changes: Changes) -> float:
    """Return the most by which the rules' change of the objective can differ between schedules."""
    before, after = changes.before.program, changes.after.program
    changed = np.flatnonzero(before.value != after.value)
    spans = np.maximum(after.upper - after.lower, before.upper - before.lower)[changed]
    return float(np.abs(after.value - before.value)[changed] @ spans)
