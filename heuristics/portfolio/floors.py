"""The last check of a search's incumbent, for a loss that single moves cannot remove."""

from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.problem.problem import first_stage_of
from mineopt.runtime.arrays import Ints


def drop_losing_tail(search: Search) -> None:
    """End the mine earlier if that pays, as when its last periods strip waste and reach no ore."""
    problem, best = search.problem, search.incumbent
    taken, nothing = first_stage_of(best), problem.nothing_mined()

    def estimate(schedule: Ints) -> float:
        return search.lp.fitted_to(schedule).estimate(schedule)

    # A tail can only lose if its cash is below all the penalties and costs that it might save.
    least, shorter = min(problem.value(best), search.value), best
    for first in problem.first_assignment[-2:0:-1]:
        shorter, longer = shorter.copy(), shorter
        shorter[taken >= first] = nothing[taken >= first]
        if (shorter != longer).any() and problem.value(shorter) > least:
            best = max(best, shorter, key=estimate)
    if best is not search.incumbent:
        search.submit(best, "ending earlier")
