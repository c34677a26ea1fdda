"""Vendors' exports through `init`. Each is one deposit, whose pit is worth `PIT`."""

import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mineopt
from mineopt import InputError
from tests.support.commands import run
from tests.support.files import FAULTS, edit, fill_in

TABLES, PIT = FAULTS / "tables", 1_920_705


def started(table, folder, **answers):
    found = mineopt.init(table, path := folder / "study.toml")
    text = re.sub(r"(?m)^tonnes\.max.*", "", path.read_text("utf-8"))
    path.write_text(text.replace('[mining]\ncost = "FILL IN"', "[mining]\ncost = 3"), "utf-8")
    usual = {"unit": '"g/t"', "per": '"oz"', "price": 2000, "cost": 15, "tonnes": 2700}
    return found, fill_in(path, **usual | answers)


def pit_of(path):
    return pytest.approx(mineopt.pit(path).objective, abs=0.51)


@pytest.fixture
def plain():
    return pd.read_csv(TABLES / "numeric-rock-codes.csv").drop(columns="rock")


def saved(table, folder, above="", below=""):
    header, _, rows = table.to_csv(index=False, lineterminator="\n").partition("\n")
    (path := folder / "table.csv").write_text(f"{above}{header}\n{below}{rows}", "utf-8")
    return path


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("feet.csv", 1_468_485),
        ("kilotonnes.csv", PIT),
        ("oz-per-short-ton.csv", 1_921_086),
        ("volume-column.csv", 2_010_705),
        ("sub-block-sizes.csv", PIT),
        ("sub-block-underscores.csv", PIT),
        ("wrong-gold-column.csv", PIT),
        ("tonnes-as-grade.csv", PIT),
        ("code-9999.csv", PIT),
        ("vulcan-header.csv", PIT),
        ("titles-with-commas.csv", PIT),
        ("rotation-over-45.csv", 3_963_811),
        ("numeric-rock-codes.csv", PIT),
        ("zipped.zip", PIT),
    ],
)
def test_a_table_that_says_enough_needs_no_question(tmp_path, name, value):
    found, path = started(TABLES / name, tmp_path)
    assert (found["questions"], value) == ({}, pit_of(path))


@pytest.mark.parametrize(
    ("name", "key", "answer", "value"),
    [
        ("bench-from-top.csv", "blocks.z_down", {"z_down": "true"}, PIT),
        ("grade-named-value.out", "elements.metal.grade", {"grade": '"value"'}, 1_947_158),
    ],
)
def test_what_a_table_cannot_settle_is_asked(tmp_path, name, key, answer, value):
    done = run("init", TABLES / name, "--out", tmp_path / "asked.toml")
    with pytest.raises(InputError, match=f"still to be filled in.*{key}"):
        mineopt.read(tmp_path / "asked.toml")
    found, path = started(TABLES / name, tmp_path, **answer)
    assert found["questions"][key] in done.stdout
    assert found["questions"][key] in (tmp_path / "asked.toml").read_text()
    assert value == pit_of(path)


@pytest.mark.parametrize(
    ("column", "heading", "factor"),
    [
        ("au", "Au_ppb", 1000),
        ("au", "AU [kg/t]", 1e-3),
        ("au", "au_opt", 0.90718474 / 31.1034768),
        ("au", "Gold (oz/tonne)", 1 / 31.1034768),
        ("au", "au_g_t", 1),
        ("density", "Density (kg/m³)", 1000),
        ("density", "dens_lb_ft3", 62.42796),
        ("density", "tonn", 1000),
        ("density", "tonnes_kt", 1),
        ("density", "Tonnage (Mt)", 1e-3),
        ("density", "Tonnes ('000)", 1),
        ("density", "Mass (short tons)", 1000 / 0.90718474),
    ],
)
def test_a_unit_is_read_from_the_heading(plain, tmp_path, caplog, column, heading, factor):
    plain[heading] = plain.pop(column) * factor
    assert pit_of(started(saved(plain, tmp_path), tmp_path)[1]) == PIT
    assert not [each for each in caplog.messages if not re.search("upit|pit reaches", each)]


