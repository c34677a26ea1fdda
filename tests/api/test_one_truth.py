"""A saved result agrees with its exports, and no file of the user's is replaced or passed over."""

import errno
import os
import shutil
from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError
from tests.support.commands import run
from tests.support.files import FAULTS, copy_of, edit

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture
def study(tmp_path):
    return copy_of("base", tmp_path) / "study.toml"


@pytest.fixture
def saved(study, tmp_path):
    mineopt.solve(
        mineopt.read(study, {"elements.Au.price": 3000}), method="mip", out=tmp_path / "res"
    )
    return tmp_path / "res"


def workbook_npv(study, schedule, *more):
    book = study.with_name("plan.xlsx")
    done = run("export", study, "--schedule", schedule, "-o", book, *more)
    assert done.exit_code == 0, done.stderr
    return pd.read_excel(book, "Cash flow")["Cumulative NPV"].iloc[-1]


def leave_the_deepest_block(folder):
    table = pd.read_csv(folder / "schedule.csv")
    table.loc[13, ["period", "destination", "process_period"]] = None
    table.to_csv(folder / "schedule.csv", index=False)


def test_an_export_has_the_settings_of_the_solve(study, saved):
    for schedule in (saved, saved / "schedule.csv", saved / "result.nc"):
        assert workbook_npv(study, schedule) == pytest.approx(986_923, abs=1)
    asked = workbook_npv(study, saved, "--set", "elements.Au.price=1900")
    assert asked == pytest.approx(mineopt.check(study, saved).npv)
    assert asked < 600_000


def test_an_export_has_the_blocks_and_the_formulation_of_the_solve(study, tmp_path):
    coarse = mineopt.read(study, {"blocks.reblock": [1, 3, 1]})
    result = mineopt.solve(coarse, "smsc", method="mip")
    table = pd.read_csv(mineopt.export_schedule(study, result, tmp_path / "rows.csv"))
    assert (len(table), table["block"].nunique(), "destination_1" in table) == (18, 6, True)


def test_an_edited_schedule_is_scored_and_is_never_replaced(study, saved):
    before = mineopt.check(study, saved).npv
    leave_the_deepest_block(saved)
    edited = (saved / "schedule.csv").read_bytes()
    assert (
        mineopt.check(study, saved).npv == mineopt.check(study, saved / "schedule.csv").npv < before
    )
    dearer = mineopt.read(study, {"elements.Au.price": 3000})
    assert workbook_npv(study, saved) == pytest.approx(mineopt.check(dearer, saved).npv)
    done = run("solve", study, "--out", saved)
    assert (done.exit_code, (saved / "schedule.csv").read_bytes()) == (2, edited)
    assert "schedule.csv, edited since" in done.stderr
    assert "without the later edit of schedule.csv" in run("report", saved).stderr


def test_an_edited_schedule_is_not_scored_without_its_rules(study, tmp_path):
    (rules := tmp_path / "fee.py").write_text("def rules(m, mine):\n    m.npv.expr -= 1000\n")
    mineopt.solve(study, rules=rules, method="mip", out=(out := tmp_path / "res"))
    leave_the_deepest_block(out)
    with pytest.raises(InputError, match=r"solved with the rules .*fee\.py"):
        mineopt.export_schedule(study, out, tmp_path / "plan.xlsx")
    expected = mineopt.check(study, out).npv - 1000
    assert workbook_npv(study, out, "--rules", rules) == pytest.approx(expected)


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASED.glob("format-*")))
def test_an_edit_beside_a_released_result_is_found_too(release, tmp_path):
    from mineopt.io.results import edited_files

    folder = Path(shutil.copytree(RELEASED / release, tmp_path / "res"))
    assert edited_files(folder) == []
    edit(folder / "schedule.csv", ",1,", ",2,")
    assert edited_files(folder) == ["schedule.csv"]


def test_edited_phases_and_comparisons_are_never_replaced(study, tmp_path):
    for name, make in (
        ("phases.csv", lambda out: mineopt.phases(study, 1, out=out)),
        ("comparison.csv", lambda out: mineopt.compare(study, methods="mip", out=out, workers=1)),
    ):
        make(out := tmp_path / name[:4])
        make(out)
        edit(out / name, "\n", ",mine\n")
        with pytest.raises(InputError, match=f"{name}, edited since"):
            make(out)


