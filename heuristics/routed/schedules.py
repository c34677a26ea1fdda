"""Between `Shares` and a two-stage schedule as the searches hold it."""

import numpy as np

from mineopt.core.schedule import Shares
from mineopt.core.two_stage import TwoStage
from mineopt.core.types import Ints


def routed_shares(schedule: Ints, n_periods: int) -> Shares:
    period = np.where(schedule[:, 0] < n_periods, schedule[:, 0].astype(np.int64), -1)
    return Shares.whole(period, schedule[:, 1:].astype(np.int64))


def routed_schedule(shares: Shares, problem: TwoStage) -> Ints:
    """Blocks x (period, then each scenario's destination), as the searches hold it."""
    schedule = np.zeros((len(problem.value), 1 + problem.shape[2]), np.uint16)
    schedule[:, 0] = problem.shape[0]
    schedule[shares.block] = np.column_stack([shares.period, shares.destination])
    return schedule
