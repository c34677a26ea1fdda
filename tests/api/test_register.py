import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import mineopt
from mineopt import InputError
from tests.support.files import write_minelib
from tests.support.mines import arrays_of, column_study, mines, money_scale, seeds


@pytest.mark.parametrize("method", ["auto", "bz-round", "bz-tabu", "mip"])
def test_every_method_honours_a_users_limit(dataset, method):
    study = mineopt.read(dataset("tiny-gold"))
    hours = 100 - study.blocks["z"]
    limited = mineopt.with_limit(study, "haulage", hours, max=[400, 350, 300])
    result = mineopt.solve(limited, "conventional", method=method)
    used = [float(hours.where(result.schedule["period"] == t).sum()) for t in (1, 2, 3)]
    assert result.feasible
    assert result.objective > 0
    assert np.less_equal(used, [400, 350, 300]).all()
    assert result.production["total"].sel(attribute="haulage").values.ravel() == pytest.approx(used)
    free = mineopt.solve(study, "conventional", method="bz-round")
    assert mineopt.check(limited, free, "conventional").violations[0].rule == "limits.haulage.max"


@settings(max_examples=40)
@given(mines, seeds)
@pytest.mark.slow
def test_bz_the_models_and_the_evaluator_agree_under_a_users_limit(mine, seed):
    rng = np.random.default_rng(seed)
    keys = {"penalty": 2.0, "min": 1} if rng.random() < 0.5 else {}
    keys |= {"destinations": list(mine.destinations)[-1:]} if rng.random() < 0.5 else {}
    amounts = rng.integers(-1, 4, (mine.n_blocks, mine.n_scenarios))
    limited = mineopt.with_limit(mine, "own", amounts, max=4, **keys)
    found = mineopt.validate(limited)
    assert not found.contradictions
    if found.verdict != "infeasible":
        tolerance = 2e-6 * (money_scale(arrays_of(limited)) + abs(found.figure("mip")))
        assert found.figure("heuristic") == pytest.approx(found.figure("mip"), abs=tolerance)


def test_a_study_file_can_limit_a_column():
    study = column_study(
        limits={"deep": {"attribute": "tonnes", "max": 100, "destinations": ["mill"]}}
    )
    assert mineopt.solve(study).objective == pytest.approx(700 / 1.25)


@pytest.mark.parametrize(
    ("amounts", "keys", "message"),
    [
        ([1], {"max": 1}, r"shape \(1,\)"),
        ([1, np.nan], {"max": 1}, "block 1 is NaN"),
        (["a", "b"], {"max": 1}, "must be numbers"),
        ([1, 1], {}, "needs 'min', 'max' or both"),
        ([1, 1], {"maxx": 1}, "did you mean 'max'"),
        ([1, 1], {"max": [1, 2, 3]}, "has 3 numbers"),
        ([1, 1], {"max": 1, "destinations": "mil"}, "did you mean 'mill'"),
    ],
)
def test_a_faulty_limit_is_named(amounts, keys, message):
    with pytest.raises(InputError, match=rf"limits\.own.*{message}"):
        mineopt.with_limit(column_study(), "own", amounts, **keys)


def test_a_formulation_that_changes_the_mine_keeps_the_heuristics(tmp_path):
    mineopt.register(
        "slow",
        "cpit",
        prepare=lambda m: mineopt.with_limit(m, "blocks", np.ones(m.n_blocks), max=1),
    )
    result = mineopt.solve(write_minelib(tmp_path), "slow", method="bz-tabu")
    assert (result.formulation, result.objective) == ("slow", pytest.approx(2))


def test_a_formulation_with_rules_is_solved_bounded_checked_and_exported(tmp_path):
    def rules(model, mine):
        model.wait = pyo.Constraint(expr=model.mined_by[1, 1] == 0)
        model.reopened = pyo.Var(within=pyo.Binary)
        model.reopens = pyo.Constraint(expr=model.mined_at[1, 2] <= model.reopened)
        model.objective.expr -= 100 * model.reopened

    mineopt.register("patient", "multi-element", rules=rules)
    study, value = column_study(), 700 / 1.25 + 2400 / 1.25**2 - 100
    result = mineopt.solve(study, "patient")
    assert (result.objective, result.npv) == pytest.approx((value, value + 100))
    assert mineopt.bound(study, "patient").bound == pytest.approx(value)
    assert (
        "breaks wait" in mineopt.check(study, mineopt.solve(study), "patient").violations[0].message
    )
    found = mineopt.validate(study, "patient")
    assert (found.verdict, found.figure("heuristic")) == ("consistent", pytest.approx(value))
    mineopt.export(study, tmp_path / "m.lp", "patient")
    assert "reopens:" in (tmp_path / "m.lp").read_text()


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(InputError, match="built-in"):
        mineopt.register("smsc", "cpit")
