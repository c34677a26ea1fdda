"""A rule is heard in full, or is refused by name."""

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pyomo.gdp import Disjunction

import mineopt
from mineopt import InputError
from tests.support.files import FAULTS
from tests.support.mines import column_study
from tests.support.models import optimum_by_pyomo

RULES = FAULTS / "rules"


@pytest.fixture
def gold(dataset):
    return mineopt.read(dataset("tiny-gold"), {"formulation": "conventional"})


def in_every_way(mine, rules, folder):
    """The optimum by `auto`, by `mip`, and from the exported file."""
    results = [mineopt.solve(mine, rules=rules, method=method) for method in ("auto", "mip")]
    assert [(each.status, each.feasible) for each in results] == [("optimal", True)] * 2
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    solver.readModel(mineopt.export(mine, folder / "model.mps", rules=rules)["file"])
    solver.run()
    figures = [figure for each in results for figure in (each.objective, each.bound)]
    return [*figures, solver.getObjectiveValue()]


@pytest.mark.parametrize(
    ("study", "rules", "overrides", "optimum"),
    [
        ("piles", "piles/no_limit.py", {}, 13_760.33),
        ("piles", "piles/least_feed.py", {}, 13_760.33),
        ("rules/edited-cash", "rules/edited-cash/rules.py", {}, 34_090.91),
        ("rules/edited-cash", "rules/edited-cash/rules.py", {"risk.weight": 0}, 36_136.36),
        ("rules/refund", "rules/refund/rules.py", {}, 21_818.18),
        (None, "rules/no_slope.py", {}, 100_678.19),
        (None, "rules/piecewise.py", {}, 74_136.35),
        (None, "rules/disjunction.py", {}, 77_035.01),
    ],
)
def test_an_edit_gives_the_same_optimum_in_every_way(
    gold, tmp_path, study, rules, overrides, optimum
):
    mine = mineopt.read(FAULTS / study / "study.toml", overrides) if study else gold
    assert in_every_way(mine, FAULTS / rules, tmp_path) == pytest.approx([optimum] * 5, rel=2e-6)


def test_a_built_model_holds_no_big_m_that_an_edit_outdates():
    model = mineopt.build(FAULTS / "piles" / "study.toml")
    model.destination_tonnes.max["mill", 2].expr += 400
    assert optimum_by_pyomo(model) == pytest.approx(13_760.33)


def bounded_by_attribute(model, mine):
    for b in model.blocks:
        model.mined_by[b, 1].ub = 0


def fixed_and_freed(model, mine):
    model.mined_at.fix(0)
    model.mined_at[:, 2].unfix()
    for b in model.blocks:
        model.mined_at[b, 3].fixed = False


def bounded_again(model, mine):
    for b in model.blocks:
        model.mined_at[b, 2].setub(0)
        model.mined_at[b, 2].setub(None)
        model.mined_at[b, 1].bounds = (0, 0)
        model.mined_at[b, 3].domain = pyo.Binary


def by_a_walk(model, mine):
    for variable in model.component_data_objects(pyo.Var):
        if variable.parent_component().name == "sent_by" and variable.index()[2] == 1:
            variable.fix(0)


@pytest.mark.parametrize("rules", [bounded_by_attribute, fixed_and_freed, bounded_again, by_a_walk])
def test_a_block_variable_is_bounded_and_freed_as_any_other(gold, tmp_path, rules):
    idle = mineopt.solve(gold, rules=RULES / "upper_bound.py", method="mip").objective
    assert 0 < idle < 78_144
    assert in_every_way(gold, rules, tmp_path) == pytest.approx([idle] * 5, rel=2e-6)


@pytest.mark.parametrize("form", ["SOS2", "DCC", "MC"])
def test_piecewise_works_in_each_of_its_forms(form):
    def rules(m, mine):
        m.x, m.y = pyo.Var(bounds=(0, 400)), pyo.Var()
        m.link = pyo.Constraint(expr=m.x == m.total_mined[1, 1])
        points = {"pw_pts": [0, 100, 200, 400], "f_rule": [0, 50, 60, 2000]}
        m.p = pyo.Piecewise(m.y, m.x, pw_constr_type="EQ", pw_repn=form, **points)
        m.npv.expr -= m.y

    # The upper block's 100 t cost 50 on the curve, and would cost 30 on its convex hull.
    best = 700 / 1.25 + 2400 / 1.25**2 - 50
    assert mineopt.solve(column_study(), rules=rules).objective == pytest.approx(best)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_disjunction_over_totals_needs_no_whole_model(transformation):
    def rules(m, mine):
        m.d = Disjunction(expr=[[m.total_mined[t, 1] <= 50] for t in (1, 2)])
        pyo.TransformationFactory(transformation).apply_to(m)

    result = mineopt.solve(column_study(mining__tonnes={"max": 200}), rules=rules)
    assert result.objective == pytest.approx(700 / 1.25)
    assert not [text for text in result.warnings if "whole model" in text]


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.component("slope").deactivate(),
        lambda m: delattr(m, "slope"),
        lambda m: [
            c.deactivate() for c in m.component_objects(pyo.Constraint) if c.name == "slope"
        ],
        lambda m: m.find_component("slope").clear(),
    ],
)
def test_the_slopes_are_lifted_by_any_way_of_reaching_them(gold, edit):
    result = mineopt.solve(gold, rules=lambda model, mine: edit(model) and None)
    assert (result.objective, result.bound) == pytest.approx((100_678.19,) * 2)


