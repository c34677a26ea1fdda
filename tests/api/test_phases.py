"""Designing pushbacks, and handing surfaces on."""

import json
from itertools import islice, pairwise

import ezdxf
import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError, Study
from mineopt.heuristics.pushbacks.cutbacks import one_sided
from mineopt.heuristics.pushbacks.tidying import Tidying
from tests.support.commands import run
from tests.support.geometry import pieces_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phases")
    study = mineopt.generate("copper-5k", folder, shape=(16, 16, 4), scenarios=2)
    done = run("phases", study, "--count", 3, "--set", "mining.width=40", "--out", folder, "--json")
    return study, folder, json.loads(done.stdout)


def test_each_pushback_keeps_the_slopes_and_the_width_and_is_one_piece(designed):
    study, folder, summary = designed
    table = pd.read_csv(folder / "phases.csv")
    assert list(table) == ["block", "x", "y", "z", "phase"]
    assert [each["pieces"] for each in summary["phases"]] == [1, 1, 1]
    as_periods = table.rename(columns={"phase": "period"}).assign(destination="waste")
    found = mineopt.check(
        mineopt.read(study, {"mining.width": 40, "mining.tonnes.max": 1e9}), as_periods
    )
    assert found.feasible


def test_their_schedule_loses_little_and_has_a_proven_gap(designed):
    study, folder, _ = designed
    found = json.loads(run("solve", study, "--phases", folder / "phases.csv", "--json").stdout)
    assert found["gap"] < 0.05
    assert found["objective"] > 0.8 * found["bound_without_geometry"]


def test_a_users_own_file_is_not_replaced(dataset, tmp_path):
    (tmp_path / "phases.csv").write_text("block,phase\n")
    with pytest.raises(InputError, match=r"phases\.csv"):
        mineopt.phases(dataset("tiny-plan"), 2, out=tmp_path)


def tidied(phase, worth):
    table = pd.DataFrame({"x": range(len(phase)), "y": 0, "z": 0, "worth": worth})
    study = Study(table, blocks={"value": "worth"}, slope={"pattern": "1:5"})
    return (
        Tidying(study, table["worth"].values, np.zeros(len(phase), bool))
        .tidied(np.array(phase))
        .tolist()
    )


def test_a_stray_piece_joins_a_neighbour_and_barren_rock_stays():
    assert tidied([2, 1, 1, 1, 2, 2, 0], 1.0) == [1, 1, 1, 1, 2, 2, 0]
    assert tidied([1, 1, 2, 2, 0, 0, 2], [5, 5, 5, 5, -9, -9, -1.0]) == [1, 1, 2, 2, 0, 0, 0]
    assert tidied([1, 1, 2, 2, 0, 1, 2], [5, 5, 5, 5, -9, 3, 3.0]) == [1, 1, 2, 2, 0, 1, 2]


def cells_by_phase(blocks):
    cells = np.transpose([np.unique(blocks[axis], return_inverse=True)[1] for axis in "xyz"])
    phase = blocks["phase"].fillna(0).values
    return [set(map(tuple, cells[phase == k].tolist())) for k in range(1, int(phase.max()) + 1)]


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("counted")
    study = mineopt.generate("demo", folder, shape=(16, 16, 7), scenarios=2, seed=1)
    return study, folder / "result", mineopt.solve(study, work_limit=4, out=folder / "result")


def test_one_solve_designs_whole_pushbacks_and_mines_them_as_faces(counted):
    study, _, result = counted
    phases = cells_by_phase(result.schedule)
    assert [len(pieces_of(cells)) for cells in phases] == [1, 1, 1]
    assert [len(pieces_of(a | b)) for a, b in pairwise(phases)] == [1, 1]
    assert result.feasible
    assert result.work < 5
    assert result.summary()["narrow_share"] == 0
    again = mineopt.solve(study, work_limit=4)
    assert again.schedule[["phase", "period"]].equals(result.schedule[["phase", "period"]])


