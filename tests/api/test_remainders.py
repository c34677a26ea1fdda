"""What remains of a plan stays feasible in the study that `replan` leaves, at its value."""

import numpy as np
import pytest

import mineopt
from mineopt.evaluation.findings import cash_flow
from tests.support.files import FAULTS, copy_of, edit
from tests.support.small_mines import small_mine


def remainder_of(result, done):
    """The old schedule's later rows, with their periods counted from the new start."""
    schedule = result.schedule.drop_vars(["narrow", "gone"], errors="ignore")
    later = schedule["process_period"] > done
    period = schedule["period"].where(schedule["period"] > done) - done
    if "scenario" not in schedule.dims:  # a parcel is taken off its pile in its period
        period = period.where(schedule["x"].notnull(), schedule["process_period"] - done)
    return schedule.assign(
        period=period.where(later), process_period=(schedule["process_period"] - done).where(later)
    )


def assert_it_carries_over(study, result, done=1):
    rest = mineopt.replan(study, result, done + 1)
    value = (
        cash_flow(result.production)[done:].mean(axis=1).sum()
        * rest.discount[0]
        / study.discount[done]
    )
    checked = mineopt.check(rest, remainder_of(result, done))
    assert checked.violations == ()
    again = mineopt.solve(rest, method="mip")
    assert again.feasible
    assert again.bound >= checked.objective - 1e-6 * max(abs(value), 1000)
    assert checked.npv == pytest.approx(value, abs=1e-4)
    return rest, again


@pytest.mark.parametrize("cost", [9, {"ox": 7, "fr": 12}])
def test_an_opening_pile_keeps_its_parcels_and_their_value(cost):
    study = mineopt.read(FAULTS / "replan-pile" / "study.toml", {"destinations.mill.cost": cost})
    _, again = assert_it_carries_over(study, mineopt.solve(study, method="mip"))
    assert cost != 9 or again.objective == pytest.approx(3665.61, abs=0.01)


@pytest.mark.parametrize("barren", [True, False])
def test_ore_keeps_its_age_and_a_pile_alone_can_be_planned(tmp_path, barren):
    path = copy_of("replan-age", tmp_path) / "study.toml"
    if not barren:
        edit(path.with_name("blocks.csv"), "25,5,5,1000,0\n", "")
    study = mineopt.read(path)
    rest, again = assert_it_carries_over(study, mineopt.solve(study, method="mip"))
    for result in (again, mineopt.solve(rest)):
        assert result.schedule["process_period"].max() == 1
    late = again.schedule.assign(process_period=again.schedule["process_period"] + 1)
    assert [each.rule for each in mineopt.check(rest, late).violations] == ["stockpiles.max_age"]


def test_mined_ground_is_air_to_a_width_so_the_remainder_can_only_be_bettered():
    study = mineopt.read(FAULTS / "replan-width" / "study.toml")
    assert_it_carries_over(study, mineopt.solve(study, method="mip"))


@pytest.mark.parametrize("key", ["max_open", "max_total"])
def test_the_piles_of_an_old_plan_count(key):
    keys = {"periods": 4, "elements__Cu__price": [4000, 4000, 5000, 7000], "blocks__latest": None}
    keys |= {"mining": {"cost": 2, "tonnes": {"max": [700, 0, 0, 0]}}, "stockpiles": {key: 2}}
    keys |= {"destinations__mill__tonnes": {"max": 130}, "risk": None, "investments": {}}
    study = small_mine(0, "stockpile", **keys, destinations__mill__stockpile={"cost": 0.1})
    rest, again = assert_it_carries_over(study, mineopt.solve(study, method="mip"))
    assert len(set(again.schedule["process_period"].dropna("block").values)) == 2
    fewer = mineopt.replan(
        study, mineopt.solve(study, method="mip"), 2, overrides={f"stockpiles.{key}": 1}
    )
    assert [each.rule for each in mineopt.check(fewer, again).violations] == [f"stockpiles.{key}"]
    assert mineopt.solve(fewer).objective == pytest.approx(
        mineopt.solve(fewer, method="mip").objective
    )
    assert mineopt.solve(rest).objective == pytest.approx(again.objective)


@pytest.mark.parametrize("formulation", ["multi-element", "stockpile", "grade-stockpile", "smsc"])
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 8))]
)
def test_any_plan_carries_over_twice(formulation, seed):
    keys = {
        "periods": 3,
        "elements__Cu__price": np.random.default_rng(seed).integers(2500, 6000, 3).tolist(),
    }
    if "stockpile" in formulation:
        keys["destinations__mill__stockpile__initial"] = 200
        if formulation == "stockpile" or seed % 2:
            keys["destinations__mill__stockpile__initial_grades"] = {"Cu": 0.8}
        else:
            keys["elements__Cu__price"] = 4000
    study = small_mine(seed, formulation, **keys, blocks__latest=None, risk=None)
    rest, again = assert_it_carries_over(study, mineopt.solve(study, method="mip"))
    mined_out = (again.schedule.get("gone", False) | (again.schedule["period"] == 1)).all()
    if not mined_out or "stockpile" in formulation:
        assert_it_carries_over(rest, again)
