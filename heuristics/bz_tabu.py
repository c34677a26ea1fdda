"""`bz-round` and `bz-tabu`: the methods of Brika, Gamache and Dimitrakopoulos (2018)."""

import math

from mineopt.heuristics.auto.repair import repair
from mineopt.heuristics.local_search.descent import rounding_heuristic
from mineopt.heuristics.local_search.tabu import tabu_search
from mineopt.heuristics.rounding.roundings import simple_rounding, toposort
from mineopt.heuristics.search.incumbent import Search
from mineopt.heuristics.search.pipeline import Strategy
from mineopt.runtime.arrays import Ints


def bz_round(search: Search) -> Ints:
    """RH from the simple rounding and from TopoSort. Returns the better, feasible if possible.

    The paper starts from the simple rounding alone, but has no hard capacities; under those,
    TopoSort is far better.
    """
    lp = search.lp
    rounded = [
        rounding_heuristic(lp, start(lp), search.run.clock) for start in (simple_rounding, toposort)
    ]
    values = [search.submit(schedule, "rounding") for schedule in rounded]
    if max(values) > -math.inf:
        return rounded[values.index(max(values))]
    repair(search)
    return search.incumbent


def bz_tabu(search: Search) -> None:
    """`bz_round`, then the tabu search."""
    schedule = bz_round(search)
    if search.feasible and not search.over:
        search.submit(
            tabu_search(search.lp.fitted_to(schedule), schedule, search.run), "tabu search"
        )


BZ_ROUND = Strategy(bz_round, lp_share=0.9)
BZ_TABU = Strategy(bz_tabu, lp_share=0.7)
