"""Schedules to start from, by dives on the LP."""

from dataclasses import replace

import numpy as np

from mineopt.decomposition.bz.diving import Dive
from mineopt.decomposition.bz.integers import has_integers, with_integers_at
from mineopt.heuristics.operators.roundings import proportional_rounding
from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import BackendError
from mineopt.runtime.warnings import warn


def dived_starts(
    search: Search, count: int, clock: Clock, towards: Ints | None = None
) -> list[Ints]:
    """From those of `count` dives that do not fail. The first heads `towards` a schedule."""
    problem, relaxed = search.problem, search.solution
    assert relaxed
    if has_integers(problem):
        problem = with_integers_at(problem, relaxed.columns)
    search.run.progress.report("diving")
    run, rngs = replace(search.run, clock=clock, threads=1), search.rng.spawn(count)

    def dive(number: int) -> Ints | None:
        rng: np.random.Generator = rngs[number]
        try:
            diver = Dive(problem, search.backend.twin(), run, relaxed)
            solution = diver.descend(rng, None if number else towards)
        except BackendError as error:
            warn("gave up a dive: %s", error)
            return None
        if solution is None:
            return None
        return proportional_rounding(search.lp.towards(solution), rng)

    return [start for start in search.run.map(dive, range(count)) if start is not None]
