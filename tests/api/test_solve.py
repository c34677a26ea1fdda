import pytest
import xarray as xr

import mineopt
from mineopt import InputError
from mineopt.runtime.clock import Clock
from tests.support.mines import column_study, tune_auto


@pytest.fixture(scope="module")
def copper(dataset):
    return mineopt.read(dataset("copper-5k"))


def test_a_result_holds_labelled_data_that_checks():
    study = column_study(mining__tonnes={"max": 200})
    result = mineopt.solve(study)
    assert result.schedule["period"].values.tolist() == [1, 2]
    assert result.schedule["destination"].sel(block=1) == "mill"
    assert result.production["tonnes"].sel(period=2, destination="mill", scenario=1) == 200
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.bound < result.lp_bound
    for schedule in (result.schedule, result.schedule.to_dataframe()):
        assert mineopt.check(study, schedule).objective == result.objective


@pytest.mark.parametrize("run", [mineopt.solve, mineopt.pit])
def test_a_mine_where_nothing_pays_is_left_alone(run, tmp_path):
    result = run(column_study(mining__cost=1000))
    assert (result.objective, result.bound, result.gap, result.blocks_mined) == (0, 0, 0, 0)
    mineopt.save(result, tmp_path)
    assert mineopt.check(column_study(), tmp_path / "schedule.csv").objective == 0


@pytest.mark.slow
def test_the_same_seed_gives_the_same_schedule(copper, monkeypatch):
    tune_auto(monkeypatch, most_effort=0.5)
    first, again, other = (mineopt.solve(copper, seed=seed, threads=2) for seed in (1, 1, 2))
    xr.testing.assert_equal(first.schedule, again.schedule)
    assert not first.schedule.equals(other.schedule)
    assert first.status == "finished"


def test_a_gap_that_is_reached_ends_the_search(copper):
    stages = []
    result = mineopt.solve(
        copper, gap=0.05, time_limit=600, progress=lambda update: stages.append(update.stage)
    )
    assert result.status == "optimal"
    assert result.gap <= 0.05
    assert "annealing" not in stages


@pytest.mark.parametrize("method", ["auto", "bz-round", "bz-tabu"])
@pytest.mark.parametrize("last_stage", ["preparing", "bound", "rounding", "the search"])
@pytest.mark.slow
def test_time_running_out_in_any_stage_leaves_a_schedule_and_a_valid_bound(
    copper, method, last_stage
):
    clock = Clock(600)
    result = mineopt.solve(
        copper,
        method=method,
        time_limit=clock,
        progress=lambda u: u.stage in (last_stage, "annealing", "tabu search") and clock.cancel(),
    )
    assert result.feasible
    assert result.status == ("time_limit" if clock.expired else "finished")
    assert result.objective <= mineopt.bound(copper, gap=1e-3).bound
    assert result.bound >= mineopt.bound(copper, gap=1e-3).lp_value


@pytest.mark.slow
def test_progress_never_goes_backwards(copper):
    history = mineopt.solve(copper, method="bz-tabu").history
    assert history["stage"].values[0] == "bound"
    assert (history["bound"].diff("step") <= 0).all()
    assert (history["incumbent"].dropna("step").diff("step") >= 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bz_tabu"}, "did you mean 'bz-tabu'"),
        ({"formulation": "upit", "method": "bz-round"}, "upit has no method 'bz-round'"),
        ({"time_limit": 0}, "time limit must be"),
        ({"time_limit": float("nan")}, "time limit must be"),
        ({"gap": 5}, "gap must be a fraction"),
        ({"threads": 0}, "threads must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        mineopt.solve(column_study(), **options)


def test_a_model_too_large_to_build_is_refused_and_points_to_bz(dataset):
    with pytest.raises(InputError, match=r"about [\d,]+ coefficients.*--method bz"):
        mineopt.bound(dataset("iron-5k"), method="lp", time_limit=5)