def test_a_unit_is_read_from_a_row_of_units(plain, tmp_path):
    plain[[*"xyz"]] /= 0.3048
    plain["au"] *= 1000
    found, path = started(saved(plain, tmp_path, below="ft,ft,ft,t/m3,ppb\n"), tmp_path)
    assert (found["keys"]["length_unit"], pit_of(path)) == ("ft", PIT)


@pytest.mark.parametrize(
    ("names", "key"),
    [
        ({"x": "X (ft)", "y": "Y (ft)", "z": "Z (m)"}, "blocks.length_unit"),
        ({"x": "x_ft", "y": "y_ft", "z": "z_ft", "density": "tons"}, "blocks.tonnes_unit"),
        ({"density": "Tonnes (MT)"}, "blocks.tonnes_unit"),
        ({"au": "au_nsamp"}, "elements.Au.grade"),
        ({"au": "au_capped", "extra": "au_uncapped"}, "elements.Au.grade"),
        ({"au": "estimate", "extra": "other"}, "elements.estimate.grade"),
        ({"extra": "topo"}, "blocks.fraction"),
    ],
)
def test_a_heading_that_may_mean_two_things_is_asked_about(plain, tmp_path, names, key):
    table = plain.assign(extra=plain["au"] / 10) if "extra" in names else plain
    found = mineopt.init(saved(table.rename(columns=names), tmp_path), tmp_path / "s.toml")
    assert list(found["questions"]) == [key]


@pytest.mark.parametrize(("name", "whole"), [("fraction", 1), ("Fill (%)", 100), ("vol", 1000)])
def test_part_filled_blocks_weigh_less(plain, tmp_path, name, whole):
    plain[name] = np.where(plain["z"] == plain["z"].max(), 0.25, 1) * whole
    study = mineopt.read(started(saved(plain, tmp_path), tmp_path)[1])
    assert study.tonnes[:, 0] == pytest.approx(1000 * plain["density"] * plain[name] / whole)
    plain.loc[3, name] *= 1.5
    saved(plain, tmp_path)
    with pytest.raises(InputError, match=r"line 5: column .* more than"):
        mineopt.read(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("Model,demo,,,\nOrigin,0,0,0,\nSize,10,10,10,\n", ""),
        ("Corner,1,2,3,4\n", ""),
        ("", "east of grid,north of grid,height,bulk density,gold grade\nfloat,float,f,f,f\n"),
        ("", "Defaults,0,0,-99,-99\n"),
    ],
)
def test_lines_around_the_header_are_passed_over(plain, tmp_path, above, below):
    assert pit_of(started(saved(plain, tmp_path, above, below), tmp_path)[1]) == PIT


def test_skip_passes_over_lines_that_look_like_data(plain, tmp_path):
    path = saved(plain, tmp_path, "1,2,3,4,5\n" * 400)
    assert mineopt.init(path, tmp_path / "s.toml", {"skip": 400})["rows"] == 60


def test_an_octrees_sub_blocks_share_their_cell(tmp_path):
    found, path = started(TABLES / "octree.csv", tmp_path)
    study = mineopt.read(path)
    assert (found["scenarios"], study.n_blocks, study.n_scenarios) == (1, 8, 1)
    assert study.tonnes.ravel() == pytest.approx([2700] * 8)
    assert study.grade("metal")[0, 0] == pytest.approx(1.0045)


@pytest.mark.parametrize("accepts", [[1, 2], [1.0, 2.0], ["1", "2"]])
def test_a_rock_code_matches_with_or_without_decimals(tmp_path, accepts):
    _, path = started(TABLES / "numeric-rock-codes.csv", tmp_path)
    assert pit_of(mineopt.read(path, {"destinations.plant.accepts": accepts})) == PIT


@pytest.mark.parametrize(
    ("name", "line"), [("kilotonnes.csv", 'tonnes_unit = "kt"'), ("feet.csv", 'length_unit = "ft"')]
)
def test_a_headings_unit_counts_without_its_key(tmp_path, name, line):
    path = started(TABLES / name, tmp_path)[1]
    stated = mineopt.read(path).tonnes
    assert np.array_equal(mineopt.read(edit(path, line, "")).tonnes, stated)