def relaxing_one(model, mine):
    model.mined_by[3, 1].domain = pyo.UnitInterval


@pytest.mark.parametrize("rules", [RULES / "relaxed.py", relaxing_one])
@pytest.mark.parametrize("method", ["auto", "mip"])
def test_parts_of_blocks_are_refused_by_name(gold, rules, method):
    with pytest.raises(InputError, match=r"the rules make \w+_by\[.*\] continuous"):
        mineopt.solve(gold, rules=rules, method=method)


def test_a_relaxed_model_still_has_its_bound_and_its_file(gold, tmp_path):
    assert mineopt.bound(gold, rules=RULES / "relaxed.py").bound == pytest.approx(86_583.97)
    assert mineopt.export(gold, tmp_path / "m.lp", rules=RULES / "relaxed.py")["integers"] == 0


def defined_by_itself(model):
    model.npv.expr = model.npv - 5


def with_a_copys_total(model):
    copy = model.clone()
    model.cap = pyo.Constraint(expr=copy.total_mined[1, 1] <= 1000)


def with_another_discount(model):
    model.del_component("discount_factor")
    model.discount_factor = pyo.Param(model.periods, initialize=1)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.chain.deactivate(), "change model.chain"),
        (lambda m: m.destinations.remove("leach"), "change the set model.destinations"),
        (lambda m: m.arcs.remove(m.arcs.first()), "change the set model.arcs"),
        (lambda m: m.del_component("total_cash"), "delete or replace model.total_cash"),
        (with_another_discount, "delete or replace model.discount_factor"),
        (defined_by_itself, "define npv by itself"),
        (with_a_copys_total, "use .* no part of the model that they are given"),
        (lambda m: m.total_mined[1, 1] <= 5, "return a .* that is no part of the model"),
        (
            lambda m: m.add_component("d", Disjunction(expr=[[m.npv <= 1], [m.npv >= 2]])),
            "Disjunct",
        ),
    ],
)
def test_an_edit_that_no_schedule_could_honour_is_refused_by_name(gold, edit, message):
    with pytest.raises(InputError, match=message):
        mineopt.solve(gold, rules=lambda model, mine: edit(model))


def test_a_kernel_model_and_a_study_to_save_get_a_message(gold, tmp_path):
    for use in (mineopt.solve, mineopt.bound, lambda m: mineopt.export(m, tmp_path / "m.lp")):
        with pytest.raises(InputError, match=r"pyomo\.kernel"):
            use(pyomo.kernel.block())
    with pytest.raises(InputError, match=r"save takes a Result.* not a Study"):
        mineopt.save(gold, tmp_path)


def test_what_a_rule_costs_is_in_every_table_and_chart(gold, tmp_path):
    def rules(model, mine):
        model.hired = pyo.Var(model.periods, within=pyo.Binary)
        model.hired[2].setlb(1)
        model.npv.expr -= 60_000 + sum(
            900 * model.discount_factor[t] * model.hired[t] for t in (1, 2)
        )
        model.total_cash[3, 1].expr -= 70

    result = mineopt.solve(gold, rules=rules, out=tmp_path / "out")
    first = 60_000 / gold.discount[0]
    assert result.production["rule_cash"].values[:, 0] == pytest.approx([-first, -900, -70])
    book = mineopt.export_schedule(gold, tmp_path / "out", tmp_path / "plan.xlsx")
    table = pd.read_excel(book, "Cash flow")
    assert table["Cumulative NPV"].iloc[-1] == pytest.approx(result.npv)
    parts = table.loc[:, "Revenue":"Added by the rules"].sum(axis=1)
    assert np.allclose(parts, table["Cash flow"])
    assert result.payback == 1 + (table["Cumulative cash flow"] < 0).sum() > 1
    curve = mineopt.figures(result)["Cumulative NPV"].data[-1].y
    assert curve[-1] == pytest.approx(result.npv, rel=1e-4)
