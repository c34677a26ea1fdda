"""Rules that change our own expressions and limits are scored as they were meant."""

import re

import pyomo.environ as pyo
import pytest

import mineopt


def solved(study, rules, base="conventional"):
    mineopt.register("own", base, rules=rules)
    result = mineopt.solve(study, "own")
    assert (result.status, result.feasible) == ("optimal", True)
    assert result.bound == pytest.approx(result.objective, rel=2e-6)
    assert mineopt.check(study, result, "own").objective == pytest.approx(result.objective)
    return result


def mill_feed(model, mine, period):
    return sum(mine.tonnes[b, 0] * model.sent_at[b, "mill", period] for b in model.blocks)


def test_an_edit_of_npv_is_in_the_npv(dataset):
    def rules(model, mine):
        model.npv.expr -= 1000 * sum(model.mined_at[b, 1] for b in model.blocks)

    result = solved(dataset("tiny-gold"), rules)
    assert (result.objective, result.npv) == pytest.approx((74_035.01, 74_035.01))


@pytest.mark.slow
@pytest.mark.parametrize("how", ["deactivate", "delete", "restate"])
def test_a_limit_that_is_restated_holds_as_restated(dataset, tmp_path, how):
    def rules(model, mine):
        model.expand, model.mill = pyo.Var(within=pyo.Binary), pyo.ConstraintList()
        model.objective.expr -= 100 * model.expand
        ours = model.destination_tonnes.maximum
        for t in model.periods:
            row = mill_feed(model, mine, t) <= 2200 * (1 + model.expand)
            if how == "restate":
                ours["mill", t, 1].set_value(row)
            elif how == "delete":
                model.mill.add(row)
                del ours["mill", t, 1]
            else:
                model.mill.add(row)
                ours["mill", t, 1].deactivate()

    result = solved(dataset("tiny-gold"), rules)
    assert result.objective == pytest.approx(109_527.83)
    assert not mineopt.check(dataset("tiny-gold"), result, "conventional").feasible
    assert mineopt.save(result, tmp_path)[-1].name == "report.html"


def test_what_the_rules_leave_alone_is_still_judged(dataset):
    def rules(model, mine):
        model.destination_tonnes.maximum["mill", 1, 1].deactivate()

    mineopt.register("own", "conventional", rules=rules)
    for key, rule in (("mill", r"maximum\[mill,2,1\]"), ("leach", r"leach\.tonnes\.max")):
        wide = mineopt.read(dataset("tiny-gold"), {f"destinations.{key}.tonnes.max": 4400})
        schedule = mineopt.solve(wide, "conventional", method="mip")
        violations = mineopt.check(dataset("tiny-gold"), schedule, "own").violations
        assert any(re.search(rule, each.message) for each in violations)


def test_a_soft_limit_that_is_lifted_costs_nothing(dataset, tmp_path):
    soft = mineopt.read(dataset("tiny-gold"), {"destinations.mill.tonnes.penalty": 5})
    free = mineopt.read(dataset("tiny-gold"), {"destinations.mill.tonnes.max": 1e6})

    def rules(model, mine):
        for t in model.periods:
            model.destination_tonnes.maximum["mill", t, 1].deactivate()

    result = solved(soft, rules)
    assert result.penalty == pytest.approx(0, abs=1e-6)
    assert result.objective == pytest.approx(mineopt.solve(free, "conventional").objective)
    assert mineopt.save(result, tmp_path)[-1].name == "report.html"


def test_rules_on_the_piles_flows_are_in_the_objective(dataset):
    def rules(model, mine):
        for flow in model.pile_out.values():
            flow.setub(100)

    assert solved(dataset("tiny-gold"), rules, "grade-stockpile").objective < 83_700


def test_rules_on_top_of_rules_add_up(dataset):
    def fee(model, mine):
        model.npv.expr -= 10

    mineopt.register("first", "conventional", rules=fee)
    assert solved(dataset("tiny-gold"), fee, "first").npv == pytest.approx(78_144.1473 - 20)
