import re

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given

import mineopt
from mineopt import InfeasibleError, InputError
from mineopt.backends import open_backend
from mineopt.evaluation import evaluate
from mineopt.models.encodings.schedules import chosen_schedule
from mineopt.models.registry import BUILT_IN, choose_formulation
from mineopt.models.size import model_size
from tests.support.cases import CASES, each_case
from tests.support.mines import column_study, formulated, study_scale
from tests.support.models import solve_model
from tests.support.small_mines import small_mine

HIGHS = open_backend("highs")


@each_case()
def test_the_tiny_cases_have_their_reference_values(dataset, case, backend_name):
    study = case.read(dataset)
    result = mineopt.solve(study, case.formulation, method="mip", backend=backend_name)
    assert (result.feasible, result.status) == (True, "optimal")
    assert (result.objective, result.bound) == pytest.approx((case.mip, case.mip), rel=1e-6)
    lp = mineopt.bound(study, case.formulation, method="lp", backend=backend_name).bound
    assert lp == pytest.approx(case.lp or lp, rel=1e-6)
    bz = mineopt.bound(study, case.formulation, backend=backend_name, gap=1e-7)
    assert (bz.method, bz.bound) == ("bz", pytest.approx(lp, rel=1e-6))


@pytest.mark.slow
@each_case()
def test_the_at_encoding_has_the_same_optima(dataset, case):
    study = case.read(dataset)
    by, at = (mineopt.bound(study, case.formulation, method="lp", encoding=e) for e in ("by", "at"))
    assert at.bound == pytest.approx(by.bound, rel=1e-9)
    result = mineopt.solve(study, case.formulation, method="mip", encoding="at")
    assert result.objective == pytest.approx(case.mip, rel=1e-6)


@given(formulated)
def test_both_encodings_and_the_evaluator_agree(drawn):
    study, name = drawn
    prepared, tolerance = choose_formulation(study, name).prepare(study), 1e-7 * study_scale(study)
    by, at = (mineopt.build(study, name, encoding=encoding) for encoding in ("by", "at"))
    for relax in (True, False):
        first, second = (solve_model(model, HIGHS, relax=relax) for model in (by, at))
        assert first.status == second.status
        assert first.bound == pytest.approx(second.bound, abs=tolerance)
    for model in (by, at) if first.x is not None else ():
        evaluation = evaluate(prepared, chosen_schedule(model, prepared))
        assert evaluation.feasible
        assert evaluation.objective == pytest.approx(first.objective, abs=tolerance)


@each_case()
@pytest.mark.parametrize("encoding", ["by", "at"])
def test_the_size_is_known_before_the_model_is_built(dataset, case, encoding):
    study = case.read(dataset)
    model = mineopt.build(study, case.formulation, encoding=encoding)
    decisions = [
        v for v in model.component_data_objects(pyo.Var) if v.is_binary() and "pile" not in v.name
    ]
    prepared = choose_formulation(study, case.formulation).prepare(study)
    assert model_size(prepared, encoding)[0] == len(decisions)


@pytest.mark.parametrize("name", ["conventional", "stockpile", "smsc"])
def test_a_model_that_is_too_large_is_refused_with_its_size(dataset, name):
    with pytest.raises(InputError, match=r"has [\d,]+ binary variables.*BZ"):
        mineopt.solve(dataset("copper-22k"), name, method="mip", time_limit=1)


def test_a_model_that_a_solver_could_not_hold_is_refused(dataset, monkeypatch):
    monkeypatch.setattr("mineopt.models.size._gigabytes", lambda: 1.0)
    with pytest.raises(InputError, match=r"needs about \d+ GB.*this machine has 1"):
        mineopt.bound(dataset("copper-22k"), "conventional", method="lp")


def test_conventional_holds_the_refinery_limit_in_the_mean_scenario_alone():
    # The blocks yield 100 and 300 g on average; the lower one up to 400 g.
    study = column_study(elements__Au__refining={"max": 350})
    result = mineopt.solve(study, "conventional")
    assert result.production["metal"].sum("destination").values.ravel() == pytest.approx([100, 300])
    assert result.objective == pytest.approx(700 / 1.25 + 2400 / 1.25**2)
    assert not mineopt.check(study, result, "multi-element").feasible


