"""Figures that lie many orders of magnitude apart give the right answer, or a refusal."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import mineopt
from mineopt import BackendError, InputError, Study
from tests.support.files import FAULTS

GOLD_LP, GOLD_MIP = 86_583.9674, 78_144.1473


def slow(value):
    return pytest.param(value, marks=pytest.mark.slow)


def assert_optima(mine, formulation, backend, lp, mip, methods=("auto", "mip")):
    for how in ({"method": "bz"}, {"method": "lp"}, {"encoding": "by"}):
        found = mineopt.bound(mine, formulation, backend=backend, **how)
        assert (found.status, found.bound) == ("optimal", pytest.approx(lp, rel=2e-6)), how
    for method in methods:
        result = mineopt.solve(mine, formulation, method=method, backend=backend)
        assert (result.status, result.feasible) == ("optimal", True)
        assert (result.objective, result.bound) == pytest.approx((mip, mip), rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1e12, 1e20])
def test_a_huge_negative_value_bars_a_destination(backend_name, size):
    study = mineopt.read(FAULTS / "numbers/barred-value/study.toml")
    keys = study.settings.model_dump(exclude_unset=True)
    table = pd.read_csv(study.files[0]).replace(-1e20, -size)
    assert_optima(Study(table, keys), None, backend_name, 309_453.5, 277_356.87)


@pytest.mark.slow
@pytest.mark.parametrize("cost", [1e9, 1e30])
def test_a_prohibitive_cost_bars_one_too(backend_name, cost):
    path = FAULTS / "numbers/prohibitive-cost/study.toml"
    study = mineopt.read(path, {"destinations.dear.cost": cost})
    assert_optima(study, None, backend_name, 195_482.79, 191_190.54)
    assert mineopt.validate(study, backend=backend_name).verdict == "consistent"


def test_the_evaluator_charges_a_prohibitive_cost_in_full():
    study = mineopt.read(FAULTS / "numbers/prohibitive-cost/study.toml")
    top = int(study.blocks["z"].values.argmax())
    schedule = pd.DataFrame({"block": [top], "period": 1, "destination": "dear"})
    assert mineopt.check(study, schedule).npv == pytest.approx(-1e9 * study.tonnes[top].mean())


@pytest.mark.parametrize("cost", [1e9, 1e30])
@pytest.mark.slow
def test_a_prohibitive_cost_that_the_limits_force_is_paid(dataset, caplog, cost):
    dear = {"cost": cost, "tonnes": {"min": [0, 500, 0]}}
    study = mineopt.read(dataset("tiny-gold"), {"destinations.dear": dear})
    found = mineopt.bound(study, "conventional")
    assert found.lp_value == pytest.approx(-500 * cost / 1.08**2, rel=2e-6)
    result = mineopt.solve(study, "conventional", method="mip")
    assert result.status == "optimal"
    assert result.objective < -500 * cost / 1.08**2
    assert "the study is infeasible" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("penalty", [1e9, 1e30])
def test_a_huge_penalty_acts_as_a_hard_limit(dataset, backend_name, penalty):
    limits = ("mining", "destinations.mill", "destinations.leach")
    study = mineopt.read(dataset("tiny-gold"), {f"{key}.tonnes.penalty": penalty for key in limits})
    assert_optima(study, "conventional", backend_name, GOLD_LP, GOLD_MIP, ["mip"])
    assert mineopt.bound(study, "smsc", backend=backend_name).status == "optimal"


@pytest.mark.slow
def test_a_huge_cost_bars_a_stockpile(dataset):
    study = mineopt.read(dataset("tiny-gold"), {"destinations.mill.stockpile.cost": 1e30})
    assert_optima(study, "stockpile", "highs", GOLD_LP, GOLD_MIP, ["mip"])


def test_a_pile_that_no_block_feeds_is_measured_by_its_limits():
    table = pd.DataFrame({"x": [0, 1], "y": 0, "z": 0, "tonnes": 2e10, "cu": 0.3})
    pile = {"reclaim_cost": 0.4, "capacity": 6e10, "initial": 2e10}
    mill = {"cost": 5.0, "recovery": {"Cu": 0.9}, "tonnes": {"max": 3e10}, "stockpile": pile}
    keys = {
        "periods": 2,
        "discount_rate": 0.1,
        "blocks": {"coordinates": "index", "tonnes": "tonnes"},
        "slope": {"pattern": "1:5"},
        "elements": {"Cu": {"grade": "cu", "unit": "%", "price": 100.0, "per": "t"}},
        "mining": {"cost": 1.0, "tonnes": {"min": 1.5e10, "penalty": 2.0}},
        "destinations": {"waste": {}, "mill": mill},
    }
    result = mineopt.solve(Study(table, keys), "grade-stockpile")
    assert (result.status, result.bound) == ("optimal", pytest.approx(result.objective))


@pytest.mark.parametrize("rate", [slow(1e-6), 2e9, slow(1e14), slow(1e30)])
def test_a_users_variable_is_measured_as_its_row(dataset, backend_name, rate):
    def rules(model, mine):
        model.loan = pyo.Var(bounds=(0, 6 * rate))
        mined = sum(model.mined_at[b, 1] for b in model.blocks)
        model.budget = pyo.Constraint(expr=rate * mined <= rate + model.loan)

    def plain(model, mine):
        model.budget = pyo.Constraint(expr=sum(model.mined_at[b, 1] for b in model.blocks) <= 7)

    mineopt.register("loan", "conventional", rules=rules)
    mineopt.register("plain", "conventional", rules=plain)
    study = mineopt.read(dataset("tiny-gold"))
    lp = mineopt.bound(study, "plain", method="lp").bound
    assert_optima(study, "loan", backend_name, lp, GOLD_MIP, ["mip"])


@pytest.mark.slow
@pytest.mark.parametrize("big", [1e9, 1e15, 1e30])
def test_a_big_m_lets_nothing_through_while_it_is_off(dataset, backend_name, big):
    def rules(model, mine):
        model.opened, model.feed = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.NonNegativeReals)
        tonnes = mine.tonnes[:, 0]
        sent = (
            tonnes[b] * model.sent_at[b, "leach", t] for b in model.blocks for t in model.periods
        )
        model.sums = pyo.Constraint(expr=model.feed == sum(sent))
        model.opens = pyo.Constraint(expr=model.feed <= big * model.opened)
        model.objective.expr -= 100 * model.opened

    mineopt.register("pad", "conventional", rules=rules)
    result = mineopt.solve(dataset("tiny-gold"), "pad", backend=backend_name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(GOLD_MIP - 100))


@pytest.mark.parametrize("size", [1e12, 1e30])
@pytest.mark.parametrize("method", ["bz", "lp"])
def test_a_steep_cost_in_any_model_costs_no_digits(dataset, backend_name, method, size):
    model = mineopt.build(dataset("tiny-gold"), "conventional", encoding="at")
    barred = [each for (_, place, _), each in model.sent_at.items() if place == "leach"]
    model.objective.expr -= size * sum(barred)
    closed = mineopt.read(dataset("tiny-gold"), {"destinations.leach.tonnes.max": 0})
    found = mineopt.bound(model, method=method, backend=backend_name)
    assert found.bound == pytest.approx(mineopt.bound(closed, "conventional").bound, rel=2e-6)


@pytest.mark.parametrize("size", [1e11, 1e20])
def test_so_it_does_where_most_costs_are_steep(size):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(20), within=pyo.Binary)
    model.order = pyo.Constraint(range(1, 20), rule=lambda m, i: m.x[i] <= m.x[i - 1])
    model.room = pyo.Constraint(expr=sum(model.x.values()) <= 1.5)
    worth = 100 * model.x[0] + 500 * model.x[1] - size * sum(model.x[i] for i in range(2, 20))
    model.worth = pyo.Objective(expr=worth, sense=pyo.maximize)
    assert mineopt.bound(model).bound == pytest.approx(450)


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e14, 1e25])
def test_a_model_with_no_integer_is_scaled_by_its_limits(backend_name, unit):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(1, 9), bounds=(0, 1e15 * unit))
    others = sum(model.x[i] for i in range(3, 9))
    model.a = pyo.Constraint(expr=6 * model.x[1] + 4 * model.x[2] + others <= 24 * unit)
    model.b = pyo.Constraint(expr=1e-9 * model.x[1] + 2e-9 * model.x[2] <= 6e-9 * unit)
    model.worth = pyo.Objective(expr=5 * model.x[1] + 4 * model.x[2], sense=pyo.maximize)
    found = mineopt.bound(model, method="lp", backend=backend_name)
    assert found.bound / unit == pytest.approx(21)


def test_figures_that_no_scaling_can_reconcile_are_refused_by_their_row():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.NonNegativeReals)
    model.near = pyo.Constraint(expr=model.y >= model.x)
    model.far = pyo.Constraint(expr=1e-25 * model.y + model.x <= 2)
    model.worth = pyo.Objective(expr=model.y, sense=pyo.maximize)
    with pytest.raises(BackendError, match=r"cannot solve this reliably.*figures of far"):
        mineopt.bound(model, method="lp")


@pytest.mark.parametrize(
    "domain", [lambda: pyo.RangeSet(0, 10, 2), lambda: pyo.Set(initialize=[0, 5, 7])]
)
def test_a_variable_with_gaps_in_its_domain_is_refused(tmp_path, domain):
    model = pyo.ConcreteModel()
    model.sizes = domain()
    model.trucks = pyo.Var(within=model.sizes)
    model.worth = pyo.Objective(expr=model.trucks, sense=pyo.maximize)
    with pytest.raises(InputError, match="the variable trucks has the domain"):
        mineopt.export(model, tmp_path / "m.lp")


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-13, 1e-7])
@pytest.mark.parametrize("method", ["bz", "lp"])
def test_a_solvers_own_answer_can_be_fixed_in_the_model(dataset, method, noise):
    from mineopt.backends import open_backend
    from tests.support.models import solve_model

    model = mineopt.build(dataset("tiny-iron"), "multi-element")
    value = solve_model(model, open_backend("highs")).objective
    for number, variable in enumerate(model.component_data_objects(pyo.Var)):
        level = variable.value + (-1) ** number * noise * max(variable.value, 1)
        variable.fix(level, skip_validation=True)
    before = [variable.value for variable in model.component_data_objects(pyo.Var)]
    assert mineopt.bound(model, method=method).bound == pytest.approx(value, rel=1e-5)
    assert before == [variable.value for variable in model.component_data_objects(pyo.Var)]
    assert all(row.active for row in model.component_data_objects(pyo.Constraint))
