"""What no schedule of `auto` may fall below."""

import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt.backends import open_backend
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.heuristics.operators.annealer import AnnealingRun, Rerouting
from mineopt.heuristics.operators.exact import Choices, solve_exactly
from mineopt.heuristics.portfolio.floors import drop_losing_tail
from mineopt.heuristics.portfolio.incumbent import MineSearch
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.models.registry import FORMULATIONS
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from tests.support.files import FAULTS


def search_on_one_bench(seed, **mill):
    x, y = np.indices((10, 10)).reshape(2, -1)
    grade = np.random.default_rng(seed).exponential(0.6, len(x))
    study = mineopt.Study(
        pd.DataFrame({"x": 10 * x, "y": 10 * y, "z": 0, "tonnes": 10.0, "Cu": grade}),
        periods=3,
        discount_rate=0.1,
        blocks={"size": [10, 10, 10]},
        slope={"pattern": "1:5"},
        elements={"Cu": {"unit": "%", "per": "t", "price": 1500}},
        mining={"cost": 1},
        destinations={"waste": {}, "mill": {"cost": 5, "recovery": {"Cu": 0.9}, **mill}},
    )
    job = Job(study, FORMULATIONS["multi-element"], None, Run())
    return MineSearch(job, Reduced.of(job), Relaxation("time_limit", np.inf, None, 0))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 10))]
)
def test_a_width_gets_at_least_the_bench_by_bench_schedule(seed):
    result = mineopt.solve(FAULTS / "width-empty" / "study.toml", seed=seed)
    assert result.feasible
    assert result.objective >= 15_755


def test_periods_that_only_strip_waste_are_dropped():
    search = search_on_one_bench(0, tonnes={"min": 1, "penalty": 0.01})  # which keeps the waste
    problem = search.problem
    paying = problem.earliest_schedule(np.where(problem.best_cash > 0, 0, 3))
    losing = np.where(problem.best_cash < 0, problem.first_assignment[2], paying)
    assert 0 < search.submit(losing, "start") < search.objective(paying)
    drop_losing_tail(search)
    np.testing.assert_array_equal(search.incumbent, paying)


@pytest.mark.parametrize("seed", range(3))
def test_rerouting_keeps_the_periods_and_comes_near_the_best_destinations(seed):
    search = search_on_one_bench(seed, tonnes={"max": 80})
    problem, period_of = search.problem, search.lp.layout.period_of
    dumped = problem.first_assignment[np.arange(problem.n_blocks) % 3].astype(np.int32)
    found = Rerouting(search.lp, dumped, AnnealingRun(0.03, 1e5, seed), Clock(), None).anneal()
    with open_backend("highs") as backend:
        choices = Choices.within_periods(problem, dumped)
        best = solve_exactly(problem, backend, Run(), choices=choices).schedule
    np.testing.assert_array_equal(period_of[found], period_of[dumped])
    assert search.objective(found) == pytest.approx(search.objective(best), rel=1e-3)
