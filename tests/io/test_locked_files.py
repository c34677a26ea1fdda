"""As on Windows, where a file that Excel has open can be neither replaced nor deleted."""

import json
import os
from pathlib import Path

import pytest

import mineopt
from tests.support.commands import run
from tests.support.files import FAULTS

BASE = FAULTS / "base" / "study.toml"


@pytest.fixture
def locked(monkeypatch):
    """The set of paths that are locked."""
    paths = set()

    def refusing(function):
        def guarded(*arguments, **keys):
            if paths & {Path(each) for each in arguments if isinstance(each, str | Path)}:
                raise PermissionError(13, "The process cannot access the file")
            return function(*arguments, **keys)

        return guarded

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return paths


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "name", ["result.nc", "schedule.csv", "summary.json", "pits.csv", "report.html"]
)
@pytest.mark.slow
def test_the_old_folder_stays_whole_and_the_result_goes_beside_it(tiny, tmp_path, locked, name):
    mineopt.save(mineopt.pit(tiny, factors=[1]), out := tmp_path / "out")
    before = contents(out)
    locked.add(out / name)
    done = run("solve", BASE, "--method", "mip", "--out", out)
    assert (done.exit_code, contents(out)) == (0, before)
    assert f"Saved in {out}-2" in done.stdout
    assert f"{out / name}: cannot be written" in done.stderr
    assert mineopt.load(f"{out}-2").objective == pytest.approx(mineopt.solve(BASE).objective)
    assert (tmp_path / "out-2" / "report.html").is_file()


def test_json_and_python_say_where_it_went(tiny, tmp_path, locked):
    mineopt.save(result := mineopt.pit(tiny), out := tmp_path / "out")
    locked.add(out / "schedule.csv")
    assert {path.parent for path in mineopt.save(result, out)} == {tmp_path / "out-2"}
    assert json.loads(run("pit", tiny, "--out", out, "--json").stdout)["saved_in"] == f"{out}-3"


def test_a_folder_that_is_lost_during_the_solve_costs_no_result(tmp_path, caplog):
    out = tmp_path / "out"

    def spoil(update):
        if update.stage == "done":
            out.rename(tmp_path / "moved")
            out.write_text("a file in its place")

    result = mineopt.solve(BASE, method="mip", out=out, progress=spoil)
    assert mineopt.load(tmp_path / "out-2").objective == result.objective
    assert f"saved in {out}-2" in caplog.text


def test_a_spare_folder_goes_once_the_lock_does(tiny, tmp_path, locked):
    from mineopt.io.folders import OutputFolder

    mineopt.save(result := mineopt.pit(tiny), out := OutputFolder(tmp_path / "out"))
    locked.add(tmp_path / "out" / "schedule.csv")
    for spare in (True, True, False):
        locked.clear() if not spare else None
        mineopt.save(result, out)
        assert [path.name for path in tmp_path.glob("out-*")] == ["out-2"] * spare


@pytest.mark.slow
def test_a_comparisons_tables_go_beside_a_locked_one(tmp_path, locked):
    command = ("compare", BASE, "--method", "mip", "--out", out := tmp_path / "out")
    run(*command)
    before = contents(out)
    locked.add(out / "comparison.csv")
    assert f"Saved in {out}-2" in run(*command).stdout
    assert contents(out) == before
    assert set(contents(tmp_path / "out-2")) == set(before)


def test_one_locked_file_gets_another_name(tiny, tmp_path, locked):
    (path := tmp_path / "m.lp").write_text("old")
    locked.add(path)
    assert mineopt.export(tiny, path)["file"] == str(tmp_path / "m-2.lp")
    assert path.read_text() == "old"
    assert not list(tmp_path.glob(".*"))
