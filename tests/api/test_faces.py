"""Working each cut as a face, and the other rules between phases."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError, Study
from mineopt.heuristics.portfolio.panels import Panels
from mineopt.io.studies.study_file import with_overrides
from tests.support.geometry import broken_rules

KEYS = {
    "periods": 4,
    "discount_rate": 0.1,
    "slope": {"pattern": "1:5"},
    "elements": {"Cu": {"grade": "cu_{s}", "unit": "%", "per": "t", "price": 1500}},
}
MILL = {"cost": 5, "recovery": {"Cu": 0.9}}


def study_of(table, most, **keys):
    blocks = {"size": [10, 10, 10], "phase": "phase", "holes": "air"}
    table = table.assign(**{axis: 10 * table[axis] for axis in "xyz"}, tonnes=10.0)
    places = {"waste": {}, "mill": MILL}
    mining = {"cost": 1, "tonnes": {"max": 10 * most}}
    return with_overrides(
        Study(table, KEYS, blocks=blocks, mining=mining, destinations=places), keys
    )


def ringed_mine(seed, **keys):
    """Two ragged rings around a starter pit, under a hill, each at least two blocks wide."""
    rng = np.random.default_rng(seed)
    x, y, z = np.indices((18, 16, 3)).reshape(3, -1)
    sides = rng.uniform(0.8, 1.2, 2)
    middle = np.hypot(sides[0] * (x // 2 - 4), sides[1] * (y // 2 - 3.5))
    phase = np.searchsorted([1.2, 2.4, 3.6], middle + 1.2 * (2 - z) - 1.3) + 1.0
    table = pd.DataFrame({"x": x, "y": y, "z": z, "phase": np.where(phase < 4, phase, np.nan)})
    table["cu_1"], table["cu_2"] = rng.exponential(0.7, (2, len(x))).round(2)
    table = table[(z < 2) | (x + y > 2 * rng.integers(2, 7))].sample(frac=1, random_state=rng)
    keys = {
        "phases.access": float(rng.integers(360)),
        "phases.turn": float(rng.integers(90)),
    } | keys
    return study_of(table, table["phase"].count() // 4, **keys)


def periods_of(result):
    return result.schedule["period"].fillna(np.inf).values


@pytest.mark.parametrize(
    ("seed", "name", "keys"),
    [
        (0, "multi-element", {"mining.width": 20}),
        (1, "cpit", {"mining.width": 20, "phases.max_active": 2}),
        pytest.param(
            2,
            "smsc",
            {"mining.width": 20, "destinations.mill.tonnes.max": 500},
            marks=pytest.mark.slow,
        ),
        pytest.param(
            3,
            "conventional",
            {"destinations.mill.tonnes.max": 400, "phases.max_lead": 1},
            marks=pytest.mark.slow,
        ),
        pytest.param(
            4,
            "stockpile",
            {"destinations.mill.stockpile.capacity": 300, "mining.width": 20},
            marks=pytest.mark.slow,
        ),
        pytest.param(
            5,
            "multi-element",
            {"mining.bottom_width": 20, "mining.fixed_cost": 20},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_auto_breaks_no_face_and_leaves_no_narrow_block(seed, name, keys):
    study = ringed_mine(seed, **keys)
    result = mineopt.solve(study, name, work_limit=0.6, without="mip")
    assert result.feasible
    assert not broken_rules(study, periods_of(result))
    assert result.objective > 0.9 * result.bound


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_panels_keep_the_faces_and_the_width_by_themselves(seed, monkeypatch):
    study, starts, begin = ringed_mine(seed, **{"mining.width": 20}), [], Panels.begin

    def kept(self, search, call):
        starts.append(search.answer(start := begin(self, search, call)))
        return start

    monkeypatch.setattr(Panels, "begin", kept)
    mineopt.solve(study, operators="panels", work_limit=0.5, threads=1)
    assert len(starts) >= 4  # which takes in both kinds of panel
    for start in starts[:4]:
        period = np.full(study.n_blocks, np.inf)
        period[start.block] = start.period
        assert len(start.block) > 100
        assert not broken_rules(study, period)


@pytest.mark.slow
def test_a_papers_method_is_reordered_for_the_active_phases():
    keys = {"phases.access": None, "phases.turn": 0, "phases.max_active": 2}
    result = mineopt.solve(
        ringed_mine(3, **keys), "grade-stockpile", method="network-flow", work_limit=1
    )
    assert result.objective > 0.8 * result.bound
    assert any("knows no phases.max_active" in each for each in result.warnings)


def strip(**keys):
    """One bench of five blocks in a row, whose west end is rich."""
    table = pd.DataFrame({"x": range(5), "y": 0, "z": 0, "phase": 1, "cu_1": [9, 1, 1, 1, 1]})
    return study_of(table, 2, **keys)


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize(("azimuth", "expected"), [(90, [3, 2, 2, 1, 1]), (270, [1, 1, 2, 2, 3])])
def test_a_face_advances_from_its_entry(method, azimuth, expected):
    result = mineopt.solve(strip(**{"phases.access": azimuth}), method=method)
    assert result.schedule["period"].values.tolist() == expected
    assert result.gap == pytest.approx(0, abs=1e-6)
    entry = result.schedule["entry"].dropna("block")
    assert (entry.item(), entry["x"].item()) == (azimuth, 40 * (azimuth == 90))


def test_the_lowest_block_is_the_entry_among_ties():
    plan = pd.DataFrame({"block": [4], "period": 1, "destination": "mill"})
    (broken,) = mineopt.check(strip(**{"phases.access": 0}), plan).violations
    assert broken.message.startswith("phases.access: block 4 is mined in period 1")
    assert mineopt.check(strip(**{"phases.access": 0}), plan.assign(block=0)).feasible


def test_a_start_may_keep_the_faces_in_a_way_of_its_own():
    table = pd.DataFrame(np.indices((3, 3, 1)).reshape(3, -1).T, columns=list("xyz"))
    study = study_of(
        table.assign(phase=1, cu_1=[1, 1, 1, 0, 0, 1, 0, 9, 1]), 6, **{"phases.access": 225}
    )
    around = pd.DataFrame({"block": [0, 1, 2, 5, 8, 7], "period": 1, "destination": "mill"})
    result = mineopt.solve(study, start=around, without="mip")
    assert result.objective >= mineopt.check(study, around).objective
    assert not broken_rules(study, periods_of(result))


def test_a_replanned_study_goes_on_from_its_faces(tmp_path):
    study = strip(**{"phases.access": 90, "phases.turn": 10})
    result = mineopt.solve(study)
    rest = mineopt.replan(study, result, 2)
    assert mineopt.solve(rest).schedule["period"].values[:3].tolist() == [2, 1, 1]
    far_end = pd.DataFrame({"block": [0], "period": 1, "destination": "mill"})
    assert [each.rule for each in mineopt.check(rest, far_end).violations] == ["phases.access"]


def test_separate_pits_need_not_wait_for_each_other():
    x, z = np.array([0, 1, 2, 6, 7, 8]), 0
    table = pd.DataFrame({"x": x, "y": 0, "z": z, "phase": 1 + x // 6, "cu_1": 1 + x // 6})
    study = study_of(table, 3)
    free = with_overrides(study, {"blocks.phase": None})
    apart = mineopt.solve(with_overrides(study, {"phases.follows": [0, 0]}))
    assert apart.objective == pytest.approx(mineopt.solve(free).objective)
    assert mineopt.solve(study).objective < 0.99 * apart.objective


def test_one_area_may_span_more_benches_than_any_column_sinks():
    x, z = np.indices((4, 4)).reshape(2, -1)
    study = study_of(pd.DataFrame({"x": x, "y": 0, "z": z, "phase": 1, "cu_1": 1.0}), 99)
    stairs = pd.DataFrame({"block": np.flatnonzero(x == z), "period": 1, "destination": "mill"})
    found = mineopt.check(study, stairs).production.sel(period=1)
    names = ("deepest_advance", "vertical_advance", "faces", "working_areas")
    assert [found[name].item() for name in names] == [1, 4, 4, 1]


def test_the_report_prices_each_step_and_shows_the_entries(dataset, tmp_path):
    study = mineopt.read(dataset("tiny-plan").with_stem("phases"), {"phases.access": 90})
    result = mineopt.solve(study, out=tmp_path, work_limit=0.5, without="mip")
    summary, page = result.summary(), (tmp_path / "report.html").read_text()
    steps = [summary[name] for name in ("bound_without_geometry", "bound_with_phases", "objective")]
    assert steps[0] == pytest.approx(1_728_602.3415, rel=2e-3)
    assert steps[0] > steps[1] >= 1_474_409.2331 - 1 > steps[2]
    for step, value in zip(
        ("Without rules", "With the phases", "With the faces"), steps, strict=True
    ):
        assert re.search(f"<td>{step}.*{value:,.0f}", page)
    figures = json.loads(re.search(r'id="figures">(.*?)</script>', page)[1])
    arrows = [t for f in figures for t in f["data"] if t.get("marker", {}).get("symbol") == "arrow"]
    assert {round(angle) for angle in arrows[0]["marker"]["angle"]} == {-90}
    assert mineopt.load(tmp_path).summary()["faces"] == summary["faces"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"phases.access": [0, 90]},
            "phases.access: has 2 numbers, but needs one for each of the 3",
        ),
        ({"phases.follows": [0, 1]}, "phases.follows: has 2 numbers"),
        ({"phases.follows": [0, 1, 4]}, "'follows' names phase 4, but lists only 3"),
        ({"phases.follows": [3, 1, 2]}, "'follows' makes phase 1 follow itself"),
        ({"phases.turn": 30}, "phases.turn: needs 'phases.access'"),
        ({"phases.access": "east"}, "phases.access: must be a finite number"),
        ({"phases.max_active": 0}, "phases.max_active"),
    ],
)
def test_a_key_with_no_meaning_is_named(dataset, keys, message):
    with pytest.raises(InputError, match=message):
        mineopt.solve(mineopt.read(dataset("tiny-plan").with_stem("phases"), keys))
