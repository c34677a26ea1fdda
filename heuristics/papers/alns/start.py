"""The fix-and-optimise start (section 3): each period's blocks, and then their destinations."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mineopt.backends import Backend
from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.kernels.layout import FAR
from mineopt.heuristics.operators.descent import local_search
from mineopt.heuristics.operators.exact import solve_exactly
from mineopt.heuristics.operators.rolling_horizon import RollingHorizon
from mineopt.heuristics.operators.roundings import proportional_rounding, toposort
from mineopt.heuristics.papers.alns import insertion
from mineopt.heuristics.papers.alns.plan import Plan
from mineopt.heuristics.papers.alns.repair import by_flow, by_mip
from mineopt.heuristics.search.lp_solution import DECIMALS, LpSolution
from mineopt.mine.graphs import Graph
from mineopt.mine.mine import Mine
from mineopt.mine.policy import Policy
from mineopt.mine.settings.rates import Key
from mineopt.mine.shares import Shares
from mineopt.models import multi_element
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InfeasibleError
from mineopt.runtime.jit import hot_kernel
from mineopt.runtime.progress import Progress
from mineopt.runtime.run import Run

MIP_GAP = 0.01
"""The gap to which the paper solves each period's MIP."""
MOST_BLOCKS = 20_000
"""With more blocks left than this, a period keeps its rounded LP solution whatever the gap."""
OVERBOOKING = 2
"""A period may take so many times its share of the time, as most end early."""


def fix_and_optimise(
    plan: Plan, rng: np.random.Generator, run: Run, extraction: str, routing: str, lp: LpSolution
) -> None:
    """Fill a plan that mines nothing."""
    if extraction == "lp":
        first = TwoStage(lp.problem, lp.duals).first_stage
        lp = LpSolution(first, lp.shares, np.zeros(first.n_rows))
        period = proportional_rounding(lp, rng).assignment
    else:
        period = _by_mip(plan, rng, run) if extraction == "mip" else _at_random(plan, rng)
    plan.remove(np.flatnonzero(period < plan.n_periods))
    for t in range(plan.n_periods):
        run.progress.report("start", f"destinations, period {t + 1} of {plan.n_periods}")
        blocks = np.flatnonzero(period == t)
        plan.windows.earliest[blocks] = plan.windows.latest[blocks] = t
        if routing == "rd":
            draws = rng.random((len(blocks), plan.choices.shape[1] + 1))
            insertion.insert_at_random(*plan.parts, blocks, draws)
            continue
        # This is what is left if time runs out.
        insertion.insert_greedily(*plan.parts, blocks)
        methods = {"mip": partial(by_mip, plan), "mcfp": partial(by_flow, plan)}
        plan.reroute(t, blocks, methods.get(routing, insertion.fewest_first))
    plan.frequency[:] = 0


def _by_mip(plan: Plan, rng: np.random.Generator, run: Run) -> Ints:
    """Solve equations (15)-(20) for one period after another."""
    horizon = RollingHorizon(_first_stage(plan.mine))
    for t in horizon:
        run.progress.report("start", f"extraction, period {t + 1} of {plan.n_periods}")
        share = min(OVERBOOKING / (plan.n_periods - t), 1)
        stage = replace(run.share(share), progress=Progress(), gap=MIP_GAP)
        problem = multi_element.FORMULATION.arrays(horizon.window())
        chosen = _one_period(problem, plan.backend, stage, rng).assignment[: horizon.rest.n_blocks]
        horizon.fix(Shares.whole(*problem.split(chosen)))
    fixed, period = horizon.shares(), np.full(plan.n_blocks, plan.n_periods)
    period[fixed.block], period[plan.mine.n_blocks :] = fixed.period, 0
    return plan.problem.precedence.delayed(period, plan.n_periods)


