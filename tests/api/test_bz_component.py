"""BZ's warm start, its history and its callback, and a saved bound."""

import json
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import xarray as xr
from hypothesis import given

import mineopt
from benchmarks.forms import FORMS
from mineopt import InfeasibleError, InputError
from mineopt.api.common import sweeps
from mineopt.api.common.trials import Trial
from mineopt.models.registry import FORMULATIONS
from mineopt.runtime.run import Run
from tests.support.cases import each_case
from tests.support.commands import run
from tests.support.mines import seeds
from tests.support.rules import KINDS, random_rules
from tests.support.small_mines import small_mine

COLUMNS = ["bound", "master", "classes", "active_rows", "pricing_seconds", "master_seconds"]


@pytest.fixture(scope="module")
def copper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copper")
    return mineopt.generate("copper-22k", folder, shape=(14, 14, 8), scenarios=3)


def dearer(path, share):
    price = mineopt.read(path).settings.elements["Cu"].price
    return mineopt.read(path, {"elements.Cu.price": price * (1 + share)})


@each_case()
def test_the_history_and_the_callback_have_every_iteration(dataset, case):
    seen = []
    found = mineopt.bound(case.read(dataset), case.formulation, callback=seen.append)
    table = found.history.to_dataframe()
    assert list(table) == COLUMNS
    assert list(table.index) == [each.iteration for each in seen] == [*range(1, len(table) + 1)]
    assert len(table) == found.iterations
    assert table["bound"].is_monotonic_decreasing
    assert table["bound"].iloc[-1] == pytest.approx(found.bound)
    assert table["master"].iloc[-1] == pytest.approx(found.lp_value, rel=1e-5)
    assert (table["pricing_seconds"] > 0).all()
    assert np.allclose(seen[-1].duals["price"], found.prices["price"])


def test_a_callback_stops_bz_with_a_valid_bound(copper):
    found = mineopt.bound(copper, callback=lambda record: record.iteration == 3)
    assert (found.status, found.iterations) == ("interrupted", 3)
    assert found.lp_value < mineopt.bound(copper).bound < found.bound


def test_a_models_history_has_its_own_sign_and_names():
    seen = []
    found = mineopt.bound(FORMS["textbook"](5), callback=seen.append)
    assert seen[0]["bound"] < seen[-1]["bound"] == pytest.approx(found.bound)
    assert seen[-1].duals["dual"].equals(found.prices["dual"])


def test_a_warm_start_halves_the_iterations_after_a_change_of_price(copper):
    changed = dearer(copper, 0.02)
    cold, warm = mineopt.bound(changed), mineopt.bound(changed, start=mineopt.bound(copper))
    assert warm.bound == pytest.approx(cold.bound, rel=2e-6)
    assert warm.iterations <= cold.iterations / 2


@given(seeds)
def test_a_start_from_any_other_mine_of_the_same_shape_gives_the_same_lp(seed):
    rng = np.random.default_rng(seed)
    name = rng.choice(["cpit", "pcpsp", "multi-element", "stockpile", "grade-stockpile", "smsc"])
    keys = {"periods": 3, "elements__Cu__price": 4000, "blocks__latest": None}
    first, second = (small_mine(int(each), name, **keys) for each in rng.integers(999, size=2))
    rules = random_rules(seed, [KINDS[at] for at in rng.choice(len(KINDS), 2, replace=False)])
    try:
        start, cold = mineopt.bound(first), mineopt.bound(second, rules=rules)
    except (InfeasibleError, InputError):
        return
    warm = mineopt.bound(second, rules=rules, start=start)
    assert warm.bound == pytest.approx(cold.bound, rel=3e-6, abs=1e-3)


def test_a_cut_on_a_model_is_solved_from_the_last_bound():
    model = FORMS["split"](9)
    first = mineopt.bound(model, load=True)
    early = sum(model.gone[b, 0] for b in range(260))
    model.cut = pyo.Constraint(expr=early <= 0.97 * pyo.value(early))
    cold, warm = mineopt.bound(model), mineopt.bound(model, start=first)
    assert warm.bound == pytest.approx(cold.bound, rel=2e-6)
    assert warm.iterations < cold.iterations
    assert warm.prices["dual"].sel(constraint="cut") > 0


def test_a_start_that_cannot_serve_is_never_passed_over(dataset):
    gold, iron = dataset("tiny-gold"), mineopt.bound(dataset("tiny-iron"))
    assert "starts from nothing" in " ".join(mineopt.bound(gold, start=iron).warnings)
    for wrong in ({"method": "lp", "start": iron}, {"start": 3}, {"callback": 3}, {"load": True}):
        with pytest.raises(InputError):
            mineopt.bound(gold, **wrong)
    with pytest.raises(InputError, match="mip does not use"):
        mineopt.solve(dataset("tiny-iron"), method="mip", start=iron)


@pytest.mark.parametrize("method", ["bz", "lp"])
def test_a_bound_comes_back_whole(dataset, tmp_path, method):
    for source in (dataset("tiny-iron"), FORMS["textbook"](5)):
        found = mineopt.bound(source, method=method)
        mineopt.save(found, tmp_path / "lp")
        for back in (mineopt.load(tmp_path / "lp"), pickle.loads(pickle.dumps(found))):
            assert back == found
            for name in ("prices", "solution", "history", "state")[: 4 if method == "bz" else 2]:
                xr.testing.assert_equal(getattr(back, name), getattr(found, name))
            assert list(back.arrays) == list(found.arrays)


def test_the_command_saves_a_bound_and_starts_from_it(copper, tmp_path):
    first = json.loads(run("bound", copper, "--out", tmp_path / "lp", "--json").stdout)
    assert len(pd.read_csv(tmp_path / "lp" / "iterations.csv")) == first["iterations"]
    again = json.loads(run("bound", copper, "--start", tmp_path / "lp", "--json").stdout)
    assert again["bound"] == pytest.approx(first["bound"], rel=2e-6)
    assert again["iterations"] <= 3
    (tmp_path / "lp" / "iterations.csv").write_text("my notes")
    assert "edited" in run("bound", copper, "--out", tmp_path / "lp").stderr


def test_a_sweep_starts_each_run_that_fits_from_one_lp(copper):
    sweep = [{"price": 0}, {"price": 1}, {"periods": 3}]
    mines = [mineopt.read(copper), dearer(copper, 0.1), mineopt.read(copper, {"periods": 3})]
    trials = [Trial(FORMULATIONS["multi-element"], "auto", "highs", 0, own, {}) for own in sweep]
    by_key = dict(zip(map(repr, sweep), mines, strict=True))
    start_of = sweeps.warm_starts(trials, by_key, lambda _: {}, Run(), None)
    assert [start_of(trial) is not None for trial in trials] == [True, True, False]
    assert start_of(trials[0]._replace(method="mip")) is None

    def iterations(start):
        updates = []
        mineopt.solve(
            mines[1], "multi-element", operators="benches", start=start, progress=updates.append
        )
        return len({each.detail.split(",")[0] for each in updates if "BZ" in each.detail})

    assert iterations(start_of(trials[1])) < iterations(None)
