"""The ultimate pit, which one closure finds exactly."""

import numpy as np

from mineopt.decomposition.closure.solver import Closure, ultimate_pit
from mineopt.heuristics.search.found import Found
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run


def find_pit(mine: Mine, run: Run) -> Found:
    run.progress.report("ultimate pit")
    values, destination = mine.best_routing()
    inside, bound = pit_within_windows(mine, values, run.clock)
    if inside is None:
        return Found(Shares.nothing(mine), "time_limit", bound)
    return Found(Shares.whole(inside.astype(np.int32) - 1, destination), "optimal", bound, bound)


def pit_within_windows(mine: Mine, values: Floats, clock: Clock) -> Closure:
    """Find the best pit of one period that has every block that is due, and none protected."""
    if not mine.precedence.timed and "latest" not in mine.blocks:
        return ultimate_pit(mine.precedence, values, clock)
    forced = mine.due == 0
    free = np.where(mine.precedence.release > 0, -np.inf, np.where(forced, 0, values))
    inside, bound = ultimate_pit(mine.precedence, free, clock)
    return Closure(None if inside is None else inside | forced, bound + float(values[forced].sum()))
