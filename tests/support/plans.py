"""Two-stage problems, and plans on them."""

import numpy as np

from mineopt.backends import open_backend
from mineopt.evaluation import evaluate
from mineopt.heuristics.papers.alns.plan import Plan
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.mine.shares import Shares
from mineopt.models.registry import FORMULATIONS
from mineopt.problem.schedule import Schedule
from mineopt.runtime.clock import Clock

SMSC = FORMULATIONS["smsc"]


def two_stage_of(study):
    return SMSC.arrays(SMSC.prepare(study))


def plan_of(study, periods=None, destinations=0):
    """By default it mines nothing. Periods and destinations count from 0."""
    period = np.full(study.n_blocks, study.n_periods if periods is None else periods)
    places = np.full((study.n_blocks, study.n_scenarios), np.reshape(destinations, (-1, 1)))
    schedule = Schedule(period, places)
    lp = LpSolution.of(two_stage_of(study), None)
    plan = Plan(SMSC.prepare(study), lp, schedule, open_backend("highs"), Clock())
    plan.dumps[:] = [name == "waste" for name in study.destinations]
    return plan


def score(study, schedule):
    period = np.where(schedule.assignment < study.n_periods, schedule.assignment, -1)
    return evaluate(SMSC.prepare(study), Shares.whole(period, schedule.destination.astype(int)))
