"""Rounding by whole cones."""

import numpy as np
import pytest

import mineopt
from mineopt.backends import open_backend
from mineopt.decomposition.lp import solve_relaxation
from mineopt.evaluation import evaluate
from mineopt.heuristics.operators import cone_order
from mineopt.heuristics.operators.annealer import Annealer, AnnealingRun
from mineopt.heuristics.operators.cone_order import ConeOrders
from mineopt.heuristics.operators.roundings import toposort
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of, deposit, shares_of


def solved(mine):
    problem = arrays_of(mine)
    relaxed = solve_relaxation(problem, open_backend("highs"), Run(gap=1e-3))
    return LpSolution.of(problem, relaxed.solution), relaxed.bound


@pytest.mark.parametrize("name", ["copper-22k", "iron-5k", "complex-2k", "tiny-plan"])
def test_every_order_keeps_the_slopes_even_when_time_is_up(name, tmp_path):
    lp, _ = solved(deposit(name, tmp_path))
    below, above = lp.problem.precedence.arcs()
    orders, rng = ConeOrders(lp.problem, lp.duals), np.random.default_rng(0)
    for clock, spread in [(Clock(0), 0), (Clock(), 0), *[(Clock(), 1)] * 5]:
        order = orders.draw(lp, rng, clock, spread)
        assert sorted(order) == list(range(lp.problem.n_blocks))
        rank = np.argsort(order)
        assert (rank[above] < rank[below]).all()


def test_cones_reach_deep_ore_that_toposort_misses(tmp_path):
    mine = deposit("copper-1m", tmp_path, (30, 30, 10))
    lp, bound = solved(mine)
    by_cones = lp.in_order(
        ConeOrders(lp.problem, lp.duals).draw(lp, np.random.default_rng(0), Clock())
    )
    plain, coned = (evaluate(mine, shares_of(lp.problem, toposort(own))) for own in (lp, by_cones))
    assert coned.feasible
    assert bound - coned.objective < 0.75 * (bound - plain.objective)


def test_a_closer_look_finds_better_cones_than_a_small_sample(tmp_path, monkeypatch):
    lp, _ = solved(deposit("copper-1m", tmp_path, (30, 30, 10), periods=4))
    orders, quota = ConeOrders(lp.problem, lp.duals), lp.mined_by.sum(axis=0)
    monkeypatch.setattr(cone_order, "BASES", (30, 30))
    monkeypatch.setattr(cone_order, "LEADERS", 10)
    totals = []
    for looks in (0, 2):
        monkeypatch.setattr(cone_order, "CLOSER_LOOKS", looks)
        drawn = (orders.draw(lp, np.random.default_rng(seed), Clock()) for seed in range(8))
        periods = (np.searchsorted(quota, np.argsort(order) + 0.5) for order in drawn)
        totals.append(sum(map(orders.reduced_value, periods)))
    assert totals[1] > totals[0]


def test_an_estimate_counts_what_is_bought(dataset):
    mine = mineopt.read(dataset("tiny-plan").with_stem("investments"))
    lp, _ = solved(mine)
    schedule = Annealer(lp, toposort(lp), AnnealingRun(0.1, 0.02, 0), Clock(), None).anneal()
    fitted, evaluation = lp.fitted_to(schedule), evaluate(mine, shares_of(lp.problem, schedule))
    assert evaluation.feasible
    assert fitted.whole.columns.value @ fitted.levels < 0
    assert fitted.estimate(schedule) == pytest.approx(evaluation.objective)
