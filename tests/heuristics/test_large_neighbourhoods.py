"""The small MIPs keep the rules, and miss nothing that they are offered."""

from dataclasses import replace

import numpy as np
from hypothesis import assume, given

from mineopt.backends import open_backend
from mineopt.evaluation import evaluate
from mineopt.heuristics.operators.exact import solve_exactly
from mineopt.heuristics.portfolio.large_neighbourhoods import border, differences
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of, mines, money_scale, seeds, shares_of

HIGHS = open_backend("highs")


def some_schedules(mine, rng, count):
    """Feasible ones: the optima under random block values."""
    problem = arrays_of(mine)
    for _ in range(count):
        noisy = replace(problem, cash=rng.normal(size=problem.cash.shape) * problem.value_unit)
        schedule = solve_exactly(noisy, HIGHS, Run(gap=0.5)).schedule
        assume(schedule is not None)
        yield schedule


def check_no_worse(mine, parents, choices):
    problem = arrays_of(mine)
    found = solve_exactly(problem, HIGHS, Run(gap=0), parents[0], choices)
    child, *scores = (evaluate(mine, shares_of(problem, s)) for s in (found.schedule, *parents))
    assert child.feasible
    assert child.objective >= max(s.objective for s in scores) - 1e-7 * money_scale(problem)
    assert choices.may[choices.group, found.schedule.assignment].all()


@given(mines, seeds)
def test_a_merge_is_feasible_and_no_worse_than_any_parent(mine, seed):
    parents = list(some_schedules(mine, np.random.default_rng(seed), 3))
    check_no_worse(mine, parents, differences(arrays_of(mine), parents))


@given(mines, seeds)
def test_so_is_a_border_however_few_variables_it_may_have(mine, seed):
    rng, problem = np.random.default_rng(seed), arrays_of(mine)
    parents = list(some_schedules(mine, rng, 1))
    period, most = rng.integers(problem.n_periods), rng.choice([3, 8, 1000])
    check_no_worse(mine, parents, border(problem, parents[0], period, most, rng))
