"""`mineopt.pit`."""

from collections.abc import Sequence

from mineopt.api.common.nested_pits import check_factors, with_nested_pits
from mineopt.api.common.options import Listener, Source, as_mine, start_run
from mineopt.api.common.results import Asked, make_result
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.ultimate_pit import find_pit
from mineopt.mine.minability import widths
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import timeless
from mineopt.results.result import Result
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import collecting


@collecting()
def pit(
    mine: Source,
    *,
    factors: Sequence[float] | None = None,
    time_limit: float | Clock | None = None,
    progress: Listener | None = None,
) -> Result:
    """Find the ultimate pit, the smallest where several tie.

    Each block counts at its most valuable destination, averaged over the scenarios. Periods,
    discounting and limits play no part. Under a `mining.bottom_width` the pit is found by a search,
    and its `bound` may be above its value.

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

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> round(mineopt.pit(study).objective)
    131048
    """
    run = start_run(time_limit, progress, threads=1)
    checked = None if factors is None else check_factors(factors)
    mine = as_mine(mine)
    prepared, asked = timeless(mine), Asked(mine, "upit", "auto", None, {})
    found = _with_a_wide_bottom(prepared, run) if widths(prepared) else find_pit(prepared, run)
    result = make_result(asked, prepared, found, run)
    return with_nested_pits(result, prepared, checked, run) if checked else result


def _with_a_wide_bottom(mine: Mine, run: Run) -> Found:
    from mineopt.backends import open_backend
    from mineopt.heuristics.auto.method import AUTO
    from mineopt.heuristics.search.job import Job
    from mineopt.heuristics.search.pipeline import search_mine
    from mineopt.models.upit import FORMULATION

    with open_backend("highs") as backend:
        found = search_mine(Job(mine, FORMULATION, backend, run.wrapping_up()), AUTO)
    has_a_pit = found.status == "time_limit" and len(found.shares.block)
    return found._replace(status="finished") if has_a_pit else found
