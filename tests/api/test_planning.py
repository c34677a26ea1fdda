"""Limits across periods, fixed costs, investments and risk."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InputError
from mineopt.api.common.formulations import formulate
from mineopt.io.studies.study_file import with_overrides
from mineopt.runtime.errors import ModelTooLargeError
from tests.support.commands import run
from tests.support.mines import column_study, formulated, seeds, studies, study_scale

VALUES = {
    "study": (1_728_602.3415, 1_726_202.1161),
    "investments": (None, 1_516_647.07),
    "risk": (1_271_500.6750, 1_263_209.1812),
}


@pytest.mark.parametrize("name", VALUES)
def test_the_planners_cases_give_their_values(dataset, name, backend_name):
    (lp, mip), study = VALUES[name], mineopt.read(dataset("tiny-plan").with_stem(name))
    by_bz = mineopt.bound(study, backend=backend_name).bound
    assert by_bz == pytest.approx(lp or by_bz, rel=1e-6)
    try:
        direct = mineopt.bound(study, method="lp", backend=backend_name).bound
        exact = mineopt.solve(study, method="mip", backend=backend_name)
    except ModelTooLargeError:
        pytest.skip(f"the licence of {backend_name} refuses the whole model")
    assert (direct, exact.objective) == pytest.approx((by_bz, mip), rel=1e-6)


def with_planning_keys(study, name, seed):
    rng, mass = np.random.default_rng(seed), float(study.tonnes.mean())
    limit = {"max": 3 * mass, "penalty": 2} if rng.random() < 0.5 else {"max": 3 * mass}
    limit = {"max": 3 * mass} if name == "conventional" else limit
    across = {"max_change": mass * rng.uniform(1, 2), "max_cumulative": mass * rng.uniform(3, 8)}
    trucks = {"cost": mass, "adds": {"mining.tonnes": mass}, "count": 2}
    trucks |= {"lead": int(rng.integers(2)), "life": int(rng.integers(1, 3))}
    keys = {"investments.trucks": trucks}
    if name != "grade-stockpile":
        keys |= {"mining.fixed_cost": mass, "risk": {"level": 0.4, "weight": rng.random()}}
        keys |= {"destinations.waste.tonnes": {"max_change": 1.5 * mass}}
    limit |= {key: level for key, level in across.items() if rng.random() < 0.5}
    keys = {key: own for key, own in keys.items() if rng.random() < 0.6}
    return with_overrides(study, keys | {"mining.tonnes": limit})


def agree_on_planning_keys(case, seed):
    study = with_planning_keys(*case, seed)
    try:
        formulate(case[0], case[1])[1].prepare(case[0])
    except InputError:
        assume(False)
    found = mineopt.validate(study, case[1])
    assert not found.contradictions
    if found.verdict != "infeasible":
        tolerance = 2e-6 * (study_scale(study) + abs(found.figure("lp")))
        assert found.figure("bz") == pytest.approx(found.figure("lp"), abs=tolerance)
        assert found.figure("heuristic") == pytest.approx(found.figure("mip"), abs=tolerance)


planned = st.one_of(st.tuples(studies(), st.just("multi-element")), formulated)


@settings(max_examples=6)
@given(planned, seeds)
def test_the_models_and_the_evaluator_agree(case, seed):
    agree_on_planning_keys(case, seed)


@pytest.mark.slow
@settings(max_examples=50)
@given(planned, seeds)
def test_they_agree_on_many_more_studies(case, seed):
    agree_on_planning_keys(case, seed)


def schedule(*periods):
    return pd.DataFrame({"block": [0, 1], "period": periods, "destination": "mill"})


def test_a_ramp_holds_through_the_last_period():
    study = column_study(periods=3, mining__tonnes={"max_change": 150})
    assert mineopt.check(study, schedule(2, 3)).feasible
    (violation,) = mineopt.check(study, schedule(1, 2)).violations
    assert (violation.rule, "period 2 to 3" in violation.message) == (
        "mining.tonnes.max_change",
        True,
    )


def test_a_cumulative_limit_counts_all_periods():
    study = column_study(destinations__mill__tonnes={"max_cumulative": 250})
    assert mineopt.solve(study).objective == pytest.approx((2400 - 100) / 1.25)
    rule = mineopt.check(study, schedule(1, 2)).violations[0].rule
    assert rule == "destinations.mill.tonnes.max_cumulative"


def test_a_fixed_cost_is_paid_in_idle_periods_before_the_last_work():
    study = column_study(periods=3, mining__fixed_cost=50)
    assert mineopt.check(study, schedule(2, 2)).npv == pytest.approx(3050 / 1.25**2 - 50 / 1.25)


def test_check_takes_the_best_purchases_for_a_bare_schedule():
    trucks = {"cost": 10, "adds": {"mining.tonnes": 60}, "count": 3, "lead": 1, "life": 1}
    study = column_study(periods=3, mining__tonnes={"max": 100}, investments={"trucks": trucks})
    found = mineopt.check(study, schedule(1, 3))
    assert found.production["purchases"].values.tolist() == [[0, 2, 0]]
    assert found.npv == pytest.approx(700 / 1.25 - 20 / 1.25**2 + 2400 / 1.25**3)
    assert not mineopt.check(study, schedule(1, 1)).feasible


def test_cvar_counts_a_scenario_in_part():
    # The two scenarios give 3,600 and 2,600 before discounting.
    found = mineopt.check(column_study(risk={"level": 0.75, "weight": 0.5}), schedule(1, 1))
    cvar = (2600 + 0.5 * 3600) / 1.5
    assert (found.npv, found.objective) == pytest.approx((3100 / 1.25, (3100 + cvar) / 2 / 1.25))


@pytest.mark.slow
def test_the_summary_and_the_report_show_what_is_bought(dataset, tmp_path):
    study = dataset("tiny-plan").with_stem("investments")
    small = "destinations.mill.tonnes.max=0"
    done = run("solve", study, "--set", small, "--out", tmp_path, "--json")
    bought = json.loads(done.stdout)["investments"]
    assert bought
    assert all(set(each) == {"name", "period", "count"} for each in bought)
    result = mineopt.load(tmp_path)
    assert result.summary()["investments"] == bought
    assert {"Investments", "Distribution of NPV"} <= set(mineopt.figures(result))
    study = mineopt.read(study, {"destinations.mill.tonnes.max": 0})
    again = mineopt.check(study, tmp_path / "schedule.csv")
    assert again.objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"investments.a": {"cost": 1, "adds": {"mining.tones": 1}}}, r"investments\.a.*tonnes"),
        ({"investments.a": {"cost": -1, "adds": {"mining.tonnes": 1}}}, r"investments\.a\.cost"),
        ({"risk": {"level": 0, "weight": 1}}, r"risk\.level"),
        ({"risk": {"level": 0.5, "weight": 2}}, r"risk\.weight"),
        ({"destinations.mill.grades.Cu.max_change": 1}, r"grades\.Cu.*max_change"),
        ({"elements.Cu.price": "absent.csv"}, r"absent\.csv"),
    ],
)
def test_a_faulty_key_is_named(dataset, keys, message):
    with pytest.raises(InputError, match=message):
        mineopt.read(dataset("tiny-plan"), keys)


def test_a_formulation_that_cannot_honour_a_key_names_it():
    with pytest.raises(InputError, match=r"fixed_cost.*use the formulation"):
        mineopt.solve(column_study(mining__fixed_cost=1), "period-by-period")
