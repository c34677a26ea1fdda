"""Designing pushbacks.

A pushback is a stretch of the mine's life. So a design is a schedule with one long period for each,
under the mine's own capacities, discounting and width. Several ways of cutting the life are tried,
and each is judged by the schedule that its pushbacks allow.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from mineopt.evaluation.evaluator import evaluate
from mineopt.evaluation.findings import worth
from mineopt.heuristics.portfolio.method import Auto
from mineopt.heuristics.portfolio.pipeline import search_mine
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.heuristics.ultimate_pit import pit_within_windows
from mineopt.mine.excerpts import mean_scenario, regrouped
from mineopt.mine.geometry.pieces import in_one_piece
from mineopt.mine.minability import geometry_keys, in_phases, widths, without_geometry
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import at_mean_prices
from mineopt.mine.resources import AttributeLimit
from mineopt.mine.settings.limits import Limit
from mineopt.runtime.arrays import Ints
from mineopt.runtime.ceilings import MOST_PERIODS
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError
from mineopt.runtime.run import Run

log = logging.getLogger(__name__)

GROWTHS = (1.35, 1.0, 1.8)
"""By how much each pushback outlasts the one before. A small first one reaches ore sooner."""
LIFE_SHARE, DESIGN_SHARE = 0.2, 0.7
"""The shares of the time left for the LP that gives the mine's life, and for each design."""
LIFE_GAP = 5e-3
NOMINAL_RATE = 0.1
"""The discount for each pushback, where the mine has none of its own to put them in order."""
JUDGING_EFFORT = 0.1


def design_pushbacks(job: Job, count: int) -> tuple[Ints, float | None]:
    """Return each block's phase from 1, or 0, and the value of any schedule found under them.

    The job's formulation has one destination for each block.
    """
    mine, run = job.mine, job.run
    rules = [key for key in geometry_keys(mine) if key in ("mining.sinking_rate", "blocks.phase")]
    plain = without_geometry(mine, rules).without_planning()
    plain = _with_protection(at_mean_prices(plain, "phases"))
    pacing = _stage(job._replace(mine=plain), run.share(LIFE_SHARE), "life")
    timed, life = _with_a_pace(pacing, count)
    best: Ints = np.zeros(mine.n_blocks, np.int32)
    most = -math.inf
    for number, growth in enumerate(GROWTHS[: 1 if count == 1 or timed is not plain else None]):
        attempt = run.share(1 / (len(GROWTHS) - number) if count > 1 and timed is plain else 1)
        edges = np.append(0, np.cumsum(growth ** np.arange(count)))
        designing = _stage(job, attempt.share(DESIGN_SHARE), f"design {number + 1}")
        phase, value = _designed(designing, regrouped(timed, life * edges / edges[-1])), -math.inf
        if timed is plain and phase.any():
            value = _judged(_stage(job, attempt, f"schedule {number + 1}"), phase)
        if value > most or not best.any():
            best, most = phase, value
    return best, most if most > -math.inf else None


def _with_protection(mine: Mine) -> Mine:
    """Drop the mine's windows, but for protected ground, which alone holds for a design."""
    never = MOST_PERIODS * (mine.precedence.release >= mine.n_periods)
    blocks = mine.blocks.drop_vars(["earliest", "latest"], errors="ignore")
    precedence = mine.precedence.untimed().without(never < 0, never)
    return mine.altered(blocks=blocks, precedence=precedence)


def _with_a_pace(job: Job, count: int) -> tuple[Mine, float]:
    """Return the mine, and for how many periods its LP mines.

    One with no discounting or no capacity gets a period for each pushback, of equal size.
    """
    mine = without_geometry(job.mine, geometry_keys(job.mine))
    if mine.settings.discount_rate and mine.n_periods > 1:
        reduced = Reduced.of(job._replace(mine=mine))
        relaxed = reduced.relax(job._replace(run=replace(job.run, gap=LIFE_GAP)), 1).solution
        period = reduced.problem.assignments.period
        mined = np.bincount(period, relaxed.shares().sum(axis=0)) if relaxed else np.zeros(1)
        if len(busy := np.flatnonzero(mined >= 1)) > 1:
            return job.mine, float(busy[-1] + 1)
    log.info("The mine has no pace of its own, so the pushbacks are of about equal size")
    values = mine.best_routing()[0]
    inside = pit_within_windows(mine.with_settings(periods=1), values, Clock()).inside
    assert inside is not None
    weight = mine.tonnes if "tonnes" in mine.blocks else np.ones(mine.tonnes.shape)
    most = weight[inside].sum(axis=0).max() / count + weight.max()
    size = AttributeLimit("limits.size", weight, Limit(max=float(most)))
    bare = job.mine.altered(
        settings=job.mine.settings.with_targets(lambda *_: None),
        resources=(),
        attribute_limits=(size,),
    )
    paced = bare.with_settings(periods=count, period_length=1.0, discount_rate=NOMINAL_RATE)
    return paced, float(count)


def _stage(job: Job, run: Run, name: str) -> Job:
    """Return the job for one stage, whose values are another problem's and are not shown."""
    return job._replace(run=run.as_stage(name))


def _designed(job: Job, mine: Mine) -> Ints:
    job = job._replace(mine=mean_scenario(mine), run=replace(job.run, gap=LIFE_GAP))
    shares = search_mine(job, Auto().strategy).shares
    phase = np.zeros(mine.n_blocks, np.int32)
    phase[shares.block] = shares.period + 1
    for _, span, own in mine.deposits:
        whole = in_one_piece(own, phase[span])
        phase[span] = np.searchsorted(np.union1d(0, whole), whole)
    return phase


def _judged(job: Job, phase: Ints) -> float:
    mine = without_geometry(job.mine, [rule.key for rule in widths(job.mine)])
    mine = in_phases(mine, phase)
    try:
        judging = job._replace(mine=mine, run=replace(job.run, effort=JUDGING_EFFORT))
        found = search_mine(judging, Auto().strategy)
    except InfeasibleError:
        return -math.inf
    return worth(evaluate(mine, found.shares))