def test_an_export_replaces_no_input_and_no_file_of_a_result(study, saved):
    keys = {"elements.Au.price": "prices-year.csv", "blocks.surface": "surface-code.csv"}
    mine = mineopt.read(study, keys | {"blocks.missing": [-9999]})
    files = [*map(study.with_name, (*keys.values(), "blocks.csv")), *saved.glob("*.csv")]
    assert len(files) == 5
    for number, file in enumerate(files):
        # A link stands for a name in another case, on a system that ignores case.
        os.link(file, link := study.with_name(f"other-{number}.csv"))
        before = file.read_bytes()
        for export, target in ((mineopt.export_schedule, link), (mineopt.export_surfaces, file)):
            with pytest.raises(InputError, match="would be replaced"):
                export(mine, saved, target)
        assert file.read_bytes() == before


def test_damage_anywhere_in_a_result_is_found(saved):
    path, rng = saved / "result.nc", np.random.default_rng(0)
    whole = path.read_bytes()
    for at in [
        *range(0, len(whole) - 64, len(whole) // 113),
        *range(len(whole) - 150, len(whole) - 63, 9),
    ]:
        path.write_bytes(whole[:at] + rng.bytes(64) + whole[at + 64 :])
        with pytest.raises(InputError, match=r"result\.nc: .*damaged"):
            mineopt.load(saved)


@pytest.mark.parametrize("name", ["report.html", "result.nc"])
def test_a_full_disk_gets_one_message_and_leaves_no_folders(study, tmp_path, monkeypatch, name):
    write = Path.write_bytes

    def filling(path, data):
        if name in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", filling)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    done = run("solve", study, "--method", "mip", "--out", tmp_path / "res")
    assert done.exit_code == 2
    assert f"{name}: cannot be written: No space left on device" in done.stderr
    assert ("The result itself is saved" in done.stderr) == (name == "report.html")
    assert (tmp_path / "res" / "result.nc").exists() == (name == "report.html")
    assert {path.name for path in tmp_path.iterdir()} == {"base", "res"}


def test_surfaces_are_faces_that_any_reader_takes(study, saved, tmp_path):
    drawing = ezdxf.readfile(mineopt.export_surfaces(study, saved, tmp_path / "ground.dxf"))
    assert {entity.dxftype() for entity in drawing.modelspace()} == {"3DFACE", "POLYLINE"}


def test_ore_from_an_old_plans_pile_is_not_mined_again(tmp_path):
    study = FAULTS / "replan-age" / "study.toml"
    first = mineopt.solve(study, method="mip")
    rest = mineopt.replan(study, first, 2)
    result = mineopt.solve(rest, method="mip", out=tmp_path / "res")
    table = pd.read_csv(tmp_path / "res" / "schedule.csv")
    assert table["period"].isna().all()
    assert (
        table["process_period"].notna().sum()
        == first.schedule["process_period"].pipe(lambda p: p > 1).sum()
        > 0
    )
    assert mineopt.check(rest, tmp_path / "res" / "schedule.csv").npv == pytest.approx(result.npv)
    for mine in (rest, study):
        rows = pd.read_csv(mineopt.export_schedule(mine, result, tmp_path / "rows.csv"))
        assert rows["period"].isna().all()
        ground = pd.read_csv(mineopt.export_surfaces(mine, result, tmp_path / "ground.csv"))
        start = ground[ground["period"] == 0]["z"].tolist()
        assert start == np.where(first.schedule["period"] == 1, 0, 10).tolist()


def test_only_the_linear_model_of_a_mixed_pile_is_called_proven(tmp_path):
    study = mineopt.generate("tiny-gold", tmp_path / "gold", seed=1)
    done = run("solve", study, "--formulation", "grade-stockpile", "--out", tmp_path / "res")
    result, page = mineopt.load(tmp_path / "res"), (tmp_path / "res/report.html").read_text("utf-8")
    assert result.npv > result.bound
    assert result.summary()["bound_applies_to"] == "linear model"
    for words in ("NPV, realised", "Bound, linear model", "the linear model's gap closed"):
        assert words in done.stdout
    assert "no bound on the realised NPV" in page
    assert "no schedule is worth more" not in page
