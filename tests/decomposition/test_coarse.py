"""Coarse to fine changes how soon a bound comes, and never what it is."""

import numpy as np
import pytest

import mineopt
from mineopt.decomposition.bz import coarse
from mineopt.heuristics.operators.reblocked import ReblockedAnnealing
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.models.compiler import arrays
from mineopt.problem.reblocking import reblocked
from mineopt.problem.schedule import Schedule
from tests.support.mines import arrays_of, deposit


@pytest.fixture
def reblock_all(monkeypatch):
    def switch_on():
        monkeypatch.setattr(arrays, "LEAST_REBLOCKED", 0)
        monkeypatch.setattr(coarse, "LEAST_NODES", 0)

    return switch_on


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["copper-22k", "iron-5k", "blend-33k", "tiny-gold", "complex-2k", "tiny-plan"]
)
def test_the_lp_is_the_same_and_no_coarse_value_is_shown(name, tmp_path, reblock_all):
    mine, updates = deposit(name, tmp_path), []
    plain = mineopt.bound(mine)
    reblock_all()
    guided = mineopt.bound(mine, progress=updates.append)
    assert (plain.status, guided.status) == ("optimal", "optimal")
    assert guided.bound == pytest.approx(plain.bound, rel=2e-6)
    assert {u.bound for u in updates if u.stage == "coarse LP"} == {None}
    assert min(u.bound for u in updates if u.bound) >= plain.bound - 2e-6 * abs(plain.bound)


def test_the_first_bound_is_already_close(tmp_path, reblock_all):
    reblock_all()
    updates = []
    found = mineopt.bound(deposit("copper-1m", tmp_path, (24, 24, 12)), progress=updates.append)
    assert next(u.bound for u in updates if u.bound) <= 1.03 * found.bound


@pytest.mark.parametrize("name", ["complex-2k", "copper-22k"])
def test_the_coarse_lp_is_rounded_before_there_is_a_bound(name, tmp_path, reblock_all):
    reblock_all()
    mine, updates = deposit(name, tmp_path), []
    result = mineopt.solve(mine, gap=0.05, progress=updates.append)
    first = max(each.best for each in updates if each.bound is None and each.best is not None)
    assert 0.5 * result.objective < first <= result.objective
    assert mineopt.check(mine, result).objective == pytest.approx(result.objective)


def test_reblocking_keeps_the_totals_and_any_schedule_comes_back_in_order(tmp_path, reblock_all):
    reblock_all()
    problem = arrays_of(deposit("copper-22k", tmp_path, (13, 11, 7)))
    found = reblocked(problem, 40)
    assert found.factor == 3
    assert not found.problem.precedence.find_cycle()
    assert found.problem.attributes.sum(axis=0) == pytest.approx(problem.attributes.sum(axis=0))
    any_schedule = np.random.default_rng(0).integers(problem.n_assignments + 1, size=1001)
    lp = LpSolution.of(problem, None)
    period = problem.periods_of(ReblockedAnnealing(lp, found).lifted(Schedule(any_schedule)))
    block, above = problem.precedence.arcs()
    assert (period[block] >= period[above]).all()
    assert np.array_equal(np.sort(period), np.sort(lp.layout.period_of[any_schedule]))
