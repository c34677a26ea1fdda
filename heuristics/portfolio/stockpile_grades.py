"""The iterated stockpile grade (section 2 of the paper)."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from mineopt.evaluation.loads import CONTENT, READY, TONNES, total_loads
from mineopt.evaluation.pooled import mean_tonne, pooled_flows
from mineopt.evaluation.worth import unit_worth
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.mine import Mine
from mineopt.mine.settings import Count, Number, Section
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats
from mineopt.runtime.progress import Progress

log = logging.getLogger(__name__)

MOST_SHARING = 3
"""The time left is split among at most so many grades, as they often converge sooner."""


class GradeOptions(Section):
    iterations: Count = 1
    """The most stockpile grades to try. One is the single approximation of appendix A."""
    tolerance: Annotated[Number, Field(ge=0)] = 0.1


def iterate_grades(
    job: Job, solve: Callable[[Job, float], Found], iterations: int, tolerance: float
) -> Found:
    """Solve, give each pile the grades that the schedule puts through it, and solve again.

    `solve` takes a job and the share of its time to use. Of the schedules found, the one with the
    best realised value is returned, with the mine at the grades that it was solved for.
    """
    mine = job.mine.altered(pile_values=job.mine.assumed_pile_values())
    if iterations == 1 or not mine.piles:
        return solve(job._replace(mine=mine), 1.0)._replace(mine=mine)

    mix, start, outer = _first_mix(mine), job.start, job.run.progress
    best, best_value = None, -math.inf
    for number in range(iterations):
        # Objectives and bounds at different grades do not compare, so none is shown.
        progress = Progress(
            job.run.clock, lambda u: outer.report(u.stage, u.detail), None if number else outer
        )
        each = job._replace(mine=mine, start=start, run=replace(job.run, progress=progress))
        found = solve(each, 1 / min(iterations - number, MOST_SHARING))._replace(mine=mine)
        evaluation = job.formulation.evaluate(mine, found.shares)
        value = evaluation.npv - evaluation.penalty if evaluation.feasible else -math.inf
        if best is None or value > best_value:
            best, best_value = found, value
        mix, change = _next_mix(mine, found.shares, mix)
        log.info(
            "Stockpile grade %d: realised NPV %s; the grades were off by %.1f%%",
            number + 1,
            f"{evaluation.npv:,.0f}",
            100 * change,
        )
        if change <= tolerance or job.run.clock.expired or not evaluation.feasible:
            break
        values = np.einsum("tdsp,tdsp->tsd", mix, unit_worth(mine))
        mine, start = mine.altered(pile_values=values), found.shares
    assert best
    return best


def _first_mix(mine: Mine) -> Floats:
    """Return a tonne of each pile as a load, over periods x destinations x scenarios x parts."""
    places, scenarios = range(len(mine.destinations)), range(mine.n_scenarios)
    mix = [[mean_tonne(mine, d, s) for s in scenarios] for d in places]
    return np.tile(mix, (mine.n_periods, 1, 1, 1))


def _next_mix(mine: Mine, shares: Shares, mix: Floats) -> tuple[Floats, float]:
    """Return the mix of what goes on or comes off, or else waits; and how far off the old one was.

    That is the largest, over the elements, of the tonnage-weighted relative difference.
    """
    flows = pooled_flows(mine, shares, total_loads(mine, shares))
    moved = flows.stocked + flows.reclaimed
    seen = np.where(moved[..., [TONNES]] > 0, moved, flows.held)
    tonnes = seen[..., [TONNES]]
    new = np.where(tonnes > 0, seen / np.where(tonnes > 0, tonnes, 1), mix)
    compared = np.r_[TONNES, READY, np.arange(mix.shape[-1])[CONTENT]]
    off, size = (
        np.abs(moved[..., [TONNES]] * part).sum(axis=(0, 1, 2))[compared]
        for part in (new - mix, mix)
    )
    return new, float((off / np.where(size > 0, size, 1)).max())
