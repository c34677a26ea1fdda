"""The reserves, the workbook, the pit-by-pit table and the study that `replan` writes."""

import json

import ezdxf
import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt.evaluation.findings import tonnes_mined
from mineopt.models.registry import FORMULATIONS as REGISTERED
from mineopt.results.schedule import schedule_dataset
from tests.support.commands import run
from tests.support.finance import FORMULATIONS, any_plan, financed

GROUPINGS = ["class", "material", "bench", "period", "destination", "deposit"]


def planned(seed, formulation):
    study, rng = financed(seed, formulation), np.random.default_rng(seed)
    mine = REGISTERED[formulation].prepare(study)
    plan = max((any_plan(mine, rng) for _ in range(5)), key=lambda each: len(each.block))
    return study, schedule_dataset(mine, plan)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 9))]
)
def test_reserves_sum_to_the_production_and_the_workbook_to_the_npv(seed, tmp_path):
    formulation = [f for f in FORMULATIONS if f != "mining-complex"][seed % 7]
    study, plan = planned(seed, formulation)
    scored = mineopt.check(study, plan)
    production = scored.production
    ore = (
        production.get("mined", production["tonnes"]).drop_sel(destination="waste").mean("scenario")
    )
    by = np.random.default_rng(seed).choice(GROUPINGS, 1 + seed % 3, replace=False).tolist()
    table = mineopt.reserves(study, plan, ["period", *by])
    sums = table.groupby("period").sum().reindex([1, 2, 3], fill_value=0)
    np.testing.assert_allclose(sums["tonnes"], ore.sum("destination"))
    waste = tonnes_mined(production).sel(destination="waste").mean("scenario")
    np.testing.assert_allclose(sums["waste"], waste)
    if "mined" not in production:
        copper = (production["tonnes"] * production["grade"].sel(element="Cu")).drop_sel(
            destination="waste"
        )
        np.testing.assert_allclose(
            sums["metal_Cu"], copper.sum("destination").mean("scenario") / 100
        )

    book = pd.read_excel(
        mineopt.export_schedule(study, plan, tmp_path / "plan.xlsx"), None, index_col=0
    )
    cash, total = book["Cash flow"].drop("Total"), book["Cash flow"].loc["Total"]
    assert cash["Discounted cash flow"].sum() == pytest.approx(scored.npv)
    assert total["Discounted cash flow"] == pytest.approx(scored.npv)
    assert total["Revenue":"Cash flow"][:-1].sum() == pytest.approx(total["Cash flow"])
    assert book["Reserves"].loc["Total", "Ore (t)"] == pytest.approx(float(ore.sum()))
    if scored.irr is not None:
        years = np.append(0, production["years"])[cash.index.astype(int)]
        terms = cash["Cash flow"] / (1 + book["Summary"].loc["IRR", "Value"]) ** years
        assert abs(terms.sum()) <= 1e-9 * terms.abs().sum()


def test_the_best_case_mines_pit_by_pit_and_the_worst_bench_by_bench(tmp_path):
    table = pd.DataFrame(
        {"x": [0, 0, 10, 10], "y": 0, "z": [15, 5] * 2, "au": [0, 9, 0, 3], "t": 10}
    )
    study = mineopt.Study(
        table,
        periods=1,
        discount_rate=0.25,
        blocks={
            "tonnes": "t",
            "size": [10, 10, 10],
            "length_unit": "ft",
        },
        slope={"angle": 90},
        elements={"Au": {"grade": "au", "unit": "g/t", "price": 1, "per": "g"}},
        mining={"cost": 1, "tonnes": {"max": 20}},
        destinations={"waste": {}, "mill": {"recovery": {"Au": 1}}},
    )
    found = mineopt.pit(study, factors=[0.5, 1])
    pits = found.pits
    assert pits["life"].values.tolist() == [1, 2]
    assert pits["npv_best"].values == pytest.approx([56, 56 + 6.4])
    assert pits["npv_worst"].values == pytest.approx([56, -16 + 64])
    assert (pits["grade_Au"].values.tolist(), pits["metal_Au"].values.tolist()) == (
        [9, 6],
        [90, 120],
    )

    drawing = ezdxf.readfile(mineopt.export_surfaces(study, found, tmp_path / "pit.dxf", pit=1))
    rings = [[tuple(p) for p in line.points()] for line in drawing.modelspace().query("POLYLINE")]
    assert drawing.header["$INSUNITS"] == 2
    assert [set(ring) for ring in rings] == [
        {(x, y, z) for x in (-5, 5) for y in (-5, 5)} for z in (0, 10)
    ]


def test_a_schedules_files_and_its_reserves_carry_the_phase(dataset, tmp_path):
    path = dataset("tiny-plan")
    table = pd.read_csv(path.with_name("blocks.csv"))
    mineopt.solve(mineopt.with_phases(path, table), method="bz-round", out=tmp_path)
    assert (
        pd.read_csv(tmp_path / "schedule.csv")["phase"].fillna(0).tolist()
        == table["phase"].fillna(0).tolist()
    )
    done = run("reserves", path, tmp_path, "--by", "phase", "--json", "-o", tmp_path / "r.csv")
    found = json.loads(done.stdout)
    assert sum(row["tonnes"] for row in found["rows"]) == pytest.approx(found["total"]["tonnes"])
    assert list(pd.read_csv(tmp_path / "r.csv"))[:3] == ["phase", "tonnes", "tonnes_p10"]
    assert (
        "need the column 'blocks.class'" in run("reserves", path, tmp_path, "--by", "class").stderr
    )


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("tiny-plan", "finance"),
        *(
            pytest.param("tiny-plan", s, marks=pytest.mark.slow)
            for s in ("risk", "investments", "replan")
        ),
        *(pytest.param(n, "study", marks=pytest.mark.slow) for n in ("tiny-district", "tiny-iron")),
    ],
)
def test_the_study_that_replan_writes_stands_alone(name, stem, tmp_path):
    path = mineopt.generate(name, tmp_path / "old").with_stem(stem)
    formulation = "stockpile" if name == "tiny-iron" else None
    first = mineopt.solve(path, formulation, work_limit=0.3, out=tmp_path / "plan")
    expected = mineopt.replan(path, first, 2)
    arguments = "replan", path, tmp_path / "plan", "--period", 2, "--out", tmp_path / "rest"
    assert run(*arguments).exit_code == run(*arguments).exit_code == 0
    study = tmp_path / "rest" / "study.toml"
    study.write_text(study.read_text() + "# mine\n")
    assert "would be lost" in run(*arguments).stderr
    bound = mineopt.bound(expected).bound
    (tmp_path / "old").rename(tmp_path / "gone")
    for table in study.parent.glob("blocks.csv"):
        pd.read_csv(table)[::-1].to_csv(table, index=False)
    assert mineopt.bound(study).bound == pytest.approx(bound, rel=1e-5)
    assert mineopt.read(study).settings.finance.start_year == (2029 if stem == "finance" else None)


def test_the_rest_of_a_taxed_plan_has_the_same_cash_flow(dataset):
    keys = {"finance.initial_capital": 2.5e6, "finance.depreciation": 2}
    study = mineopt.read(dataset("tiny-plan").with_stem("finance"), keys)
    first = mineopt.solve(study, method="bz-round")
    later = first.schedule.to_dataframe().query("period > 1")
    later = later.assign(period=later["period"] - 1).drop(columns="process_period")
    rest = mineopt.check(mineopt.replan(study, first, 2), later).production
    for name in ("cash_flow", "tax", "closure_cost"):
        np.testing.assert_allclose(rest[name], first.production[name][1:], atol=1e-6)
