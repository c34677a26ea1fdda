import logging

import pyomo.environ as pyo
import pytest
from hypothesis import given

import mineopt
from mineopt import InputError
from mineopt.backends import open_backend
from mineopt.evaluation import evaluate
from mineopt.models.encodings.schedules import chosen_schedule
from tests.support.files import write_minelib
from tests.support.mines import arrays_of, column_study, mines, money_scale
from tests.support.models import solve_model

HIGHS = open_backend("highs")


@given(mines)
def test_both_encodings_and_the_evaluator_agree(mine):
    tolerance = 1e-7 * money_scale(arrays_of(mine))
    by, at = (mineopt.build(mine, encoding=encoding) for encoding in ("by", "at"))
    for relax in (True, False):
        first, second = (solve_model(model, HIGHS, relax=relax) for model in (by, at))
        assert first.status == second.status
        assert first.bound == pytest.approx(second.bound, abs=tolerance)
    for model in (by, at) if first.x is not None else ():
        evaluation = evaluate(mine, chosen_schedule(model, mine))
        assert evaluation.feasible
        assert evaluation.objective == pytest.approx(first.objective, abs=tolerance)
        assert evaluation.npv == pytest.approx(pyo.value(model.npv), abs=tolerance)


@pytest.mark.slow
def test_tiny_iron_has_its_reference_values_on_every_backend(tiny, backend_name):
    for method in ("bz", "lp"):
        assert mineopt.bound(tiny, method=method, backend=backend_name).bound == pytest.approx(
            28_933.6618
        )
    for method in ("auto", "mip"):
        assert mineopt.solve(tiny, method=method, backend=backend_name).objective == pytest.approx(
            4_723.5537
        )


def test_a_model_takes_a_users_rule_and_pyomos_own_solver():
    model = mineopt.build(column_study())
    model.wait = pyo.Constraint(expr=model.mined_by[1, 1] == 0)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(700 / 1.25 + 2400 / 1.25**2)


def test_barred_routes_get_no_variable():
    assert len(mineopt.build(column_study(fixed_destinations=True)).sent_by) == 4


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize(
    ("kind", "formulation", "value"),
    [
        ("upit", None, 11),
        ("cpit", None, 1 + 10 / 1.1),
        ("cpit", "upit", 11),
        ("cpit", "pcpsp", 1 + 10 / 1.1),
        ("pcpsp", None, 2 + 9 / 1.1),
        ("pcpsp", "cpit", 2 + 9 / 1.1),
        ("pcpsp", "upit", 11),
    ],
)
def test_minelib_formulations_have_the_values_worked_by_hand(
    tmp_path, kind, formulation, value, method
):
    result = mineopt.solve(write_minelib(tmp_path, kind), formulation, method=method)
    assert (result.objective, result.bound) == pytest.approx((value, value))


def test_cpit_fixes_a_studys_destinations_and_pcpsp_does_not():
    study = column_study(periods=1, destinations__mill__tonnes={"max": 200})
    assert mineopt.solve(study, "cpit").objective == pytest.approx(700 / 1.25)
    assert mineopt.solve(study, "pcpsp").objective == pytest.approx(2300 / 1.25)


def test_a_limit_that_a_formulation_cannot_honour_is_an_error():
    with pytest.raises(InputError, match=r"mining\.tonnes: pcpsp has hard limits only"):
        mineopt.solve(column_study(mining__tonnes={"max": 1, "penalty": 1}), "pcpsp")


def test_ignored_keys_are_named(caplog):
    study = column_study(destinations__mill__stockpile={"cost": 1}, mining__tonnes={"max": 1})
    with caplog.at_level(logging.WARNING):
        mineopt.bound(study)
        assert "ignores destinations.mill.stockpile" in caplog.text
        assert mineopt.pit(study).objective == 3100
        assert "ignores mining.tonnes" in caplog.text


@pytest.mark.parametrize(
    ("kind", "formulation", "message"),
    [
        ("upit", "cpit", "has no periods"),
        ("cpit", "multi-element", "needs a study"),
        ("cpit", "pcpps", "did you mean 'pcpsp'"),
    ],
)
def test_a_formulation_that_does_not_fit_the_input_is_refused(tmp_path, kind, formulation, message):
    with pytest.raises(InputError, match=message):
        mineopt.build(write_minelib(tmp_path, kind), formulation)
