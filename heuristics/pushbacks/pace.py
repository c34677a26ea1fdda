"""The mine as a design sees it, and how long it lasts."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.operators.roundings import toposort
from mineopt.heuristics.operators.ultimate_pit import pit_within_windows
from mineopt.heuristics.pushbacks.judge import Judge
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.excerpts import mean_scenario
from mineopt.mine.minability import geometry_keys, keys_beyond_arcs, without_geometry
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import at_mean_prices
from mineopt.mine.resources import AttributeLimit
from mineopt.mine.settings.limits import Limit
from mineopt.runtime.arrays import Bools
from mineopt.runtime.ceilings import MOST_PERIODS
from mineopt.runtime.clock import Clock

log = logging.getLogger(__name__)

LIFE_GAP = 5e-3
NOMINAL_RATE = 0.1
"""The discount for each pushback, where the mine has none of its own to put them in order."""


class Pace(NamedTuple):
    """The mean scenario at mean prices, with its widths but without its other geometry."""

    mine: Mine
    life: float
    """For how many periods its LP mines."""
    judge: Judge
    is_own: bool
    """A mine with no discounting or no capacity gets a period of equal size for each pushback."""

    @classmethod
    def of(cls, job: Job, count: int) -> "Pace":
        mine = with_protection(at_mean_prices(job.mine.without_planning(), who=None))
        mine, due = mean_scenario(mine), job.mine.due < job.mine.n_periods
        if mine.settings.discount_rate and mine.n_periods > 1:
            judge, life = _judge(job._replace(mine=mine, run=job.run.share(2 / 3)), due)
            if life > 1:
                return cls(_unsequenced(mine), life, judge, is_own=True)
        log.info("The mine has no pace of its own, so the pushbacks are of about equal size")
        mine = _with_equal_periods(_unsequenced(mine), count)
        return cls(mine, float(count), _judge(job._replace(mine=mine), due)[0], is_own=False)


def _unsequenced(mine: Mine) -> Mine:
    return without_geometry(mine, ["mining.sinking_rate", "blocks.phase"])


def _judge(job: Job, due: Bools) -> tuple[Judge, float]:
    """Solve the LP without geometry, for the judge's routing and prices, and for the life."""
    free = job._replace(mine=without_geometry(job.mine, [*geometry_keys(job.mine), "blocks.phase"]))
    whole = free.arrays()
    reduced = Reduced.of(free, whole)
    solution = reduced.relax(free._replace(run=replace(job.run, gap=LIFE_GAP)), 1).solution
    lp, routing = LpSolution.of(reduced.problem, solution), whole.nothing_mined()
    routing.assignment[reduced.kept] = toposort(lp).assignment
    busy = np.flatnonzero(np.diff(lp.mined_by.sum(axis=0), prepend=0) >= 1)
    ruled = without_geometry(job.mine, keys_beyond_arcs(job.mine))
    return Judge(ruled, whole, routing, lp.duals, due), float(busy[-1] + 1 if len(busy) > 1 else 1)


def with_protection(mine: Mine) -> Mine:
    """Drop the mine's windows, but for protected ground, which alone holds for a design."""
    never = MOST_PERIODS * (mine.precedence.release >= mine.n_periods)
    blocks = mine.blocks.drop_vars(["earliest", "latest"], errors="ignore")
    precedence = mine.precedence.untimed().without(never < 0, never)
    return mine.altered(blocks=blocks, precedence=precedence)


def _with_equal_periods(mine: Mine, count: int) -> Mine:
    values = mine.best_routing()[0]
    inside = pit_within_windows(mine.with_settings(periods=1), values, Clock()).inside
    assert inside is not None
    weight = mine.tonnes if "tonnes" in mine.blocks else np.ones(mine.tonnes.shape)
    most = weight[inside].sum(axis=0).max() / count + weight.max()
    size = AttributeLimit("limits.size", weight, Limit(max=float(most)))
    bare = mine.altered(
        settings=mine.settings.with_targets(lambda *_: None),
        resources=(),
        attribute_limits=(size,),
    )
    return bare.with_settings(periods=count, period_length=1.0, discount_rate=NOMINAL_RATE)
