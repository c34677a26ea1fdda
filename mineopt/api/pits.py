"""`mineopt.pit`."""

from collections.abc import Callable, Sequence

import numpy as np

from mineopt.api.nesting import check_factors, with_nested_pits
from mineopt.api.options import Listener, Source, formulate, start_run
from mineopt.api.reporting import Asked, make_result
from mineopt.core.clock import Clock
from mineopt.core.mine import Mine, best_routing
from mineopt.core.precedence import Precedence
from mineopt.core.result import Found, Result
from mineopt.core.run import Run
from mineopt.core.schedule import Shares
from mineopt.core.types import Floats
from mineopt.decomposition.closure import Closure, ultimate_pit

PitFinder = Callable[[Precedence, Floats, Clock], Closure]


def pit(
    mine: Source,
    *,
    factors: Sequence[float] | None = None,
    time_limit: float | Clock | None = None,
    progress: Listener | None = None,
) -> Result:
    """Find the ultimate pit, the smallest where several tie.

    Each block counts at its most valuable destination, averaged over the scenarios. Periods,
    discounting and limits play no part.

    Parameters
    ----------
    mine
        A study, a MineLib instance, or the path of one.
    factors
        Revenue factors, for nested pits in the result's `pits`. They scale the prices, and any
        ready value that is a gain.
    time_limit, progress
        As for `solve`. If time runs out, the pit is empty and the status says so.

    Returns
    -------
    Result
        With the pit's value as `objective`, its size as `blocks_mined`, and period 1 for its
        blocks in `schedule`.
    """
    return pit_by(ultimate_pit, mine, start_run(time_limit, progress, threads=1), factors)


def pit_by(closure: PitFinder, mine: Source, run: Run, factors: Sequence[float] | None) -> Result:
    checked = None if factors is None else check_factors(factors)
    mine, formulation = formulate(mine, "upit")
    prepared = formulation.prepare(mine)
    result = make_result(
        Asked(mine, formulation, "auto", None, {}), prepared, find_pit(prepared, run, closure), run
    )
    return with_nested_pits(result, prepared, checked, run) if checked else result


def find_pit(mine: Mine, run: Run, closure: PitFinder = ultimate_pit) -> Found:
    run.progress.report("ultimate pit")
    values, destination = best_routing(mine)
    inside, bound = closure(mine.precedence, values, run.clock)
    if inside is None:
        return Found(Shares.nothing(mine), "time_limit", bound)
    return Found(Shares.whole(inside.astype(np.int32) - 1, destination), "optimal", bound, bound)