def test_a_code_that_the_study_does_not_list_is_refused(tmp_path):
    path = started(TABLES / "code-9999.csv", tmp_path)[1]
    with pytest.raises(mineopt.InputError, match=r"9999.*blocks\.missing"):
        mineopt.read(edit(path, "missing = [9999]", ""))


def test_negative_estimates_and_a_block_value_are_recognised(plain, tmp_path):
    plain.loc[0, "au"] = -0.003
    found, path = started(saved(plain, tmp_path), tmp_path)
    assert found["keys"]["missing"] == ["negative"]
    with pytest.raises(InputError, match=r'put "negative" in the list blocks\.missing'):
        mineopt.read(path, {"blocks.missing": []})
    plain["blockvalue"] = plain.pop("au") * 1e5 - 8000
    found = mineopt.init(saved(plain, tmp_path), tmp_path / "other.toml")
    assert found["keys"]["value"] == "blockvalue"


def test_diamonds_are_priced_by_the_carat(plain, tmp_path):
    plain["Grade (cpht)"] = plain.pop("au") * 500
    assert (
        pit_of(started(saved(plain, tmp_path), tmp_path, per='"ct"', price=400 / 31.1034768)[1])
        == PIT
    )


def test_a_study_in_a_code_page_is_blamed_for_that(tmp_path):
    (path := tmp_path / "s.toml").write_bytes('name = "金鉱床の表x"\n'.encode("cp932"))
    with pytest.raises(InputError, match="is not UTF-8") as refusal:
        mineopt.read(path)
    assert "path" not in str(refusal.value).replace(str(path), "")


def test_a_zip_of_several_tables_needs_one_named(plain, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        for name in ("sim1.csv", "sim2.csv", "readme.txt"):
            archive.writestr(name, plain.to_csv(index=False))
    with pytest.raises(InputError, match=r"sim1\.csv, sim2\.csv; name one in blocks\.member"):
        mineopt.init(path, tmp_path / "s.toml")
    assert mineopt.init(path, tmp_path / "s.toml", {"member": "sim{s}.csv"})["scenarios"] == 2
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged or truncated"):
        mineopt.init(path, tmp_path / "t.toml")


@pytest.mark.parametrize("version", [1, 2])
def test_an_omf_file_is_named_as_one(tmp_path, version):
    (path := tmp_path / "model.omf").write_bytes(b"\x84\x83\x82\x81OMF-v0.9.0\0\0\0")
    if version == 2:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("index.json.gz", "")
    with pytest.raises(InputError, match=r"OMF.*export its blocks as CSV"):
        mineopt.init(path, tmp_path / "s.toml")


@pytest.mark.parametrize(("name", "blocks"), [("bnds.nc", 17), ("crs.nc", 17), ("comma.out", 4)])
def test_cf_grids_and_gslib_with_commas_are_read(name, blocks):
    assert mineopt.read(FAULTS / f"grids/{name}.toml").n_blocks == blocks


def test_cdf5_is_refused_by_its_name():
    with pytest.raises(InputError, match="CDF-5"):
        mineopt.read(FAULTS / "grids/cdf5.nc.toml")


def test_a_cf_grid_tells_its_axes_units_and_direction(plain, tmp_path):
    plain = plain.assign(
        a=plain.pop("x") / 0.3048, b=plain.pop("y") / 0.3048, c=-plain.pop("z") / 0.3048
    )
    grid = xr.Dataset.from_dataframe(plain.set_index([*"abc"])).expand_dims(time=[0.0])
    for name, axis in zip("abc", "XYZ", strict=True):
        grid[name].attrs = {"axis": axis, "units": "ft"} | (
            {"positive": "down"} if axis == "Z" else {}
        )
    grid.to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    _, path = started(tmp_path / "grid.nc", tmp_path)
    assert (tomllib.loads(path.read_text())["blocks"]["length_unit"], pit_of(path)) == ("ft", PIT)
