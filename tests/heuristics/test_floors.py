"""What no schedule of `auto` may fall below."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mineopt
from mineopt.api.common.schedules import shares_from
from mineopt.backends import open_backend
from mineopt.evaluation import worth
from mineopt.heuristics.operators.annealer import AnnealingRun, Rerouting
from mineopt.heuristics.operators.descent import without_losing_tail
from mineopt.heuristics.operators.exact import Choices, solve_exactly
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.io.studies.study_file import with_overrides
from mineopt.models.registry import FORMULATIONS
from mineopt.problem.schedule import Schedule
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from tests.support.files import FAULTS
from tests.support.geometry import uneven_mine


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
    return MineSearch(job, Reduced.of(job))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 10))]
)
def test_a_width_gets_at_least_the_bench_by_bench_schedule(seed):
    result = mineopt.solve(FAULTS / "width-empty" / "study.toml", seed=seed)
    assert result.feasible
    assert result.objective >= 15_755


KEYS = [
    {"mining.width": 20},
    {"mining.bottom_width": 20},
    {"mining.sinking_rate": 20},
    {"blocks.phase": "phase"},
    {"destinations.mill.tonnes": {"max": 300, "penalty": 3}},
    {"destinations.mill.tonnes": {"min": 100, "max": 2000}},
    {"destinations.mill.grades.Cu": {"min": 0.9, "penalty": 5}},
    {"destinations.mill.stockpile.reclaim_cost": 0.5},
    {"risk.level": 0.5, "risk.weight": 0.5},
    {"discount_rate": 0.3},
]


def bench_by_bench(study):
    """Whole benches of the ultimate pit from the top, as many in a period as fit."""
    pit = mineopt.pit(with_overrides(study, {"mining.width": None, "mining.bottom_width": None}))
    inside, z = pit.schedule["period"].notnull().values, study.blocks["z"].values
    period, now, load = np.full(study.n_blocks, np.nan), 1, 0.0
    for bench in np.unique(z)[::-1]:
        tonnes = 10.0 * (blocks := inside & (z == bench)).sum()
        if load + tonnes > study.settings.mining.tonnes.max:
            now, load = now + 1, 0.0
        period[blocks], load = now if now <= study.n_periods else np.nan, load + tonnes
    return xr.Dataset({"period": ("block", period)})


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 30))]
)
def test_auto_is_never_below_the_bench_by_bench_schedule(seed):
    rng = np.random.default_rng(seed)
    keys = {key: value for at in rng.choice(len(KEYS), 3) for key, value in KEYS[at].items()}
    study = uneven_mine(seed, (7, 6, 4), **keys)
    name = rng.choice(["multi-element", "conventional", "stockpile", "smsc"])
    prepared = FORMULATIONS[name].prepare(study)
    shares = shares_from(bench_by_bench(study), prepared, False).at_their_best(prepared)
    floor = worth(FORMULATIONS[name].evaluate(prepared, shares))
    result = mineopt.solve(study, name, seed=seed, without="mip")
    assert result.feasible
    assert result.objective >= floor - 1e-6


def test_periods_that_only_strip_waste_are_dropped():
    search = search_on_one_bench(0, tonnes={"min": 1, "penalty": 0.01})  # which keeps the waste
    problem = search.problem
    paying = Schedule(problem.earliest_schedule(np.where(problem.best_cash > 0, 0, 3)))
    losing = Schedule(
        np.where(problem.best_cash < 0, problem.first_assignment[2], paying.assignment)
    )
    assert 0 < search.submit(losing, "start") < search.objective(paying)
    np.testing.assert_array_equal(
        without_losing_tail(search.lp, losing).assignment, paying.assignment
    )


@pytest.mark.parametrize("seed", range(3))
def test_rerouting_keeps_the_periods_and_comes_near_the_best_destinations(seed):
    search = search_on_one_bench(seed, tonnes={"max": 80})
    problem = search.problem
    dumped = Schedule(problem.first_assignment[np.arange(problem.n_blocks) % 3])
    found = Rerouting(search.lp, dumped, AnnealingRun(0.03, 0.02, seed), Clock(), None).anneal()
    with open_backend("highs") as backend:
        choices = Choices.within_periods(problem, dumped)
        best = solve_exactly(problem, backend, Run(), choices=choices).schedule
    np.testing.assert_array_equal(problem.periods_of(found), problem.periods_of(dumped))
    assert search.objective(found) == pytest.approx(search.objective(best), rel=1e-3)
