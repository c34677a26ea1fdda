"""Prices, costs and recoveries that vary."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import assume, given, settings

import mineopt
from mineopt import InfeasibleError, InputError
from tests.support.economics import (
    FAMILIES,
    studies_for,
    with_a_past,
    with_equal_numbers,
    with_varying_economics,
)
from tests.support.mines import column_study, seeds, study_scale

each_formulation = pytest.mark.parametrize("name", FAMILIES)


@pytest.mark.parametrize(
    ("name", "lp", "mip"),
    [("economics", 2_129_116.6622, 2_124_297.6564), ("replan", 1_326_443.8603, 1_325_873.1742)],
)
@pytest.mark.slow
def test_the_planners_cases_give_their_values(dataset, name, lp, mip):
    found = mineopt.validate(dataset("tiny-plan").with_stem(name))
    figures = [found.figure(row) for row in ("bz", "lp", "mip", "heuristic")]
    assert figures == pytest.approx([lp, lp, mip, mip], rel=1e-6)


def figures_of(study, name):
    try:
        result = mineopt.solve(study, name, method="mip")
    except InfeasibleError:
        return []
    return [mineopt.bound(study, name).bound, *[result.objective] * (name != "period-by-period")]


def equal_numbers_change_nothing(name, study):
    plain, spelt_out = figures_of(study, name), figures_of(with_equal_numbers(study), name)
    assert spelt_out == pytest.approx(plain, rel=3e-6, abs=3e-6 * study_scale(study))


def all_ways_agree(name, study):
    found = mineopt.validate(study, name)
    assert not found.contradictions
    if found.verdict != "infeasible":
        tolerance = 2e-6 * (study_scale(study) + abs(found.figure("lp")))
        assert found.figure("bz") == pytest.approx(found.figure("lp"), abs=tolerance)
        at = mineopt.bound(study, name, method="lp", encoding="at").bound
        assert at == pytest.approx(found.figure("lp"), abs=tolerance)
        if name not in ("period-by-period", "upit"):
            assert found.figure("heuristic") == pytest.approx(found.figure("mip"), abs=tolerance)


def running(study, seed):
    try:
        return with_a_past(with_varying_economics(study, seed), seed)
    except InputError as error:
        assume("must be mined by" not in str(error))
        raise


@each_formulation
@pytest.mark.parametrize("examples", [2, pytest.param(5, marks=pytest.mark.slow)])
def test_a_list_or_a_column_of_equal_numbers_is_that_number(name, examples):
    @settings(max_examples=examples)
    @given(studies_for(name))
    def check(study):
        equal_numbers_change_nothing(name, study)

    check()


@pytest.mark.slow
@each_formulation
@pytest.mark.parametrize("varied", [with_varying_economics, running])
def test_bz_equals_the_direct_lp_and_the_search_the_mip(name, varied):
    @settings(max_examples=10)
    @given(studies_for(name), seeds)
    def check(study, seed):
        all_ways_agree(name, varied(study, seed))

    check()


def schedule(*periods):
    return pd.DataFrame({"block": [0, 1], "period": periods, "destination": "mill"})


def test_each_key_is_counted_as_the_manual_says():
    study = column_study(
        period_length=[1, 2],
        discounting="middle",
        elements__Au__price=[11, 21],
        mining={"cost": 1, "cost_factor": [1, 2], "depth_cost": {"per_length": 3, "below": 0.5}},
        destinations__mill__recovery={"Au": [[2, 0.5], [3, 0.7]]},
    )
    found = mineopt.check(study, schedule(1, 2))
    metal = [100 * (1 * 0.5 + 3 * 0.7) / 2, 200 * (4 * 0.7 + 2 * 0.5) / 2]
    parts = {
        "revenue": [11 * metal[0], 21 * metal[1]],
        "selling_cost": metal,
        "processing_cost": [200, 400],
        "mining_cost": [100, 200 * 2 * (1 + 3 * 0.5)],
    }
    mean = found.production.mean("scenario").sum("destination")
    for name, amounts in parts.items():
        assert mean[name].values == pytest.approx(amounts)
    cash = 2 * np.array(parts["revenue"]) - np.sum(list(parts.values()), axis=0)
    assert found.npv == pytest.approx(cash @ [1.25**-0.5, 1.25**-2])
    assert found.production["cut_off"].sel(
        destination="mill", scenario=1
    ).values.ravel().tolist() == [2, 3]
    curve = found.production.sel(rock="deposit", scenario=1, element="Au")
    assert curve["tonnes_above"].values == pytest.approx(
        np.where(curve["curve_cut_off"] <= 1, 300, 200)
    )


def test_piled_ore_earns_the_price_of_the_period_in_which_it_is_processed():
    study = column_study(elements__Au__price=[11, 41], destinations__mill__stockpile={})
    waiting = schedule(1, 1).assign(process_period=[1, 2])
    revenue = mineopt.check(study, waiting, "stockpile").production["revenue"]
    assert revenue.mean("scenario").sum("destination").values == pytest.approx([1100, 41 * 300])


def test_a_block_outside_the_ultimate_pit_is_mined_once_its_price_has_risen():
    study = column_study(elements__Au__price=[-30, 11])
    assert mineopt.pit(study).blocks_mined == 0
    assert mineopt.solve(study).objective == pytest.approx((700 + 2400) / 1.25**2)


def test_a_cost_may_close_a_plant_for_one_period():
    found = mineopt.solve(column_study(destinations__mill__cost=[1e9, 2]))
    assert found.objective == pytest.approx((700 + 2400) / 1.25**2)


def test_pit_says_which_prices_it_used(caplog):
    mineopt.pit(column_study(elements__Au__price=[11, 21]))
    assert "mean over the periods: elements.Au.price = 16" in caplog.text


def test_reblocking_keeps_the_cash_of_columns(dataset):
    keys = {"destinations.mill.recovery.Cu": "leach_recovery", "destinations.mill.cost": "haul"}
    path = dataset("tiny-plan").with_stem("economics")
    fine, coarse = (mineopt.read(path, keys | more) for more in ({}, {"blocks.reblock": [2, 5, 1]}))
    assert coarse.values.sum(axis=0) == pytest.approx(fine.values.sum(axis=0))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"elements.Cu.price": [1, 2]}, "elements.Cu.price: has 2 numbers, but 'periods' is 3"),
        ({"period_length": [1, 0, 1]}, "period_length: must be greater than 0"),
        ({"mining.cost": {"oxide": 1}}, "mining.cost: has no entry for the material 'fresh'"),
        ({"mining.cost": "hual"}, "no column 'hual' for mining.cost"),
        ({"destinations.mill.recovery.Cu": [[1, 0.9], [0.5, 0.8]]}, "sorted by rising grade"),
        ({"destinations.mill.recovery.Cu": [0.9, 0.8, 0.7]}, "must be a curve"),
        ({"destinations.mill.recovery.Cu": "tonnes"}, "line 2: column 'tonnes' holds 10000"),
        ({"destinations.waste.cost_factor": [1, 2, 3]}, "'cost_factor' needs a 'cost'"),
    ],
)
def test_a_wrong_key_gets_one_message(dataset, keys, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        mineopt.read(dataset("tiny-plan").with_stem("economics"), keys)
    assert "\n" not in str(caught.value)


def test_the_workbook_and_the_report_have_the_period_tables(tmp_path):
    places = {"waste": {}, "=mill": {"cost": 2, "recovery": {"Au": 0.5}}}
    study = column_study(destinations=places, mining={"cost": 9, "tonnes": {"max": 200}})
    result = mineopt.solve(study)
    book = openpyxl.load_workbook(mineopt.export_schedule(study, result, tmp_path / "plan.xlsx"))
    heading, *rows = book["Cash flow"].values
    assert rows[-1][heading.index("Cumulative NPV")] == pytest.approx(result.npv)
    assert (book["Tonnes"]["C1"].value, book["Tonnes"]["C1"].data_type) == ("=mill (t)", "s")
    assert result.payback == result.summary()["payback"] == 2
    titles = {"Cash flow", "Au cut-off grade", "Au by plant", "Au grade-tonnage curve"}
    assert titles <= set(mineopt.figures(result))


@pytest.mark.slow
def test_a_sensitivity_analysis_scores_both_schedules(tmp_path):
    study = column_study(mining__cost=10)
    for _ in ("solved", "read from the folder"):
        found = mineopt.compare(study, sensitivity={"price": 0.5}, workers=1, out=tmp_path)
        table = found.table.set_index("sensitivity")
        base, swing = 400 / 1.25, 0.5 * 11 * 400 / 1.25
        assert table["kept_objective"].tolist() == pytest.approx([base, base - swing, base + swing])
        assert table["objective"].tolist() == pytest.approx([base, 0, base + swing])
    assert "Lower, solved anew" in (tmp_path / "comparison.html").read_text("utf-8")
    with pytest.raises(InputError, match="sensitivity to 'prices': did you mean 'price'"):
        mineopt.compare(study, sensitivity={"prices": 0.1})
