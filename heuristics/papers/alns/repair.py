"""The repair operators R1 to R7 (section 4.3). Each takes the removed blocks in random order."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from mineopt.decomposition.benders.routing import optimise, relax
from mineopt.heuristics.operators.rerouting import MIP_GAP
from mineopt.heuristics.papers.alns import insertion
from mineopt.heuristics.papers.alns.plan import Operator, Plan
from mineopt.problem.two_stage import Routing
from mineopt.runtime.arrays import Ints

CALL = 3e4
"""The work of setting up one routing, in array elements."""
SOLVER_CALL = 3e6
"""The work of one call to the backend."""
MIP_PASSES, VARIABLES_A_CALL = 30, 20
"""The passes over a routing for its MIP, and the variables that double the solver's work."""


def random_repair(plan: Plan, rng: Generator) -> None:
    """Give each block any feasible period and admissible destinations (R1)."""
    blocks = _shuffled(plan, rng, 1)
    draws = rng.random((len(blocks), plan.choices.shape[1] + 1))
    insertion.insert_at_random(*plan.parts, blocks, draws)


def greedy_repair(plan: Plan, rng: Generator) -> None:
    """Give each block the period and the destinations that add most to the objective (R2)."""
    insertion.insert_greedily(*plan.parts, _shuffled(plan, rng, 3))


def capacity_cautious_repair(plan: Plan, rng: Generator) -> None:
    """Give each block the period and destinations whose capacities are least used (R3)."""
    insertion.insert_cautiously(*plan.parts, _shuffled(plan, rng, 3), plan.tonnage_rows[1])


def partial_flow_repair(plan: Plan, rng: Generator) -> None:
    """Draw the periods, and route the removed blocks by the minimum-cost flow (R4)."""
    _repair_by_routing(plan, rng, by_flow, whole_periods=False)


def full_flow_repair(plan: Plan, rng: Generator) -> None:
    """Draw the periods, and route all blocks of each changed period by the flow (R5)."""
    _repair_by_routing(plan, rng, by_flow, whole_periods=True)


def partial_mip_repair(plan: Plan, rng: Generator) -> None:
    """Draw the periods, and route the removed blocks by a MIP (R6)."""
    _repair_by_routing(plan, rng, by_mip, whole_periods=False)


def full_mip_repair(plan: Plan, rng: Generator) -> None:
    """Draw the periods, and route all blocks of each changed period by a MIP (R7)."""
    _repair_by_routing(plan, rng, by_mip, whole_periods=True)


REPAIR: dict[str, Operator] = {
    "R1": random_repair,
    "R2": greedy_repair,
    "R3": capacity_cautious_repair,
    "R4": partial_flow_repair,
    "R5": full_flow_repair,
    "R6": partial_mip_repair,
    "R7": full_mip_repair,
}


EXPECTED_COSTS = {"R4": 5.0, "R5": 50.0, "R6": 200.0, "R7": 2000.0}
"""About how many times a greedy repair's work each of these repairs takes."""


def by_flow(plan: Plan, routing: Routing) -> Ints:
    """Send each block where the LP sends most of it (MCFP, section 3.2)."""
    plan.work += CALL + 3 * routing.value.size + (0 if routing.is_flow else SOLVER_CALL)
    destination: Ints = relax(routing, plan.backend)[0].argmax(axis=1)
    return destination


def by_mip(plan: Plan, routing: Routing) -> Ints:
    destination, variables = optimise(routing, plan.backend, plan.clock, MIP_GAP)
    calls = bool(variables) + variables / VARIABLES_A_CALL
    plan.work += 3 * CALL + MIP_PASSES * routing.value.size + SOLVER_CALL * calls
    return destination


def _shuffled(plan: Plan, rng: Generator, passes: int) -> Ints:
    blocks = rng.permutation(plan.removed)
    plan.work += passes * len(blocks) * plan.two_stage.stage.value[0].size
    return blocks


def _repair_by_routing(
    plan: Plan, rng: Generator, method: Callable[[Plan, Routing], Ints], whole_periods: bool
) -> None:
    blocks = plan.removed
    left = plan.last_period[blocks]
    random_repair(plan, rng)
    periods = np.union1d(plan.period[blocks], left if whole_periods else []).astype(int)
    for number, period in enumerate(rng.permutation(periods[periods < plan.n_periods])):
        whole = whole_periods and number < plan.most_rerouted
        among = np.arange(plan.n_blocks) if whole else blocks
        members = among[plan.period[among] == period]
        if len(members):
            plan.reroute(period, members, partial(method, plan))
