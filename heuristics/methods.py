"""The methods that start from BZ's LP solution."""

from collections.abc import Callable
from typing import NamedTuple

from mineopt.heuristics.auto import auto, whole_mip
from mineopt.heuristics.published import bz_round, bz_tabu
from mineopt.heuristics.search import Search


class Method(NamedTuple):
    """`bz_share` is the most of a time limit that BZ may use before `search` takes over."""

    summary: str
    search: Callable[[Search], object]
    bz_share: float
    rounds_early: bool = False


METHODS = {
    "auto": Method(
        "BZ, rounding and annealing; the exact MIP on small mines", auto, 0.6, rounds_early=True
    ),
    "bz-round": Method("BZ, then the rounding heuristic of Brika et al. (2018)", bz_round, 0.9),
    "bz-tabu": Method("bz-round, then the same paper's tabu search", bz_tabu, 0.7),
}
WHOLE_MIP = Method("BZ and rounding for a start, then the exact MIP", whole_mip, 0.5)
