"""The fix-and-optimise start (section 3): each period's blocks, and then their destinations."""

from dataclasses import replace
from functools import partial

import numpy as np

from mineopt.core.compiled import hot_kernel
from mineopt.core.errors import InfeasibleError
from mineopt.core.precedence import Graph
from mineopt.core.problem import Options, Problem, Rows, Terms
from mineopt.core.progress import Progress
from mineopt.core.run import Run
from mineopt.core.types import Floats, Ints
from mineopt.decomposition.relaxation import solve_relaxation
from mineopt.heuristics.alns import insertion
from mineopt.heuristics.alns.plan import Plan
from mineopt.heuristics.alns.repair import by_flow, by_mip
from mineopt.heuristics.descent import polish
from mineopt.heuristics.exact import solve_exactly
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.layout import FAR
from mineopt.heuristics.rounding import proportional_rounding, toposort

MIP_GAP = 0.01
"""The paper's."""
MOST_BLOCKS = 20_000
"""With more left than this, a period keeps its rounded LP solution whatever the gap."""


def fix_and_optimise(
    plan: Plan, rng: np.random.Generator, run: Run, extraction: str, routing: str
) -> None:
    """Fill a plan that mines nothing."""
    period = _by_mip(plan, rng, run) if extraction == "mip" else _at_random(plan, rng)
    plan.remove(np.flatnonzero(period < plan.n_periods))
    for t in range(plan.n_periods):
        run.progress.report("start", f"destinations, period {t + 1} of {plan.n_periods}")
        blocks = np.flatnonzero(period == t)
        plan.windows.earliest[blocks] = plan.windows.latest[blocks] = t
        if routing == "rd":
            draws = rng.random((len(blocks), plan.choices.shape[1] + 1))
            insertion.insert_at_random(plan.data, plan.books, plan.windows, blocks, draws)
            continue
        # GD. The other two start from it too, which is what is left if time runs out.
        insertion.insert_greedily(plan.data, plan.prices, plan.books, plan.windows, blocks)
        if routing == "gd":
            insertion.fewest_first(
                plan.data,
                plan.prices,
                plan.books,
                t,
                blocks[np.argsort(plan.choices[blocks].T, kind="stable")],
            )
        else:
            plan.reroute(t, blocks, partial(by_mip if routing == "mip" else by_flow, plan))
    plan.frequency[:] = 0


def _by_mip(plan: Plan, rng: np.random.Generator, run: Run) -> Ints:
    """Equations (15)-(20) for one period after another. BZ's bound mostly spares the solver."""
    first, period = plan.problem.first_stage, np.full(plan.n_blocks, plan.n_periods)
    for t in range(plan.n_periods):
        if not (left := period == plan.n_periods).any():
            break
        run.progress.report("start", f"extraction, period {t + 1} of {plan.n_periods}")
        problem = _one_period(first, t).within(left)
        own = replace(run.share(min(2 / (plan.n_periods - t), 1)), progress=Progress(), gap=MIP_GAP)
        try:
            relaxed = solve_relaxation(problem, plan.backend, replace(own, gap=MIP_GAP / 10))
        except InfeasibleError:  # after the choices before it; left to the search
            continue
        guide = Guide.of(problem, relaxed.solution)
        found = [
            polish(guide, each, run.clock)
            for each in (proportional_rounding(guide, rng), toposort(guide))
        ]
        score = partial(_score, problem)
        breach, value = score(best := max(found, key=score))
        good = not breach and problem.within_gap(value, relaxed.bound, MIP_GAP)
        if not good and left.sum() <= MOST_BLOCKS:
            exact = solve_exactly(problem, plan.backend, own, None if breach else best).schedule
            best = best if exact is None else max(best, exact, key=score)
        period[np.flatnonzero(left)[best == 0]] = t
    return period


def _score(problem: Problem, schedule: Ints) -> tuple[float, float]:
    """Minus the breach of the hard limits, and the objective."""
    activity = problem.activity(schedule)
    breach = float((problem.rows.breach(activity) / problem.row_unit).sum())
    return -round(breach, 9), problem.value(schedule) - problem.rows.penalty(activity)


def _one_period(first: Problem, period: int) -> Problem:
    own = np.flatnonzero(first.rows.period == period)
    lower, upper, under, over = (part[own] for part in first.rows[:4])
    names = tuple(first.rows.limit[row] for row in own)
    return replace(
        first,
        options=Options(*np.zeros((3, 1), np.int64)),
        discount=first.discount[[period]],
        rows=Rows(lower, upper, under, over, names, 0 * own),
        terms=Terms(0 * own, np.arange(len(own)), first.terms.attribute[own]),
    )


def _at_random(plan: Plan, rng: np.random.Generator) -> Ints:
    """RP: any free block, until the expected tonnes are halfway between the limits.

    Where mining has no maximum, all the tonnes are spread evenly instead.
    """
    graph, order = plan.data.predecessors, np.empty(plan.n_blocks, np.int64)
    _random_order(plan.data.successors, graph.last - graph.first, rng.random(plan.n_blocks), order)
    tonnes = plan.problem.amounts[order, 0].mean(axis=1).cumsum()
    _, lower, upper = (table[:, -1, 0].clip(0) for table in plan.tonnages())
    quotas = np.where(
        upper < FAR, (lower + upper) / 2, np.maximum(lower, tonnes[-1] / plan.n_periods)
    )
    period, start = np.full(plan.n_blocks, plan.n_periods), 0
    for t, quota in enumerate(quotas):
        before = tonnes[start - 1] if start else 0
        stop = min(int(np.searchsorted(tonnes, before + quota)) + 1, len(order)) if quota else start
        period[order[start:stop]], start = t, stop
    return period


@hot_kernel
def _random_order(successors: Graph, waiting: Ints, draws: Floats, order: Ints) -> None:
    """The free blocks wait in `order`, behind those that are taken."""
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
