"""Tax, royalty, capital, closure, dilution, classes and cut-offs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mineopt
from mineopt.evaluation import evaluate
from mineopt.evaluation.findings import cash_flow
from mineopt.evaluation.returns import rate_of_return
from mineopt.models.encodings.schedules import decision_levels
from mineopt.models.registry import FORMULATIONS as REGISTERED
from tests.support.finance import FORMULATIONS, any_plan, financed
from tests.support.mines import column_study
from tests.support.models import optimum_by_pyomo

EACH = pytest.mark.parametrize("formulation", FORMULATIONS)
BOTH = pd.DataFrame({"block": [0, 1], "period": [1, 2], "destination": "mill"})


def seeds(quick, count):
    slow = (pytest.param(n, marks=pytest.mark.slow) for n in range(quick, count))
    return pytest.mark.parametrize("seed", [*range(quick), *slow])


def test_the_reference_study_has_its_optimum(dataset):
    found = mineopt.solve(dataset("tiny-plan").with_stem("finance"), method="mip")
    assert found.objective == pytest.approx(423_464.4964, rel=1e-8)
    assert found.summary()["npv_before_tax"] > found.npv


def test_losses_carry_forward_and_never_back():
    # Before finance, the two periods earn 200 and 3,400, or 1,200 and 1,400.
    keys = {"tax_rate": 0.5, "initial_capital": 1000, "closure_cost": 1500}
    found = mineopt.check(column_study(finance=keys), BOTH)
    np.testing.assert_allclose(found.production["tax"], [[0, 100], [550, 0]])
    assert found.npv == pytest.approx((200 + 1100) / 2.5 + (1350 - 100) / 3.125 - 1000)
    assert found.npv_before_tax - found.npv == pytest.approx(100 / 2.5 + 550 / 3.125)


@pytest.mark.parametrize(("fixed_cost", "closes"), [(0, 2), (300, 1)])
def test_closure_waits_while_that_saves_more_than_the_fixed_cost(fixed_cost, closes):
    study = column_study(finance={"closure_cost": 1000}, mining__fixed_cost=fixed_cost)
    paid = mineopt.check(study, BOTH[:1]).production["closure_cost"]
    assert paid.values.tolist() == [1000 * (closes == 1), 1000 * (closes == 2)]


def test_a_plant_gets_diluted_ore_and_the_mine_digs_what_it_did():
    study = column_study(mining__dilution=0.25, mining__ore_loss=0.1, finance={"royalty": 0.1})
    first = mineopt.check(study, BOTH).production.sel(period=1, destination="mill", scenario=1)
    figures = ("tonnes", "in_situ", "grade", "metal", "mining_cost", "processing_cost", "royalty")
    assert [first[name].item() for name in figures] == pytest.approx(
        [112.5, 100, 0.8, 45, 100, 225, 45]
    )


@pytest.mark.parametrize(
    ("cut_off", "feasible"), [(10, True), (10.01, False), ([10, 15.01], False)]
)
def test_a_cut_off_is_on_the_mean_return_of_a_tonne_in_the_ground(cut_off, feasible):
    study = column_study(
        destinations__mill__cut_off=cut_off, mining__dilution=0.5, finance={"royalty": 0.5}
    )
    found = mineopt.check(study, BOTH)
    assert found.feasible == feasible
    assert feasible or found.violations[0].rule == "destinations.mill.cut_off"


def test_the_cut_off_read_from_a_plan_ignores_a_stray_block_and_counts_both_metals():
    table = pd.DataFrame(
        {"x": range(12), "y": 0, "z": 0, "tonnes": 1, "cu": np.arange(1, 13), "au": 2.0}
    )
    metal = {"unit": "g/t", "per": "g"}
    study = mineopt.Study(
        table,
        periods=1,
        slope={"pattern": "1:5"},
        blocks={"tonnes": "tonnes", "coordinates": "index"},
        elements={
            "Cu": {"grade": "cu", "price": 4} | metal,
            "Au": {"grade": "au", "price": 1} | metal,
        },
        destinations={"waste": {}, "mill": {"recovery": {"Cu": 0.5, "Au": 1}}},
    )
    sent = np.where((table["cu"] >= 6) | (table["cu"] == 1), "mill", "waste")
    found = mineopt.check(study, table.assign(period=1, destination=sent)).production
    mill = found.sel(destination="mill")
    assert (mill["cut_off_nsr"].item(), mill["cut_off_equivalent"].item()) == pytest.approx((14, 7))


def test_a_class_that_does_not_count_is_barren_before_blocks_merge():
    table = pd.DataFrame(
        {"x": [0, 1], "y": 0, "z": 0, "t": [3, 1], "au": [9, 4], "c": ["INF", "Ind"]}
    )
    keys = column_study().settings.model_dump(exclude_unset=True) | {
        "reserves": {"classes": ["ind"]}
    }
    keys["elements"]["Au"]["grade"] = "au"
    keys["destinations"]["mill"]["price"] = 100
    keys["blocks"] = {"tonnes": "t", "class": "c", "reblock": [2, 1, 1], "coordinates": "index"}
    study = mineopt.Study(table, keys)
    plan = BOTH[:1]
    assert mineopt.check(study, plan).production["revenue"].sum() == pytest.approx(100 + 4 * 5.5)
    assert mineopt.reserves(study, plan, "class")["metal_Au"].to_dict() == {"ind": pytest.approx(4)}
    with pytest.raises(mineopt.InputError, match="no block is of the class 'measured'"):
        mineopt.Study(table, keys | {"reserves": {"classes": ["measured"]}})


@EACH
@seeds(1, 3)
def test_the_pyomo_model_equals_the_evaluator_at_any_plan(formulation, seed):
    seed += FORMULATIONS.index(formulation)
    study, rng = financed(seed, formulation), np.random.default_rng(seed)
    mine, model = (
        REGISTERED[formulation].prepare(study),
        mineopt.build(study, encoding=["by", "at"][seed % 2]),
    )
    scored = [(plan := any_plan(mine, rng), evaluate(mine, plan)) for _ in range(60)]
    scored.sort(key=lambda pair: (not pair[1].feasible, -len(pair[0].block)))
    assert scored[0][1].feasible
    for plan, evaluation in [*scored[:3], scored[-1]]:
        for variable, level in decision_levels(model, mine, plan):
            variable.setlb(level), variable.setub(level)
        for (t, link), level in np.ndenumerate(plan.link_shares if mine.flowsheet.shared else []):
            model.share[*mine.flowsheet.shared[link], t + 1].fix(level)
        expected = pytest.approx(evaluation.objective, rel=1e-7, abs=1e-3)
        assert optimum_by_pyomo(model) == (expected if evaluation.feasible else None)


@EACH
@seeds(0, 1)
def test_the_methods_agree_in_every_formulation(formulation, seed):
    found = mineopt.validate(financed(seed + 10, formulation))
    assert found.contradictions == []
    assert found.figure("bz") == pytest.approx(found.figure("lp"), rel=1e-5)
    assert found.rows["heuristic"].value is not None


@pytest.mark.parametrize(
    ("formulation", "changes", "named"),
    [
        ("period-by-period", {"finance": {"tax_rate": 0.3}}, "finance.tax_rate"),
        (
            "grade-stockpile",
            {"finance": {"closure_cost": 5}, "destinations__mill__stockpile": {}},
            "finance.closure_cost",
        ),
        ("smsc", {"finance": {"tax_rate": 30}}, "finance.tax_rate"),
        ("smsc", {"destinations__waste__cut_off": 3}, "cut_off"),
        (
            "smsc",
            {"destinations__waste__value": "au_1", "mining__dilution": 0.1},
            "mining.dilution",
        ),
        ("smsc", {"reserves": {"classes": ["a"]}}, "blocks.class"),
        (
            "smsc",
            {"destinations__waste__accepts": [], "destinations__mill__cut_off": 99},
            "below every cut-off",
        ),
        (
            "smsc",
            {"limits": {"a": {"attribute": {"mil": "tonnes"}, "max": 1}}},
            "limits.a.attribute",
        ),
    ],
)
def test_what_cannot_work_is_refused_by_name(formulation, changes, named):
    with pytest.raises(mineopt.InputError, match=named):
        mineopt.build(column_study(**changes), formulation)


@pytest.mark.parametrize(
    ("flow", "rate", "note"),
    [
        ([-100, 60, 72], 0.2, ""),
        ([0, 5, 5], None, "no IRR"),
        ([-100, 230, -132], None, "several IRRs: 10.0% and 20.0%"),
        ([-100, 160, -15], 0.5, "several IRRs: -90.0% and 50.0%"),
    ],
)
def test_a_cash_flow_with_no_irr_or_several_says_so(flow, rate, note):
    figures = {"cash_flow": (("period", "scenario"), np.c_[flow[1:]]), "years": ("period", [1, 2])}
    found = rate_of_return(xr.Dataset(figures | {"initial_capital": -flow[0]}))
    assert found.rate == pytest.approx(rate)
    assert note in found.note
    assert bool(note) == bool(found.note)


def test_a_price_deck_may_go_by_year(dataset, tmp_path):
    (deck := tmp_path / "deck.csv").write_text("Year,Cu\n2031,5\n2027,1\n2028,2\n2029,3\n2030,4\n")
    keys = {"elements.Cu.price": str(deck), "period_length": [0.5, 1, 2]}
    path = dataset("tiny-plan").with_stem("finance")
    assert mineopt.read(path, keys).price_paths["Cu"][:, 0].tolist() == [2, 2.5, 4]
    with pytest.raises(mineopt.InputError, match="needs a row for the year 2032"):
        mineopt.read(path, keys | {"finance.start_year": 2029})


@pytest.mark.parametrize("formulation", FORMULATIONS[:4])
@seeds(0, 2)
def test_the_rest_of_a_plan_keeps_its_cash_flow_after_replanning(formulation, seed):
    study = financed(seed, formulation)
    study = mineopt.Study(
        study.data,
        study.settings.model_dump(exclude_unset=True) | {"risk": None, "investments": {}},
    )
    first = mineopt.solve(study, work_limit=0.3)
    rest = mineopt.solve(mineopt.replan(study, first, 2), work_limit=0.3)
    later = 1.15 * (
        cash_flow(first.production)[1:].mean(axis=1).sum()
        - first.limits["penalty"][:, 1:].mean("scenario").sum()
    )
    assert rest.bound >= later - 1e-3
    assert rest.feasible


@pytest.mark.parametrize(
    "formulation",
    [pytest.param(f, marks=[pytest.mark.slow] * (f != "pcpsp")) for f in FORMULATIONS],
)
def test_rerouting_gives_each_scenario_at_least_the_plans_own_destinations(formulation, tmp_path):
    keys = (study := financed(3, formulation)).settings.model_dump(exclude_unset=True)
    (
        keys["destinations"]["mill"].pop("cut_off", None),
        keys["destinations"]["leach"].pop("cut_off", None),
    )
    study = mineopt.Study(
        study.data, keys | {"risk": None, "investments": {}, "finance": {"royalty": 0.1}}
    )
    plan = mineopt.solve(study, work_limit=0.3)
    found = mineopt.check(study, plan, reroute=True, time_limit=4)
    assert found.objectives.sizes == {"scenario": 2}
    assert found.objectives.mean() == pytest.approx(found.npv - found.penalty)
    assert found.objective >= plan.objective - 1e-3 or formulation in ("conventional", "cpit")


def test_a_rule_on_the_blocks_cash_is_taxed():
    def subsidy(model, mine):
        for s in model.scenarios:
            model.block_cash[2, s].expr += 100

    study = column_study(finance={"tax_rate": 0.3})
    added = mineopt.check(study, BOTH, rules=subsidy).npv - mineopt.check(study, BOTH).npv
    assert added == pytest.approx(70 / 1.25**2)