@pytest.mark.parametrize("encoding", ["by", "at"])
@each_case([CASES[4], CASES[7], CASES[8]])
def test_a_warm_start_survives_a_limit_too_short_to_solve(dataset, case, encoding, monkeypatch):
    study = case.read(dataset)
    start = mineopt.solve(study, case.formulation, method="mip", gap=0.3)
    starts, solve = [], type(HIGHS).solve

    def spy(self, program, time_limit=np.inf, gap=0.0, point=None, *rest):
        if point is not None:
            activity = program.matrix @ point
            starts.append(
                max((program.row_lower - activity).max(), (activity - program.row_upper).max())
            )
        return solve(self, program, time_limit if point is None else 0, gap, point, *rest)

    monkeypatch.setattr(type(HIGHS), "solve", spy)
    result = mineopt.solve(study, case.formulation, method="mip", start=start, encoding=encoding)
    assert starts == [pytest.approx(0, abs=1e-7)]
    assert start.objective - 1e-6 <= result.objective <= case.mip + 1e-3 <= result.bound + 2e-3


def test_an_infeasible_start_is_refused(tiny):
    start = mineopt.solve(tiny, method="mip", gap=0.9).schedule.copy(deep=True)
    start["period"][:] = start["process_period"][:] = 3
    start["destination"][:] = "waste"
    with pytest.raises(InputError, match=r"start is not feasible: mining\.tonnes\.max"):
        mineopt.solve(tiny, start=start)


@pytest.mark.parametrize("name", ["stockpile", "smsc", "grade-stockpile", "period-by-period"])
@pytest.mark.parametrize("method", ["auto", "mip"])
def test_every_formulation_names_the_limits_that_conflict(name, method):
    study = column_study(mining__tonnes={"min": 250}, destinations__waste__tonnes={"max": 900})
    with pytest.raises(InfeasibleError) as caught:
        mineopt.solve(study, name, method=method)
    assert caught.value.limits == ("mining.tonnes.min",)


def test_grade_stockpile_refuses_limits_that_need_the_piles_contents(dataset):
    with pytest.raises(InputError, match=r"destinations\.product1\.tonnes.*formulation stockpile"):
        mineopt.build(dataset("tiny-iron"), "grade-stockpile")
    with pytest.raises(InputError, match=r"stockpiles\.max_age"):
        mineopt.build(mineopt.read(dataset("tiny-gold"), {"stockpiles.max_age": 1}))


def test_an_option_of_another_method_is_refused(tiny):
    with pytest.raises(InputError, match="by auto has no option 'look_ahead'"):
        mineopt.solve(tiny, look_ahead=1)
    with pytest.raises(InputError, match="encoding: must be 'by' or 'at'"):
        mineopt.solve(tiny, method="mip", encoding="in")


@pytest.mark.parametrize("name", [each.name for each in BUILT_IN])
@pytest.mark.parametrize(("seed", "encoding"), [(0, "by"), (1, "at")])
def test_a_built_model_explains_each_constraint_and_has_no_empty_part(name, seed, encoding):
    keys = {"risk": None, "investments": {}, "mining__fixed_cost": 0} if "period" in name else {}
    model = mineopt.build(small_mine(seed, name, **keys), encoding=encoding)
    assert all(len(each) for each in model.component_objects())
    for each in model.component_objects((pyo.Constraint, pyo.Objective)):
        source = "" if name in ("upit", "cpit", "pcpsp") else ".+ (of|in) .+: "
        assert re.fullmatch(f"{source}[A-Z].+", each.doc), each.name


def test_a_constraint_on_a_block_of_limits_that_the_study_lacks_is_refused():
    model = mineopt.build(column_study(), "multi-element")
    with pytest.raises(mineopt.InputError, match="cap: the study has no such limits"):
        model.refined_metal.cap = pyo.Constraint(expr=model.mined_by[0, 1] <= 0)


def test_the_slope_rows_carry_their_number_in_the_paper():
    model = mineopt.build(column_study(), "multi-element")
    assert model.slope.doc.startswith("(3) of G-2018-72")
