"""A compiled model's flowsheet, as the routes of an array problem."""

from collections.abc import Sequence

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.problem.mixing import Mixing
from mineopt.problem.problem import Problem
from mineopt.problem.routes import Routes
from mineopt.runtime.errors import InputError

MOST_ITINERARIES = 20_000


def routes_of(mine: Mine) -> Routes:
    flowsheet, mixed = mine.flowsheet, list(mine.economics.mixed)
    nodes = [(name,) for name in mine.destinations] + mixed
    sources = [source for source, _ in flowsheet.shared]
    return Routes(
        n_periods=mine.n_periods,
        n_destinations=len(mine.destinations),
        parent=[nodes.index(flowsheet.last_share(route[:-1])) for route in mixed],
        link=[flowsheet.shared.index((route[-2], route[-1])) for route in mixed],
        source=np.array([sources.index(source) for source in sources]),
        from_a_pile=np.isin(sources, flowsheet.piles),
        lots=[nodes.index(flowsheet.last_share(route)) for route in mine.lots],
    )


def refuse_too_many_itineraries(mine: Mine) -> None:
    if (count := routes_of(mine).count_itineraries()) > MOST_ITINERARIES:
        raise InputError(
            f"{mine.origin}: destinations.*.feeds: over {mine.n_periods} periods, a block has "
            f"{count:,} ways through the flowsheet, past the limit of {MOST_ITINERARIES:,}; use "
            "fewer periods, or fewer piles that feed piles"
        )


def with_mixing(
    slots: Problem, mine: Mine, shares: Sequence[tuple[tuple[str, str, int], int, float]]
) -> Problem:
    """Turn a problem whose assignments are the routes' slots into the one of traced blocks.

    `shares` has the index, the extra column and the unit of each share that the rules use.
    """
    if not mine.flowsheet.shared:
        return slots
    routes, links = routes_of(mine), mine.flowsheet.shared
    lots = np.reshape(list(mine.lots.values()), (-1, mine.n_blocks))
    columns = {
        at: ((t - 1) * len(links) + links.index((u, d)), unit) for (u, d, t), at, unit in shares
    }
    return Mixing.of(slots, routes, lots, columns).traced(slots)
