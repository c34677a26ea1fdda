"""The ultimate pit, which one closure finds exactly."""

from collections.abc import Callable

import numpy as np

from mineopt.decomposition.closure.solver import Closure, ultimate_pit
from mineopt.heuristics.search.found import Found
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

PitFinder = Callable[[Precedence, Floats, Clock], Closure]


def find_pit(mine: Mine, run: Run, closure: PitFinder = ultimate_pit) -> Found:
    run.progress.report("ultimate pit")
    values, destination = mine.best_routing()
    inside, bound = closure(mine.precedence, values, run.clock)
    if inside is None:
        return Found(Shares.nothing(mine), "time_limit", bound)
    return Found(Shares.whole(inside.astype(np.int32) - 1, destination), "optimal", bound, bound)