def test_later_commands_take_the_pushbacks_from_the_result(counted, tmp_path, caplog):
    study, folder, result = counted
    plan = pd.read_csv(folder / "schedule.csv")
    entry = int(result.schedule["entry"].where(result.schedule["period"] == 1).idxmax())
    plan.loc[plan["block"] == entry, ["period", "process_period"]] = 2
    assert "phases.access" in {each.rule for each in mineopt.check(study, plan).violations}
    for schedule in (result, folder, folder / "schedule.csv"):
        assert mineopt.check(study, schedule).objective == pytest.approx(result.objective)
    assert len(mineopt.reserves(study, folder, "phase")) >= 3
    mineopt.replan(study, folder, 2, out=tmp_path)
    rest = mineopt.read(tmp_path / "study.toml")
    assert (rest.blocks["phase"] == result.schedule["phase"].fillna(0)).all()
    later = result.schedule.where(result.schedule["period"] > 1, drop=True).to_dataframe()
    assert mineopt.check(rest, later[["destination"]].assign(period=later["period"] - 1)).feasible
    assert "only solve designs" not in caplog.text
    assert mineopt.bound(study, gap=0.01).bound >= result.bound
    assert "only solve designs the pushbacks of phases.count" in caplog.text


def test_a_design_starts_from_the_chosen_pits(designed, tmp_path):
    study, options = designed[0], ("--factors", "0.6,0.8,1", "--out", tmp_path, "--json")
    pits = mineopt.pit(study, factors=[0.6, 0.8, 1]).schedule["pit"]
    found = json.loads(run("phases", study, "--from-pits", "1,3", *options).stdout)
    first = pd.read_csv(tmp_path / "phases.csv")["phase"].values == 1
    assert found["count"] == 2
    assert (first & (pits == 1)).sum() > 0.6 * max(first.sum(), (pits == 1).sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "say how many pushbacks"),
        (("--from-pits", "3,x"), "expected the pits' numbers"),
        (("--from-pits", "7,3"), "must rise"),
        (("--from-pits", "3,99"), "a pit's number"),
        (("--from-pits", "3,7", "--count", 5), "2 pits start 2 pushbacks"),
        (("--count", 2, "--factors", "0.5,1"), "only number the pits"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused(dataset, arguments, message):
    done = run("phases", dataset("tiny-plan"), *arguments)
    assert done.exit_code == 2
    assert message in done.output


def test_a_one_sided_cutback_keeps_the_slopes_and_the_pit(designed):
    study = mineopt.read(designed[0])
    phase = pd.read_csv(designed[1] / "phases.csv")["phase"].fillna(0).values.astype(np.int32)
    east_first = next(islice(one_sided(study, phase, study.best_routing()[0]), 3, None))
    (block, above), x = study.precedence.arcs(np.flatnonzero(phase)), study.blocks["x"].values
    assert ((east_first > 0) == (phase > 0)).all()
    assert (east_first[above] <= east_first[block]).all()
    assert x[east_first == 2].mean() > x[east_first == 3].mean() + 20


def test_the_surfaces_follow_the_schedule(dataset, tmp_path):
    study = mineopt.read(dataset("tiny-plan"))
    result = mineopt.solve(study, method="mip")
    points = pd.read_csv(mineopt.export_surfaces(study, result, tmp_path / "ground.csv"))
    removed = (30 - points["z"]).groupby(points["period"]).sum() / 10
    assert removed.tolist() == [(result.schedule["period"] <= t).sum() for t in range(4)]
    drawing = ezdxf.readfile(mineopt.export_surfaces(study, result, tmp_path / "ground.dxf"))
    layers = drawing.modelspace().query("3DFACE").groupby("layer")
    assert list(layers) == ["original", "period_1", "period_2", "period_3"]
    corners = {tuple(corner) for face in layers["period_3"] for corner in face.wcs_vertices()}
    assert corners == set(map(tuple, points[points["period"] == 3][["x", "y", "z"]].values))
    assert len(layers["period_3"]) == 2 * 5 * 4
