"""The scheduler of `auto`, its operators, and the options that choose among them."""

import json
import subprocess
import sys
from dataclasses import fields

import pandas as pd
import pytest
import xarray as xr

import mineopt
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.models.compiler import arrays
from mineopt.runtime.errors import InputError
from tests.support.mines import deposit

slow = pytest.mark.slow


def calls(result):
    return result.operators["calls"].to_series()


@pytest.fixture
def copper(tmp_path):
    return deposit("copper-22k", tmp_path, (8, 8, 5), scenarios=2)


def test_there_are_few_parameters():
    assert len(fields(PARAMETERS)) <= 35


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("copper-22k", 1.5),
        *(pytest.param(name, 5, marks=slow) for name in ("demo", "complex-2k", "iron-5k")),
    ],
)
def test_a_work_limit_gives_the_same_schedule_on_a_busy_machine(name, work, tmp_path):
    mine = deposit(name, tmp_path, (8, 8, 5), scenarios=2, phases={})
    first = mineopt.solve(mine, work_limit=work, threads=2, gap=0)
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        again = mineopt.solve(mine, work_limit=work, threads=2, gap=0)
    finally:
        for process in busy:
            process.kill()
            process.wait()
    xr.testing.assert_equal(first.schedule, again.schedule)
    xr.testing.assert_equal(*(each.operators.drop_vars("seconds") for each in (first, again)))
    assert (first.bound, first.work, first.status) == (again.bound, again.work, "work_limit")
    assert 0.8 * work < first.summary()["work"] < 1.2 * work


def test_another_seed_gives_another_schedule(copper):
    first, other = (mineopt.solve(copper, work_limit=0.5, seed=seed) for seed in (1, 2))
    assert not first.schedule.equals(other.schedule)


@pytest.mark.parametrize(
    ("name", "formulation", "method"),
    [
        ("copper-22k", "conventional", "mip"),
        ("copper-22k", "conventional", "bz-tabu"),
        pytest.param("complex-2k", "smsc", "alns", marks=slow),
        pytest.param("gold-120k", "grade-stockpile", "network-flow", marks=slow),
    ],
)
def test_other_methods_keep_a_work_limit(name, formulation, method, tmp_path):
    mine, asked = (
        deposit(name, tmp_path, (6, 6, 4)),
        {"method": method, "work_limit": 0.2, "gap": 0},
    )
    first, again = (mineopt.solve(mine, formulation, **asked) for _ in range(2))
    assert first.status == "work_limit"
    assert first.work == again.work < 0.4
    xr.testing.assert_equal(first.schedule, again.schedule)


def test_each_backend_stops_a_mip_at_a_work_limit(backend_name, dataset):
    result = mineopt.solve(
        dataset("tiny-iron"), method="mip", backend=backend_name, work_limit=1e-3
    )
    assert result.status == "work_limit"
    assert result.bound > 0


@pytest.mark.parametrize("limit", [0, -1, "ten", float("nan")])
def test_a_work_limit_is_a_number_above_zero(limit, dataset):
    with pytest.raises(InputError, match="the work limit must be"):
        mineopt.solve(dataset("tiny-gold"), work_limit=limit)


def test_operators_and_without_choose_what_runs(copper, tmp_path):
    only = mineopt.solve(
        copper, operators="rounding, annealing", work_limit=0.7, out=tmp_path / "r"
    )
    assert list(calls(only).index) == ["rounding", "annealing"]
    assert calls(only).all()
    table = pd.read_csv(tmp_path / "r" / "operators.csv")
    assert list(table) == ["operator", "calls", "work", "seconds", "gain"]
    assert 0 < table["work"].sum() < only.work
    assert json.loads((tmp_path / "r" / "summary.json").read_text())["work"] == only.work
    saved = mineopt.load(tmp_path / "r")
    xr.testing.assert_equal(saved.operators, only.operators)
    assert saved.settings["options"]["work_limit"] == 0.7
    others = calls(mineopt.solve(copper, without=["annealing"], work_limit=0.7))
    assert "annealing" not in others
    assert others["rounding"]


