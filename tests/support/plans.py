"""Two-stage problems, and plans on them."""

import numpy as np

from mineopt.backends import open_backend
from mineopt.core.clock import Clock
from mineopt.core.evaluation import evaluate
from mineopt.heuristics.alns.plan import Plan
from mineopt.heuristics.routed.schedules import routed_shares
from mineopt.models import FORMULATIONS

SMSC = FORMULATIONS["smsc"]


def two_stage_of(study):
    return SMSC.two_stage(SMSC.prepare(study))


def plan_of(study, periods=None, destinations=0):
    """By default it mines nothing. Periods and destinations count from 0."""
    schedule = np.zeros((study.n_blocks, 1 + study.n_scenarios), np.uint16)
    schedule[:, 0] = study.n_periods if periods is None else periods
    schedule[:, 1:] = np.reshape(destinations, (-1, 1))
    plan = Plan(two_stage_of(study), schedule, open_backend("highs"), Clock())
    plan.dumps[:] = [name == "waste" for name in study.destinations]
    return plan


def score(study, schedule):
    return evaluate(SMSC.prepare(study), routed_shares(schedule, study.n_periods))
