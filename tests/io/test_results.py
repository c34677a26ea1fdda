import csv
import json

import h5netcdf
import pandas as pd
import pytest
import xarray as xr

import mineopt
from mineopt import InputError
from tests.support.files import write_minelib
from tests.support.mines import column_study


def solved(mine, folder, method="bz-round"):
    result = mineopt.solve(mine, method=method)
    mineopt.save(result, folder)
    return result


def test_a_saved_result_opens_whole(tiny, tmp_path):
    result = solved(tiny, tmp_path / "out")
    again = mineopt.load(tmp_path / "out")
    assert (
        again.summary()
        == result.summary()
        == json.loads((tmp_path / "out/summary.json").read_text())
    )
    assert again.settings == result.settings
    assert again.settings["input"]["study"]["mining"]["tonnes"]["max"] == [9000, 2500, 1000]
    for name in ("schedule", "production", "history"):
        xr.testing.assert_equal(getattr(again, name), getattr(result, name))


def test_the_tables_have_a_row_for_each_block_and_each_flow(tmp_path):
    solved(column_study(periods=1, mining__tonnes={"max": 100}), tmp_path)
    assert (tmp_path / "schedule.csv").read_text().splitlines() == [
        "block,x,y,z,period,destination,process_period",
        "0,0,0,1,1,mill,1",
        "1,0,0,0,,,",
    ]
    production = pd.read_csv(tmp_path / "production.csv").set_index(
        ["period", "destination", "scenario"]
    )
    assert production.loc[(1, "mill", 2)].to_dict() == {
        "blocks": 1,
        "tonnes": 100,
        "grade_Au": 3,
        "metal_Au": 150,
        "cash": 1200,
        "discounted_cash": 960,
    }


@pytest.mark.parametrize("kind", ["upit", "cpit", "pcpsp"])
def test_both_schedule_files_of_a_minelib_result_check(tmp_path, kind):
    mine = write_minelib(tmp_path, kind, blocks=None)
    result = solved(mine, tmp_path / "out", "mip")
    for name in ("schedule.sol", "schedule.csv"):
        evaluation = mineopt.check(mine, tmp_path / "out" / name)
        assert (evaluation.feasible, evaluation.objective) == (True, result.objective)


def test_a_destinations_name_stays_text(tmp_path):
    names = ["=1+1", "NA", "007", 'a,"b"', "'quoted", "Mühle [bold]", "a/b"]
    table = pd.DataFrame({"x": range(7), "y": 0, "z": 0, "tonnes": 1, "rock": [*"abcdefg"]})
    places = {
        name: {"price": 9, "accepts": [rock]} for name, rock in zip(names, "abcdefg", strict=True)
    }
    keys = {"blocks": {"material": "rock"}, "slope": {"pattern": "1:5"}, "destinations": places}
    study = mineopt.Study(table, keys, periods=1, discount_rate=0)
    result = solved(study, tmp_path, "mip")
    for file in ("schedule.csv", "production.csv"):
        with (tmp_path / file).open(encoding="utf-8", newline="") as lines:
            assert not any(row["destination"].startswith("=") for row in csv.DictReader(lines))
    assert mineopt.check(study, tmp_path / "schedule.csv").objective == result.objective == 63
    assert mineopt.load(tmp_path).schedule["destination"].values.tolist() == names


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    result = solved(column_study(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.csv")}

    def disk_full(schedule, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("mineopt.io.results.write_schedule", disk_full)
    with pytest.raises(InputError, match=r"schedule\.csv: cannot be written: No space"):
        mineopt.save(result, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.glob("*.csv")} == before
    assert not list(tmp_path.glob(".*"))


def test_a_newer_or_broken_result_gets_a_message(tmp_path):
    solved(column_study(), tmp_path)
    path = tmp_path / "result.nc"
    with h5netcdf.File(path, "a") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="format version 99"):
        mineopt.load(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="not a whole mineopt result"):
        mineopt.load(path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,mill\n2,1,mill", "line 3: unknown block 2"),
        ("0,1,mill\n0,2,mill", "line 3: block 0 is listed twice"),
        ("1,,\n0,3,mill", "line 3: unknown period 3"),
        ("0,1,mil", "line 2: no destination 'mil'; did you mean 'mill'"),
        ("0,1,", "line 2: column 'destination' is empty"),
    ],
)
def test_a_fault_in_a_schedule_is_named(tmp_path, rows, message):
    (tmp_path / "plan.csv").write_text(f"block,period,destination\n{rows}\n")
    with pytest.raises(InputError, match=message):
        mineopt.check(column_study(), tmp_path / "plan.csv")