def test_an_unknown_operator_is_refused_and_a_useless_one_is_named(dataset):
    with pytest.raises(InputError, match="annealing"):
        mineopt.solve(dataset("tiny-gold"), without="anealing")
    result = mineopt.solve(dataset("tiny-gold"), operators="rounding,tiles")
    assert any("tiles does not suit" in text for text in result.warnings)


@slow
@pytest.mark.parametrize(
    ("name", "operators"),
    [
        ("iron-5k", "rounding,cubes,diving"),
        ("iron-5k", "rounding,borders"),
        ("complex-2k", "rounding,cubes,diving"),
        ("complex-2k", "rounding,branching,nodes"),
        ("complex-2k", "rounding,borders"),
        ("complex-2k", "rounding,crossover"),
        ("demo", "tiles,cubes,diving"),
        ("demo", "rounding,branching,nodes"),
        ("demo", "rounding,crossover"),
        ("tiny-gold", "rounding,cubes"),
    ],
)
def test_each_operator_serves_what_it_supports(name, operators, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "LEAST_REBLOCKED", 0)
    mine = deposit(name, tmp_path, (7, 7, 4), phases={})
    result = mineopt.solve(mine, operators=operators, work_limit=3, gap=0)
    assert result.feasible
    assert mineopt.check(mine, result).objective == pytest.approx(result.objective)
    assert not any("skipped" in text or "gave up" in text for text in result.warnings)
    assert list(calls(result).index[calls(result) > 0]) == operators.split(",")


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=slow) for n in range(1, 5))])
def test_branching_under_benders_cuts_keeps_the_bound_valid(seed, tmp_path):
    study = mineopt.generate("tiny-complex", tmp_path, seed=seed)
    exact = mineopt.solve(study, method="mip")
    result = mineopt.solve(study, operators="benches,branching", work_limit=1.5)
    assert exact.objective * (1 - 1e-6) <= result.bound < result.lp_bound


@pytest.mark.parametrize("price", [0.001, -0.001])
def test_the_plain_model_helps_only_under_rules_that_cannot_gain(price, copper):
    def rules(model, mine):
        model.npv.expr -= price * model.total_mined[1, 1]

    result = mineopt.solve(copper, "conventional", rules=rules, operators="plain", work_limit=1)
    assert (result.operators is not None) == (price > 0)
    assert (result.gap < 0.1) == (price > 0)
    assert (result.bound < result.lp_bound) <= (price > 0)


def test_the_lp_is_rounded_and_annealed_before_it_ends(tmp_path):
    updates = []
    result = mineopt.solve(
        deposit("iron-5k", tmp_path), gap=0.01, progress=updates.append, work_limit=2
    )
    last = [each for each in updates if each.detail.startswith("BZ iteration")][-1]
    assert 0.5 * result.objective < last.best <= result.objective


def test_a_heuristic_that_breaks_a_limit_is_repaired(copper):
    mineopt.register_heuristic(
        "at-once", lambda mine, lp: (lp["mined_by"][:, -1] > 0.5).where(lambda x: x)
    )
    alone = mineopt.solve(copper, "conventional", method="at-once")
    assert alone.feasible
    assert alone.blocks_mined
    assert any("is repaired" in text for text in alone.warnings)


def test_a_heuristic_is_an_operator_with_the_incumbent_and_the_prices(copper):
    given = []

    def later(mine, lp, incumbent, prices):
        given.append((incumbent, prices))
        period = incumbent["period"].fillna(mine.n_periods)
        return period.where(period.block > 0, mine.n_periods)  # which may break the slopes

    mineopt.register_heuristic("later", later)
    assert "later" not in calls(mineopt.solve(copper, work_limit=0.3))
    result = mineopt.solve(copper, operators="rounding,later", work_limit=1)
    assert result.feasible
    assert calls(result)["later"] == len(given) > 1
    incumbent, prices = given[-1]
    assert 0 < mineopt.check(copper, incumbent).objective <= result.objective
    xr.testing.assert_equal(prices["price"], result.prices["price"])
