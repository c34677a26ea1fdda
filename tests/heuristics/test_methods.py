"""The methods as mathematics."""

import itertools

import numpy as np
import pytest
from hypothesis import given

import mineopt
from mineopt import InfeasibleError
from mineopt.backends import Status, open_backend
from mineopt.evaluation import evaluate
from mineopt.heuristics.operators.exact import solve_exactly
from mineopt.problem.schedule import Schedule
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of, instances, mines, money_scale, shares_of, tune_auto
from tests.support.models import solve_model

HIGHS = open_backend("highs")


@pytest.fixture(autouse=True)
def _short_annealing(monkeypatch):
    tune_auto(monkeypatch, most_effort=0.1)


@pytest.mark.slow
@given(mines)
def test_heuristic_is_at_most_mip_is_at_most_lp(mine):
    model = mineopt.build(mine)
    mip, lp = solve_model(model, HIGHS), solve_model(model, HIGHS, relax=True)
    tolerance = 1e-7 * money_scale(arrays_of(mine))
    for method in ("bz-round", "bz-tabu", "auto"):
        if mip.status is Status.INFEASIBLE:
            with pytest.raises(InfeasibleError):
                mineopt.solve(mine, method=method, threads=1)
            continue
        result = mineopt.solve(mine, method=method, gap=1e-9, threads=1)
        assert result.feasible
        assert result.objective - tolerance <= mip.objective <= result.bound + tolerance
        assert mip.objective <= lp.objective + tolerance
        assert result.lp_bound == pytest.approx(lp.objective, abs=tolerance)
        if method == "auto":
            assert result.status == "optimal"
            assert result.objective == pytest.approx(mip.objective, abs=tolerance)


@given(instances(most_blocks=3))
@pytest.mark.slow
def test_the_array_mip_equals_the_best_of_all_schedules(mine):
    problem = arrays_of(mine)
    schedules = itertools.product(range(problem.n_assignments + 1), repeat=problem.n_blocks)
    scores = (evaluate(mine, shares_of(problem, Schedule(schedule))) for schedule in schedules)
    best = max((score.objective for score in scores if score.feasible), default=-np.inf)
    exact = solve_exactly(problem, HIGHS, Run(gap=0))
    assert exact.bound == pytest.approx(best, abs=1e-9 * money_scale(problem))


@pytest.mark.parametrize("method", ["bz-round", "bz-tabu", "auto"])
@pytest.mark.slow
def test_hard_minimums_and_grades_are_met_on_a_mine_too_large_for_a_mip(dataset, method):
    hard = {
        "mining.tonnes": {"min": 3_000_000, "max": 3_200_000},
        "destinations.mill.tonnes": {"min": 1_400_000, "max": 1_500_000},
        "destinations.mill.grades.As": {"max": 160},
    }
    stages = set()
    study = mineopt.read(dataset("copper-5k"), hard)
    result = mineopt.solve(study, method=method, progress=lambda update: stages.add(update.stage))
    assert result.feasible
    assert method != "auto" or result.gap < 0.05
    assert "exact MIP" not in stages
