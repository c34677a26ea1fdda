"""What planners read from a plan: cash flow, payback, cut-off grades and grade-tonnage curves.

None of it is part of the objective, so a search never waits for it.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from mineopt.evaluation.marginal_blocks import marginal_cut_offs
from mineopt.evaluation.returns import initial_capital, payback
from mineopt.evaluation.tally import FLOW, from_the_ground, in_scenario
from mineopt.mine.blocks import gone_in
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats

CUT_OFFS = 41
"""The number of points on a grade-tonnage curve."""
RICHEST = 0.995
"""The quantile of the grades at which a grade-tonnage curve ends."""
SAMPLED = 100_000
"""About how many grades are sampled to find where a grade-tonnage curve ends."""


ON_IT = 1e-9
"""A grade that is this share of a step below a cut-off is taken to be on it."""


def readings(mine: Mine, shares: Shares, production: xr.Dataset) -> xr.Dataset:
    """Add cash flow, payback, cut-offs and grade-tonnage curves to the evaluator's `production`."""
    flow = production["cash"].values.sum(axis=1)
    for name in ("capital", "fixed_cost", "closure_cost", "tax"):
        flow = flow - (np.c_[production[name].values] if name in production else 0)
    flow = flow + (production["rule_cash"].values if "rule_cash" in production else 0)
    found: dict[str, Any] = {
        "cash_flow": (("period", "scenario"), flow),
        "years": ("period", mine.horizon.years(mine.settings)),
        "payback_period": ("scenario", payback(flow, initial_capital(production))),
    }
    if mine.settings.elements and "tonnes" in mine.blocks:
        found["cut_off"] = ((*FLOW, "element"), _cut_offs(mine, shares))
        found |= marginal_cut_offs(mine, shares, production)
        found |= _grade_tonnage(mine, from_the_ground(mine, shares))
        production = production.assign_coords(rock=np.array(["deposit", "mined"], dtype=object))
    return production.assign(found)


def _cut_offs(mine: Mine, shares: Shares) -> Floats:
    """Return the lowest grade that each destination is sent.

    Where a block has one destination for all scenarios, that is its mean grade over them.
    """
    grade, tonnes = mine.blocks["grade"].values, mine.tonnes
    if not mine.policy.by_scenario:
        grade, tonnes = grade.mean(axis=1, keepdims=True), tonnes.mean(axis=1, keepdims=True)
    shape = mine.n_periods, len(mine.destinations)
    lowest = np.full((*grade.shape[1:], math.prod(shape)), np.inf)
    for s, e in np.ndindex(grade.shape[1:]):
        routed = in_scenario(shares, s)
        counted = routed.fraction * tonnes[routed.block, s] > 0
        slot = routed.process_period * shape[1] + routed.destination
        np.minimum.at(lowest[s, e], slot, np.where(counted, grade[routed.block, s, e], np.inf))
    lowest = np.moveaxis(lowest, 2, 0).reshape(*shape, *grade.shape[1:])
    lowest = np.broadcast_to(lowest, (*shape, mine.n_scenarios, grade.shape[2]))
    return np.where(np.isfinite(lowest), lowest, np.nan)


def _grade_tonnage(mine: Mine, shares: Shares) -> dict[str, Any]:
    elements, there = list(mine.settings.elements), ~gone_in(mine.blocks)
    mined = np.bincount(shares.block, shares.fraction, mine.n_blocks)
    cut_offs = np.zeros((CUT_OFFS, len(elements)))
    sums = np.zeros((2, 2, CUT_OFFS, mine.n_scenarios, len(elements)))
    for e, element in enumerate(elements):
        grades = mine.grade(element)
        top = float(np.quantile(grades[:: 1 + grades.size // SAMPLED], RICHEST)) or 1.0
        step = float(f"{top / (CUT_OFFS - 1):.2g}")
        cut_offs[:, e] = step * np.arange(CUT_OFFS)
        for s in range(mine.n_scenarios):
            grade, tonnes = np.ascontiguousarray(grades[:, s]), mine.tonnes[:, s] * there
            rank = np.minimum(grade / step + ON_IT, CUT_OFFS - 1).astype(np.int64)
            for rock, mass in enumerate((tonnes, tonnes * mined)):
                for part, amounts in enumerate((mass, mass * grade)):
                    sums[part, rock, :, s, e] = np.bincount(rank, amounts, CUT_OFFS)
    tonnes, content = sums[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
    dims = ("rock", "step", "scenario", "element")
    return {
        "curve_cut_off": (("step", "element"), cut_offs),
        "tonnes_above": (dims, tonnes),
        "grade_above": (dims, content / np.where(tonnes > 0, tonnes, np.nan)),
    }
