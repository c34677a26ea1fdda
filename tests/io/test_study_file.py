import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mineopt
from mineopt import InputError
from mineopt.io.studies.overrides import parse_override
from tests.support.files import PREC, edit


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("b.parquet", lambda table, path: table.to_parquet(path)),
        ("b.csv.gz", lambda table, path: table.to_csv(path, index=False)),
        ("b.tsv", lambda table, path: table.to_csv(path, index=False, sep="\t")),
        ("b.txt", lambda table, path: path.write_text(table.to_string(index=False))),
        (
            "b.csv",
            lambda table, path: table.to_csv(path, encoding="utf-8-sig", lineterminator="\r\n"),
        ),
    ],
)
def test_each_table_format_gives_the_same_study(tiny, name, write):
    write(pd.read_csv(tiny.parent / "blocks.csv"), tiny.parent / name)
    xr.testing.assert_equal(
        mineopt.read(tiny, {"blocks.file": name}).blocks, mineopt.read(tiny).blocks
    )


def test_the_study_itself_may_be_gzipped(tiny):
    packed = tiny.with_name("study.toml.gz")
    packed.write_bytes(gzip.compress(tiny.read_bytes()))
    assert mineopt.read(packed).n_blocks == 16


def test_scenarios_may_be_files_counted_from_zero(tiny):
    table = pd.read_csv(tiny.parent / "blocks.csv")
    for s in (1, 2):
        one = table[["x", "y", "z", "tonnes", f"fe_{s}", f"al2o3_{s}"]]
        one.to_csv(tiny.parent / f"sim0{s - 1}.txt", index=False, header=False, sep=" ")
    keys = {
        "blocks.file": "sim{s}.txt",
        "blocks.columns": ["x", "y", "z", "tonnes", "fe", "al"],
        "elements.Fe.grade": "fe",
        "elements.Al2O3.grade": "al",
    }
    xr.testing.assert_equal(mineopt.read(tiny, keys).blocks, mineopt.read(tiny).blocks)


def bare_study(folder, values, keys):
    (folder / "values.dat").write_text("".join(f"{value}\n" for value in values))
    path = folder / "bare.toml"
    path.write_text(
        f'{keys}\nblocks.file = "values.dat"\nblocks.columns = ["v"]\nblocks.value = "v"\n'
    )
    return path


def test_a_grid_of_bare_values_runs_x_fastest_from_the_bottom_bench(tmp_path):
    keys = "slope.pattern = '1:5'\nblocks.shape = [4, 1, 2]"
    result = mineopt.pit(bare_study(tmp_path, [5, 0, 0, 1, -1, -1, -1, -1], keys))
    assert result.objective == 3
    assert np.flatnonzero(result.schedule["period"] == 1).tolist() == [0, 4, 5]
    with pytest.raises(InputError, match=r"has 7 rows, but blocks.shape \[4, 1, 2\] needs 8"):
        mineopt.read(bare_study(tmp_path, range(7), keys))


def test_slopes_may_come_from_a_file_without_coordinates(tmp_path):
    (tmp_path / "own.prec").write_text(PREC)
    assert (
        mineopt.pit(bare_study(tmp_path, [-1, -1, 2, 11, -3], "slope.file = 'own.prec'")).objective
        == 11
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("56.8564", "NaN", "blocks.csv, line 3: column 'fe_1' is empty or NaN"),
        ("56.8564", "", "line 3: column 'fe_1' is empty or NaN"),
        ("56.8564", "high", "line 3: column 'fe_1' holds 'high'"),
        (
            "56.8564",
            "-99",
            "line 3: column 'fe_1' holds '-99.0'; elements.Fe.grade needs a number of 0",
        ),
        (
            "\n37.5,12.5,6.0,1000.0",
            "\n\n\n37.5,12.5,6.0,inf",
            "line 5: column 'tonnes' holds 'inf'",
        ),
        (
            "\n37.5,12.5,6.0,1000.0",
            "\n\n37.5,12.5,6.0",
            "line 4: has 13 fields, but the header names 14",
        ),
        ("al2o3_2", "other", "no column 'al2o3_2' for elements.Al2O3.grade"),
        ("p_1", "fe_1", "more than one column is named 'fe_1'"),
    ],
)
def test_a_fault_in_the_table_is_named_with_its_line(tiny, old, new, message):
    edit(tiny.parent / "blocks.csv", old, new)
    with pytest.raises(InputError, match=message):
        mineopt.read(tiny)


@pytest.mark.parametrize("name", ["blocks.csv", "blocks.parquet"])
def test_a_truncated_table_is_refused(tiny, name):
    pd.read_csv(tiny.parent / "blocks.csv").to_parquet(tiny.parent / "blocks.parquet")
    path = tiny.parent / name
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match=f"{name}.*truncated"):
        mineopt.read(tiny, {"blocks.file": name})


def test_broken_toml_and_absent_files_are_named(tiny):
    with pytest.raises(InputError, match=r"block.csv: no such file; did you mean 'blocks.csv'"):
        mineopt.read(tiny, {"blocks.file": "block.csv"})
    with pytest.raises(InputError, match=r"study.toml: is not valid TOML: .*line 4"):
        mineopt.read(edit(tiny, "periods = 3", "periods 3"))


@pytest.mark.parametrize(
    ("assignment", "value"),
    [
        ("a.b=2.5", 2.5),
        ("a.b=[1, 2]", [1, 2]),
        ("a.b=1:9", "1:9"),
        ("a.b={max=1}", {"max": 1}),
        ("a.b=true", True),
    ],
)
def test_an_override_is_toml_or_else_text(assignment, value):
    assert parse_override(assignment) == ("a.b", value)


def test_overrides_are_checked_like_the_file(tiny):
    assert (
        mineopt.read(tiny, {'destinations."product1".cost': 7}).destinations["product1"].cost == 7
    )
    with pytest.raises(InputError, match=r"mining\.cots: unknown key; did you mean 'cost'"):
        mineopt.read(tiny, {"mining.cots": 1})
    with pytest.raises(InputError, match="'periods' is not a table"):
        mineopt.read(tiny, {"periods.max": 1})
