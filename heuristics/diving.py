"""Schedules to start from, by dives on the LP."""

import logging
from dataclasses import replace

import numpy as np

from mineopt.core.clock import Clock
from mineopt.core.errors import BackendError
from mineopt.core.types import Ints
from mineopt.decomposition.diving import Dive
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.rounding import proportional_rounding
from mineopt.heuristics.search import Search

log = logging.getLogger(__name__)


def dived_starts(
    search: Search, count: int, clock: Clock, towards: Ints | None = None
) -> list[Ints]:
    """From those of `count` dives that do not fail. The first heads `towards` a schedule."""
    problem, relaxed, own = search.whole, search.relaxed, search.guide
    assert problem
    assert relaxed
    search.run.progress.report("diving")
    run, rngs = replace(search.run, clock=clock, threads=1), search.rng.spawn(count)

    def dive(number: int) -> Ints | None:
        rng: np.random.Generator = rngs[number]
        try:
            diver = Dive(problem, search.backend.twin(), run, relaxed)
            solution = diver.descend(rng, None if number else towards)
        except BackendError as error:
            log.warning("gave up a dive: %s", error)
            return None
        if solution is None:
            return None
        return proportional_rounding(Guide(own.problem, solution.shares(), own.duals), rng)

    return [start for start in search.run.map(dive, range(count)) if start is not None]
