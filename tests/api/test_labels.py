"""Labels and coordinates come before positions."""

import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError, Study
from tests.support.commands import run
from tests.support.files import FAULTS

RESORTED = FAULTS / "numbers/resorted"


@pytest.fixture(scope="module")
def gold(dataset):
    return mineopt.read(dataset("tiny-gold"))


def amounts_of(study, given):
    return mineopt.with_limit(study, "own", given, max=1).attribute_limits[-1].amounts


@pytest.mark.parametrize(
    "reordered",
    [
        lambda top: top.sortby("z", ascending=False),
        lambda top: top.isel(scenario=0, drop=True).to_series().sort_values(),
    ],
)
def test_a_sorted_limit_binds_the_blocks_that_it_names(gold, reordered):
    top = gold.blocks["tonnes"] * (gold.blocks["z"] == gold.blocks["z"].max())
    limited = mineopt.with_limit(gold, "top", reordered(top), max=4100)
    assert mineopt.solve(limited, "conventional", method="mip").objective == pytest.approx(
        74_834.32
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda a: a.sortby("x").sortby("scenario", ascending=False).T,
        lambda a: a.sortby("x").drop_vars(["x", "y", "z"]),
        lambda a: a.sortby("x").drop_vars("block"),
        lambda a: a.sortby("x").assign_coords(block=np.arange(45)),
        lambda a: a.set_index(block=["x", "y", "z"]).unstack("block"),
        lambda a: a.to_series().sample(frac=1, random_state=0),
        lambda a: a.to_pandas().iloc[::-1, ::-1],
        lambda a: a.drop_vars(["block", "x", "y", "z", "scenario"]),
        lambda a: a.values,
    ],
)
def test_every_labelled_form_is_aligned(gold, form):
    grade = gold.blocks["grade"].sel(element="Au", drop=True)
    assert (amounts_of(gold, form(grade)) == grade.values).all()


def test_a_series_follows_the_labels_of_the_studys_own_table(gold):
    table = pd.read_csv(gold.files[0]).sample(frac=1, random_state=1)
    study = Study(table, gold.settings.model_dump(exclude_unset=True))
    for series in (table["au_1"], table["au_1"].sort_values()):
        assert (amounts_of(study, series)[:, 0] == table["au_1"].values).all()
    by_block = study.blocks["x"].to_series().sort_values()
    assert (amounts_of(study, by_block)[:, 0] == table["x"].values).all()


@pytest.mark.parametrize(
    ("index", "message"),
    [(range(1, 46), "label 45 is no block"), ([1, *range(1, 45)], "0 rows for block 0")],
)
def test_labels_that_are_not_the_blocks_are_refused(gold, index, message):
    with pytest.raises(InputError, match=rf"limits\.own.*{message}"):
        amounts_of(gold, pd.Series(1.0, index))


def test_a_limits_levels_are_aligned_on_their_periods(gold):
    most = pd.Series({3: 30, 1: 10, 2: 20})
    assert mineopt.with_limit(gold, "own", np.ones(45), max=most).attribute_limits[0].limit.max == [
        10,
        20,
        30,
    ]


@pytest.mark.parametrize("table", ["blocks.csv", "resorted.csv"])
@pytest.mark.parametrize("schedule", ["schedule.csv", "schedule_xyz_only.csv"])
def test_a_schedule_is_matched_by_its_coordinates(table, schedule, tmp_path):
    study = mineopt.read(RESORTED / "study.toml", {"blocks.file": table})
    given = pd.read_csv(RESORTED / schedule)
    for form in (RESORTED / schedule, given, given.set_index(["x", "y", "z"]).to_xarray()):
        assert mineopt.check(study, form).objective == pytest.approx(444_552.93)
    joined = pd.read_csv(mineopt.export_schedule(study, RESORTED / schedule, tmp_path / "j.csv"))
    both = joined.merge(given, on=["x", "y", "z"])
    assert both["destination_x"].equals(both["destination_y"])


def test_a_mined_row_at_no_block_is_named(tmp_path):
    (path := tmp_path / "s.csv").write_text("block,x,y,z,period,destination\n0,5,5,17,1,mill\n")
    done = run("check", RESORTED / "study.toml", path)
    assert done.exit_code == 2
    assert "line 2" in done.stderr
    assert "no block at (5, 5, 17)" in done.stderr


def test_a_results_scenarios_are_taken_by_their_labels(dataset):
    result = mineopt.solve(dataset("tiny-complex"), method="mip")
    turned = result.schedule.sortby("scenario", ascending=False).sortby("x")
    assert mineopt.check(dataset("tiny-complex"), turned).objective == pytest.approx(
        result.objective
    )