def _first_stage(mine: Mine) -> Mine:
    """Keep the limits on mining alone, and give each block the value of its best destinations."""
    value = np.broadcast_to(mine.best_routing()[0][:, None], mine.tonnes.shape)
    blocks = xr.Dataset(
        {"tonnes": (("block", "scenario"), mine.tonnes), "value": (("block", "scenario"), value)}
    )
    kept = [name for name in ("latest", "gone", "phase", "deposit", *"xyz") if name in mine.blocks]
    blocks = blocks.assign({name: mine.blocks[name].variable for name in kept})
    limits = tuple(each for each in mine.attribute_limits if not each.destinations)
    free = {"cost": 0.0, "depth_cost": None, "width": None, "bottom_width": None}
    bare = mine.without_planning().with_settings(destinations={}, elements={})
    changes: dict[Key, Any] = {
        (*t, k): v for t in mine.settings.tables_of("mining") for k, v in free.items()
    }
    changes |= {("deposits", name, "haulage"): {} for name in mine.settings.deposits}
    bare = bare.altered(settings=bare.settings.replaced(changes))
    return bare.altered(blocks=blocks, attribute_limits=limits, policy=Policy())


def _one_period(problem: Problem, backend: Backend, run: Run, rng: np.random.Generator) -> Schedule:
    """Choose one period's blocks. BZ's bound mostly makes the MIP solver unnecessary."""
    try:
        relaxed = solve_relaxation(problem, backend, replace(run, gap=MIP_GAP / 10))
    except InfeasibleError:  # after the choices before it; left to the search
        return problem.nothing_mined()
    lp, score = LpSolution.of(problem, relaxed.solution), partial(_score, problem)
    starts = (proportional_rounding(lp, rng), toposort(lp))
    best = max((local_search(lp, each, run.clock) for each in starts), key=score)
    violation, value = score(best)
    good = not violation and problem.within_gap(value, relaxed.bound, MIP_GAP)
    if good or problem.n_blocks > MOST_BLOCKS:
        return best
    exact = solve_exactly(problem, backend, run, None if violation else best).schedule
    return best if exact is None else max(best, exact, key=score)


def _score(problem: Problem, schedule: Schedule) -> tuple[float, float]:
    """Return minus the violation of the hard limits, and the objective."""
    activity = problem.activity(schedule)
    violation = float((problem.rows.violation(activity) / problem.row_unit).sum())
    return -round(violation, DECIMALS), problem.value(schedule) - problem.rows.penalty(activity)


def _at_random(plan: Plan, rng: np.random.Generator) -> Ints:
    """Take any free block, until the expected tonnes are halfway between the limits (RP).

    Where mining has no maximum, all the tonnes are spread evenly instead.
    """
    graph, order = plan.layout.predecessors, np.empty(plan.n_blocks, np.int64)
    waiting = graph.last - graph.first
    _random_order(plan.layout.successors, waiting, rng.random(plan.n_blocks), order)
    tonnes = plan.two_stage.stage.amounts[order, 0].mean(axis=1).cumsum()
    _, lower, upper = (table[:, -1, 0].clip(0) for table in plan.tonnages())
    quotas = np.where(
        upper < FAR, (lower + upper) / 2, np.maximum(lower, tonnes[-1] / plan.n_periods)
    )
    period, start = np.full(plan.n_blocks, plan.n_periods), 0
    for t, quota in enumerate(quotas):
        before = tonnes[start - 1] if start else 0
        stop = min(int(np.searchsorted(tonnes, before + quota)) + 1, len(order)) if quota else start
        period[order[start:stop]], start = t, stop
    return plan.problem.precedence.delayed(period, plan.n_periods)


@hot_kernel
def _random_order(successors: Graph, waiting: Ints, draws: Floats, order: Ints) -> None:
    """Draw an order of the blocks, in which each comes after its predecessors."""
    free = 0
    for block in range(len(order)):
        if not waiting[block]:
            order[free] = block
            free += 1
    for at in range(len(order)):
        pick = at + int(draws[at] * (free - at))
        order[at], order[pick] = order[pick], order[at]
        for arc in range(successors.first[order[at]], successors.last[order[at]]):
            below = order[at] + successors.steps[arc]
            waiting[below] -= 1
            if not waiting[below]:
                order[free] = below
                free += 1
