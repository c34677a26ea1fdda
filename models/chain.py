"""The chain of options that every block shares."""

import numpy as np

from mineopt.core.mine import Mine
from mineopt.core.problem import Options
from mineopt.core.settings import Stockpiles
from mineopt.core.study import Study


def chain_of(mine: Mine) -> Options:
    """For each mining period the direct destinations, then each later period and plant."""
    periods, places = mine.n_periods, range(len(mine.destinations))
    plants, oldest, stays = [], 0, None
    if isinstance(mine, Study) and mine.policy.piles == "tracked":
        limits = mine.settings.stockpiles or Stockpiles()
        oldest = periods if limits.max_age is None else limits.max_age
        stays = mine.stays
        if 0 not in (limits.max_open, limits.max_total):
            plants = [d for d, name in enumerate(mine.destinations) if name in mine.piles]
    options = [
        (mined, d, processed)
        for mined in range(periods)
        for processed in range(mined, min(mined + oldest + 1, periods))
        for d in (places if processed == mined else plants)
        if processed == mined or stays is None or (mined, d, processed) in stays
    ]
    return Options(*np.array(options, dtype=np.int64).T.copy())
