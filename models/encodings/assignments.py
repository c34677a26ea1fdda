"""The chain of assignments that every block shares, and the routes that each may take."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.mine.settings import Stockpiles
from mineopt.problem.problem import Assignments


def assignments_of(mine: Mine) -> Assignments:
    """Return the chain: for each mining period the destinations, then each stay on a pile."""
    periods, places = mine.n_periods, range(len(mine.destinations))
    plants, oldest, stays = [], 0, None
    if mine.policy.piles == "tracked":
        limits = mine.settings.stockpiles or Stockpiles()
        oldest = periods if limits.max_age is None else limits.max_age
        stays = mine.stays
        if 0 not in (limits.max_open, limits.max_total):
            plants = [d for d, name in enumerate(mine.destinations) if name in mine.piles]
    assignments = [
        (mined, d, processed)
        for mined in range(periods)
        for processed in range(mined, min(mined + oldest + 1, periods))
        for d in (places if processed == mined else plants)
        if processed == mined or stays is None or (mined, d, processed) in stays
    ]
    return Assignments(*np.array(assignments, dtype=np.int64).T.copy())


def first_stage_assignments(mine: Mine) -> Assignments:
    """Return the array problem's assignments, which under routing by scenario are the periods."""
    periods = np.arange(mine.n_periods)
    if mine.policy.by_scenario:
        return Assignments(periods, 0 * periods, periods)
    return assignments_of(mine)


def declare_routes(model: Any, mine: Mine) -> None:
    """Declare `routes` and `pile_routes`, where each block may go. No other gets a variable."""
    names = list(mine.destinations)
    model.routes = pyo.Set(
        dimen=2,
        initialize=[(block, names[d]) for block, d in np.argwhere(mine.allowed).tolist()],
        doc="The (block, destination) pairs that are allowed",
    )
    model.pile_routes = pyo.Set(
        dimen=4,
        initialize=[(b, *stay) for b, d in model.routes for stay in model.stays if stay[0] == d],
    )


def chains(mine: Mine) -> dict[int, list[tuple[str, int, int]]]:
    """List each block's assignments in order, as (destination, period mined, period processed)."""
    names = list(mine.destinations)
    chain = [
        (d, (names[d], t0 + 1, t1 + 1)) for t0, d, t1 in np.transpose(assignments_of(mine)).tolist()
    ]
    return {
        block: [assignment for d, assignment in chain if allowed[d]]
        for block, allowed in enumerate(mine.allowed.tolist())
    }


def declare_scenario_routes(model: Any, mine: Mine) -> None:
    """Declare `routes`, for a formulation that chooses the destination in each scenario."""
    names = list(mine.destinations)
    model.routes = pyo.Set(
        dimen=3,
        initialize=[(b, names[d], s + 1) for b, s, d in np.argwhere(mine.routes).tolist()],
        doc="The (block, destination, scenario) triples that are admissible",
    )


def choices(model: Any) -> dict[tuple[int, int], list[str]]:
    """Return the admissible destinations of each block and scenario."""
    found = defaultdict(list)
    for block, destination, scenario in model.routes:
        found[block, scenario].append(destination)
    return found
