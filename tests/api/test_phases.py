"""Designing pushbacks, and handing surfaces on."""

import json

import ezdxf
import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError, Study
from mineopt.mine.geometry.pieces import in_one_piece
from tests.support.commands import run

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


def test_a_stray_piece_joins_its_neighbour():
    table = pd.DataFrame({"x": range(7), "y": 0, "z": 0, "worth": 1.0})
    study = Study(table, blocks={"value": "worth"}, slope={"pattern": "1:5"})
    assert in_one_piece(study, np.array([2, 1, 1, 2, 2, 1, 0])).tolist() == [1, 1, 1, 2, 2, 2, 0]
    assert mineopt.phases(study, 2).table["blocks"].sum() == 7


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
