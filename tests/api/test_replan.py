"""A mine that is already running."""

import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InfeasibleError, InputError, Study
from mineopt.io.schedule_table import flatten
from mineopt.io.studies.study_file import with_overrides
from tests.support.mines import column_study


def cash_from(result, period):
    flows = result.production.sel(period=slice(period, None)).mean("scenario")
    penalties = result.limits["penalty"].sel(period=slice(period, None)).mean("scenario")
    value = flows["discounted_cash"].sum() - penalties.sum()
    return float(value - (flows["discounted_costs"].sum() if "discounted_costs" in flows else 0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stem", "formulation", "years", "keys"),
    [
        ("tiny-plan", "study", "multi-element", 1, {}),
        ("tiny-plan", "economics", "conventional", 0.5, {}),
        ("tiny-plan", "replan", "multi-element", 1, {}),
        ("tiny-plan", "investments", "multi-element", 1, {"destinations.mill.tonnes.max": 0}),
        ("tiny-plan", "risk", "multi-element", 1, {"risk.weight": 0}),
        ("tiny-iron", "study", "stockpile", 1, {"risk_discount_rate": 0.1}),
        ("tiny-complex", "study", "smsc", 1, {"risk_discount_rate": 0.1}),
    ],
)
def test_replanning_an_optimum_gives_the_rest_of_its_value(
    dataset, name, stem, formulation, years, keys
):
    study = mineopt.read(dataset(name).with_stem(stem), keys | {"discount_rate": 0.1})
    result = mineopt.solve(study, formulation, method="mip")
    rest = mineopt.replan(study, result, 2)
    again = mineopt.solve(rest, method="mip")
    assert again.objective / 1.1**years == pytest.approx(cash_from(result, 2), rel=1e-6)
    assert mineopt.solve(rest).objective == pytest.approx(again.objective, rel=1e-4)
    past = result.schedule["period"] == 1
    assert again.schedule["period"][past].count() == 0
    if formulation == "stockpile":
        waiting = past & (result.schedule["process_period"] > 1)
        assert again.schedule["process_period"][past].count() == waiting.sum() > 0


@pytest.mark.parametrize("formulation", ["stockpile", "grade-stockpile"])
def test_what_waits_on_a_pile_is_there_after_replanning_twice(dataset, formulation):
    keys = {
        "periods": 4,
        "destinations.mill.tonnes.max": 1000,
        "elements.Au.price": [1500, 1500, 1500, 3000],
    }
    keys |= {"mining.tonnes.max": [9000, 0, 0, 0]}
    if formulation == "grade-stockpile":
        keys |= {
            "destinations.mill.stockpile.initial": 3000,
            "destinations.mill.stockpile.initial_grades.Au": 1,
        }
    rest = mineopt.read(dataset("tiny-gold"), keys)
    plan = mineopt.solve(rest, formulation, gap=0.01)
    whole, schedule = plan.production, flatten(plan.schedule).to_dataframe()
    assert whole["pile_held"].sel(period=2).sum() > 0
    for done in (1, 2):
        rest = mineopt.replan(rest, schedule, 2, formulation)
        schedule = shifted(schedule)
        found = mineopt.check(rest, schedule).production
        for name in ("pile_held", "cash"):
            assert found[name].values == pytest.approx(whole[name].values[done:], abs=1e-6)


def shifted(schedule):
    """The same plan, a period on."""
    table = schedule.copy()
    table["period"] = table["period"].where(table["period"] > 1, table["process_period"]) - 1
    table["process_period"] -= 1
    return table[table["period"] > 0]


def test_the_remaining_study_takes_new_prices_and_keeps_its_past(dataset):
    path = dataset("tiny-plan").with_stem("economics")
    result = mineopt.solve(path, method="mip")
    rest = mineopt.replan(path, result, 3, overrides={"elements.Cu.price": [4]})
    assert rest.settings.mining.cost_factor == [1.08]
    dearer = with_overrides(rest, {"mining.cost_factor": 2})
    assert np.array_equal(dearer.blocks["gone"], result.schedule["period"] <= 2)
    with pytest.raises(InputError, match="period must be from 2 to 3, not 4"):
        mineopt.replan(path, result, 4)


def column(**columns):
    plain = column_study()
    keys = plain.settings.model_dump(exclude_unset=True) | {"blocks": {key: key for key in columns}}
    return Study(plain.data.assign(**columns), keys)


def test_a_block_that_is_gone_is_air_and_the_others_keep_their_numbers():
    study = column(mined=["yes", ""])
    result = mineopt.solve(study)
    assert result.schedule["period"].to_series().dropna().to_dict() == {1: 1}
    assert (result.objective, mineopt.pit(study).objective) == pytest.approx((2400 / 1.25, 2400))
    both = pd.DataFrame({"block": [0, 1], "period": 1, "destination": "waste"})
    assert [each.rule for each in mineopt.check(study, both).violations] == ["blocks.mined"]


def test_windows_hold_in_the_pit_and_in_the_evaluator():
    assert mineopt.pit(column(earliest=[None, 3])).objective == 700
    forced = with_overrides(column(latest=[None, 1]), {"mining.cost": 100})
    assert mineopt.pit(forced).blocks_mined == mineopt.solve(forced).blocks_mined == 2
    plan = pd.DataFrame({"block": [0], "period": 1, "destination": "mill"})
    found = mineopt.check(column(earliest=[2, None], latest=[None, 2]), plan)
    assert [each.rule for each in found.violations] == ["blocks.earliest", "blocks.latest"]


def test_a_forced_block_under_a_protected_one_is_named():
    message = (
        r"block 1 at \(0, 0, 0\) must be mined by period 2, but it lies under block 0 .* protected"
    )
    with pytest.raises(InputError, match=message):
        column(earliest=[3, None], latest=[None, 2])


def test_a_deadline_beyond_the_capacity_is_named():
    with pytest.raises(InfeasibleError) as caught:
        mineopt.solve(with_overrides(column(latest=[None, 1]), {"mining.tonnes.max": 250}))
    assert set(caught.value.limits) == {"blocks.latest", "mining.tonnes.max"}


def test_a_surface_takes_off_what_lies_above_it(dataset, tmp_path):
    (tmp_path / "topo.csv").write_text("x,y,z\n0,0,30\n0,100,30\n120,0,6\n120,100,6\n")
    study = mineopt.read(dataset("tiny-plan"), {"blocks.surface": str(tmp_path / "topo.csv")})
    assert np.array_equal(study.blocks["gone"], study.blocks["z"] > 30 - study.blocks["x"] / 5)


@pytest.mark.parametrize("formulation", ["stockpile", "grade-stockpile"])
def test_an_opening_pile_is_processed_at_its_own_grade(formulation, tmp_path):
    pile = {"initial": 1000, "initial_grades": {"Au": 6}, "reclaim_cost": 1}
    study = column_study(
        destinations__mill__stockpile=pile,
        destinations__mill__tonnes={"max": 600},
        mining__tonnes={"max": 0},
    )
    result = mineopt.solve(study, formulation, out=tmp_path)
    assert result.npv == pytest.approx((6 * 0.5 * 10 - 3) * (600 / 1.25 + 400 / 1.25**2))
    assert result.blocks_mined == 0
    assert mineopt.check(study, tmp_path / "schedule.csv", formulation).npv == pytest.approx(
        result.npv
    )
    assert mineopt.check(study, tmp_path, formulation).npv == pytest.approx(result.npv)
