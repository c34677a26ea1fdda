"""An input that would give a wrong number gives the right one, or a refusal that names the key."""

import gzip
import json
import zipfile

import ezdxf
import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError
from mineopt.io.studies.study_file import with_overrides
from tests.support.commands import run
from tests.support.files import FAULTS, copy_of, edit, fill_in

BASE = FAULTS / "base" / "study.toml"
WORTH = 562_910.56


def worth(study=BASE, **keys):
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    return mineopt.solve(mineopt.read(study, overrides), method="mip").objective


def table_with(folder, change):
    change(pd.read_csv(BASE.with_name("blocks.csv"))).to_csv(folder / "b.csv", index=False)
    return str(folder / "b.csv")


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({}, WORTH),
        ({"blocks__file": "kilotonnes.csv"}, WORTH),
        ({"blocks__file": "feet.csv", "blocks__density": "density"}, 16_846),
        ({"blocks__file": "grade-in-ppb.csv", "elements__Au": {"price": 1900, "per": "oz"}}, WORTH),
        ({"blocks__file": "code-9999.csv", "blocks__missing": [9999]}, WORTH),
        (
            {"blocks__file": "code-in-cost.csv", "mining__cost": "haul", "blocks__missing": [-99]},
            WORTH,
        ),
        *(
            ({"elements__Au__price": f"prices-{name}.csv"}, WORTH)
            for name in ("year", "metals", "unit", "remarks", "swapped")
        ),
        ({"blocks__surface": "surface-code.csv", "blocks__missing": [-9999]}, WORTH),
        ({"blocks__surface": "surface-periods.csv", "blocks__surface_layer": 0}, WORTH),
    ],
    ids=str,
)
def test_the_input_is_read_as_it_is_meant(keys, value):
    assert worth(**keys) == pytest.approx(value, rel=1e-6, abs=0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"blocks__file": "grade-in-ppb.csv"}, r'elements\.Au\.unit: is "g/t".* says ppb'),
        ({"blocks__file": "kilotonnes.csv", "blocks__tonnes_unit": "t"}, "tonnes_unit.* says kt"),
        ({"blocks__file": "code-9999.csv"}, r"line 2: column 'au' holds 9999.*blocks\.missing"),
        ({"discount_rate": 10}, "discount_rate: .*for 10% write 0.1"),
        ({"blocks__file": "code-in-cost.csv", "mining__cost": "haul"}, r"line 11.*-99.*\.missing"),
        ({"elements__Au__price": "prices-code.csv"}, "line 3: column 'price' holds -99"),
        ({"blocks__surface": "surface-code.csv"}, r"line 6.*-9999.*blocks\.missing"),
        ({"blocks__surface": "surface-periods.csv"}, r"period of 2, 1, 0 in blocks\.surface_layer"),
        (
            {"formulation": "stockpile", "destinations__mill__stockpile__initial": 5000},
            r"stockpile\.initial: .*initial_grades",
        ),
    ],
    ids=str,
)
def test_a_doubtful_input_is_refused_with_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        worth(**keys)


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"haul (c/t)": 250}, {"mining__cost": "haul"}),
        ({"haul ($/st)": 2.5 * 0.90718474}, {"mining__cost": "haul"}),
        ({"rec (%)": 90}, {"destinations__mill__recovery__Au": "rec"}),
    ],
)
def test_the_unit_of_a_cost_or_a_recovery_counts(tmp_path, columns, keys):
    file = table_with(tmp_path, lambda table: table.assign(**columns))
    assert worth(blocks__file=file, **keys) == pytest.approx(WORTH)


def test_tonnes_that_are_plainly_kilotonnes_need_their_unit(tmp_path):
    file = table_with(tmp_path, lambda table: table.assign(tonnes=2.7))
    with pytest.raises(InputError, match=r"0\.0027 t/m3.*blocks\.tonnes_unit"):
        worth(blocks__file=file)
    assert worth(blocks__file=file, blocks__tonnes_unit="kt") == pytest.approx(WORTH)
    assert worth(blocks__file=file, blocks__tonnes_unit="t") < 1000


def test_a_unit_from_one_table_is_not_held_against_another():
    study = mineopt.read(BASE, {"blocks.file": "kilotonnes.csv"})
    other = with_overrides(study, {"blocks.file": "blocks.csv"})  # as a sweep does
    assert mineopt.solve(other, method="mip").objective == pytest.approx(WORTH)


def test_a_block_without_a_plants_recovery_is_kept_from_that_plant_alone(tmp_path):
    file = table_with(tmp_path, lambda t: t.assign(rec=np.where(t["au"] > 2, -99, 0.5)))
    leach = {"cost": 13.99, "recovery": {"Au": "rec"}}
    keys = {"blocks.file": file, "blocks.missing": [-99], "destinations.leach": leach}
    study = mineopt.read(BASE, keys)
    assert study.allowed[13].tolist() == [True, True, False]
    assert "1 blocks lack destinations.leach.recovery.Au" in study.warnings[0]


@pytest.mark.parametrize(
    ("deck", "paths"),
    [
        ("period,low,base,high\n1,1500,1900,2300\n2,1500,1900,2300", [1500, 1900, 2300]),
        ("period,p1,p2,mean\n1,1800,2000,1900\n2,1800,2000,1900", [1800, 2000]),
        ("period,Ag_1,Au_1,Ag_2,Au_2\n1,20,1800,25,2000\n2,20,1800,25,2000", [1800, 2000]),
        ("Period;Gold price;Silver price;FX\n1;1900,5;24;1,3\n2;1900,5;24;1,3", [1900.5]),
        ("period,when,gold\n1,2027,1900\n2,2028,1900", [1900]),
        ("period,price\n,k$/kg\n1,50\n2,50", [50_000 * 0.0311034768]),
        ("period,price_usd_g\n1,50\n2,50", [50 * 31.1034768]),
        ("period,price,other\n1,1900,1700\n2,1900,1700", "price_columns"),
        ("period,a,b\n1,1900,1.3\n2,1900,1.3", "price_columns"),
        ("period,Ag\n1,24\n2,24", "no column of prices for Au"),
        ("period,price ($/bbl)\n1,70\n2,70", "not plainly a price"),
        ("period,price\n1,1900\n2,", "line 3: column 'price' is empty"),
    ],
)
def test_a_price_deck_is_read_by_its_names_and_units(tmp_path, deck, paths):
    (tmp_path / "deck.csv").write_text(deck + "\n")
    keys = {"elements.Au.price": str(tmp_path / "deck.csv")}
    if isinstance(paths, str):
        with pytest.raises(InputError, match=paths):
            mineopt.read(BASE, keys)
    else:
        assert mineopt.read(BASE, keys).price_paths["Au"][0] == pytest.approx(paths)


def test_a_key_chooses_the_columns_of_a_deck():
    keys = {"elements.Au.price": "prices-metals.csv", "elements.Au.price_columns": "Ag"}
    assert mineopt.read(BASE, keys).price_paths["Au"].tolist() == [[24], [24]]


def test_ore_is_never_mined_under_standing_rock(tmp_path):
    study = copy_of("holes", tmp_path) / "study.toml"
    with pytest.raises(InputError, match=r"2 cells under rock are absent.*blocks\.holes"):
        mineopt.read(study)
    assert worth(study, blocks__holes="fill") == pytest.approx(333_654.54)
    three_above = 364_336.36 - 3 * 2700 * 2.5 / 1.1
    assert worth(study, blocks__holes="air") == pytest.approx(three_above)
    table = pd.read_csv(study.with_name("blocks.csv")).assign(stope=0)
    stopes = pd.DataFrame({"x": [5, 15], "y": 5, "z": 15, "tonnes": 2700, "au": 0, "stope": 1})
    pd.concat([table, stopes]).to_csv(study.with_name("stopes.csv"), index=False)
    assert worth(study, blocks__file="stopes.csv", blocks__mined="stope") == pytest.approx(
        three_above
    )


def test_init_asks_what_holes_are(tmp_path):
    found = mineopt.init(FAULTS / "holes" / "blocks.csv", tmp_path / "study.toml")
    assert "2 cells under rock are absent" in found["questions"]["blocks.holes"]


@pytest.mark.parametrize("file", ["datamine.csv", "leapfrog.csv"])
def test_sub_blocks_merge_on_the_grid_that_their_table_states(tmp_path, file):
    study = copy_of("sub-blocks", tmp_path) / "study.toml"
    found = mineopt.init(study.with_name(file), tmp_path / "new.toml")
    assert (found["grid"]["shape"], found["grid"]["size"]) == ([4, 4, 3], [10, 10, 10])
    assert found["keys"]["origin"] == [1005, 2005, 305]
    names = {"blocks.file": file} | {f"blocks.{k}": found["keys"][k] for k in (*"xyz", "extent")}
    assert mineopt.pit(mineopt.read(study, names)).objective == pytest.approx(1_092_829, abs=1)


def test_sub_blocks_that_fit_two_grids_need_an_origin(tmp_path):
    study = copy_of("sub-blocks", tmp_path) / "study.toml"
    table = pd.read_csv(study.with_name("datamine.csv"))
    table.drop(columns=["XMORIG", "IJK"]).to_csv(study.with_name("datamine.csv"), index=False)
    with pytest.raises(InputError, match=r"more than one grid.*blocks\.origin"):
        mineopt.read(study)
    pit = mineopt.pit(mineopt.read(study, {"blocks.origin": [1025, 1995, 315]}))
    assert pit.objective == pytest.approx(1_092_829, abs=1)


@pytest.mark.parametrize("recovery", [0.9, {"IND": 0.9}, [[0, 0.9], [9, 0.9]]])
def test_a_sub_block_that_a_plant_does_not_accept_earns_nothing_there(recovery):
    study = FAULTS / "classes" / "study.toml"
    assert worth(study) == 0
    keys = {"cost": {"IND": 1}, "price": 10, "recovery": {"Au": recovery}, "accepts": ["IND"]}
    result = mineopt.solve(mineopt.read(study, {"destinations.mill": keys}))
    gold = 1620 * 0.1 * 0.9 / 31.1034768
    assert float(result.production["metal"].sum()) == pytest.approx(gold)
    assert result.bound == pytest.approx((1900 * gold + 1620 * 10 - 2700 * (3 + 1)) / 1.1)


@pytest.mark.parametrize("surface", ["topo.csv", "topo.dxf", "topo.asc"])
def test_a_surface_is_the_same_in_each_format(surface):
    study = mineopt.read(FAULTS / "surfaces" / "study.toml", {"blocks.surface": surface})
    assert mineopt.pit(study).objective == pytest.approx(1_790_402, abs=1)


def test_a_surface_in_feet_is_converted(tmp_path):
    study = copy_of("surfaces", tmp_path) / "study.toml"
    feet = pd.read_csv(study.with_name("topo.csv")) / 0.3048
    feet.columns = ["Easting (ft)", "Northing (ft)", "RL (ft)"]
    feet.assign(remark="survey").to_csv(study.with_name("topo.csv"), index=False)
    assert mineopt.pit(study).objective == pytest.approx(1_790_402, abs=1)


@pytest.mark.parametrize("name", ["ground.dxf", "ground.csv"])
def test_our_own_surfaces_are_read_back_by_their_layer(tmp_path, name):
    result = mineopt.solve(BASE, method="mip")
    path = str(mineopt.export_surfaces(BASE, result, tmp_path / name))
    with pytest.raises(InputError, match=r"blocks\.surface_layer"):
        mineopt.read(BASE, {"blocks.surface": path})
    layer = "period_1" if name.endswith("dxf") else 1
    study = mineopt.read(BASE, {"blocks.surface": path, "blocks.surface_layer": layer})
    assert study.blocks["gone"].values.tolist() == (result.schedule["period"] == 1).values.tolist()


def test_contours_and_meshes_are_surfaces_and_a_solid_is_none(tmp_path):
    def pit(draw):
        drawing = ezdxf.new()
        draw(drawing.modelspace())
        drawing.saveas(path := tmp_path / "topo.dxf")
        study = mineopt.read(FAULTS / "surfaces" / "study.toml", {"blocks.surface": str(path)})
        return mineopt.pit(study).objective

    def contours(space):
        for x, z in ((490, 146), (570, 114)):
            space.add_lwpolyline([(x, 790), (x, 860)], dxfattribs={"elevation": z})

    def mesh(space, drop=0):
        corners = [(490, 790, 146), (570, 790, 114), (570, 860, 114), (490, 860, 146)]
        with space.add_mesh().edit_data() as own:
            own.add_face([(x, y, z - drop) for x, y, z in corners])

    assert [pit(contours), pit(mesh)] == pytest.approx([1_790_402] * 2, abs=1)
    with pytest.raises(InputError, match="has two heights"):
        pit(lambda space: [mesh(space), mesh(space, 30)])


@pytest.mark.parametrize("name", ["topo.dxf", "topo.asc"])
def test_a_truncated_surface_gets_a_message(tmp_path, name):
    study = copy_of("surfaces", tmp_path) / "study.toml"
    study.with_name(name).write_bytes(study.with_name(name).read_bytes()[:20])
    with pytest.raises(InputError, match=name):
        mineopt.read(study, {"blocks.surface": name})


def test_other_peoples_schedules_are_read_or_get_the_remedy():
    folder = FAULTS / "schedules"
    for name in ("id.csv", "dest.csv"):
        assert mineopt.check(folder / "four.cpit", folder / name).objective == pytest.approx(22)
    with pytest.raises(InputError, match=r"line 2: unknown period 0.*add 1"):
        mineopt.check(folder / "four.cpit", folder / "from0.csv")


@pytest.mark.parametrize("name", ["spanish.csv", "model.pbm", "rock-tonnes.csv"])
def test_init_finds_the_grid_and_gives_each_column_one_role(tmp_path, name):
    found = mineopt.init(FAULTS / "columns" / name, tmp_path / "study.toml")
    assert (found["grid"]["shape"], found["grid"]["size"]) == ([6, 5, 4], [10, 10, 10])
    assert found["keys"].get("material") != "rock_tonnes"
    assert mineopt.read(fill_in(tmp_path / "study.toml")).n_blocks == 120


def test_init_keeps_two_coordinates_and_asks_for_the_third(tmp_path):
    file = table_with(tmp_path, lambda table: table.rename(columns={"z": "hoehe"}))
    found = mineopt.init(file, tmp_path / "study.toml")
    assert [found["keys"][axis] for axis in "xyz"] == ["x", "y", "FILL IN"]
    assert "'hoehe'" in found["questions"]["blocks.z"]
    assert mineopt.read(fill_in(tmp_path / "study.toml", z='"hoehe"')).n_blocks == 18


def test_a_column_gives_each_block_its_slope():
    pit = mineopt.pit(FAULTS / "columns" / "slope-by-block.toml")
    assert pit.objective == pytest.approx(2_035_395, abs=1)


def test_a_tilted_grid_is_refused_as_one(tmp_path):
    with pytest.raises(InputError, match="the grid is tilted"):
        mineopt.init(FAULTS / "columns" / "tilted.csv", tmp_path / "study.toml")


def test_too_many_stays_on_piles_are_refused_before_they_are_built():
    study = mineopt.read(FAULTS / "many-periods" / "study.toml", {"periods": 1000})
    with pytest.raises(InputError, match=r"499,500 .*stockpiles\.max_age"):
        mineopt.solve(study, time_limit=5)


@pytest.mark.parametrize("name", ["blocks.zip", "blocks.csv.gz"])
def test_an_archive_of_one_repeated_line_is_refused_by_name(tmp_path, monkeypatch, name):
    monkeypatch.setattr("mineopt.runtime.ceilings.SMALL", 1 << 20)
    monkeypatch.setattr("mineopt.io.files.AT_ONCE", 1 << 10)
    text = b"x,y,z,tonnes,au\n" + b"5,5,5,2700,1\n" * 200_000
    with zipfile.ZipFile(tmp_path / "blocks.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blocks.csv", text)
    (tmp_path / "blocks.csv.gz").write_bytes(gzip.compress(text))
    with pytest.raises(InputError, match=f"{name}: unpacks to more than"):
        mineopt.read(BASE, {"blocks.file": str(tmp_path / name)})


def test_warnings_travel_with_the_result(tmp_path):
    study = edit(copy_of("base", tmp_path) / "study.toml", '"blocks.csv"', '"code-9999.csv"')
    done = run(
        "solve", study, "--set", "blocks.missing=9999", "--out", out := tmp_path / "out", "--json"
    )
    warnings = json.loads(done.stdout)["warnings"]
    assert "1 blocks lack a grade" in warnings[0]
    assert "the pit reaches the floor and the side of the block model" in warnings[1]
    assert json.loads((out / "summary.json").read_text())["warnings"] == warnings
    assert list(mineopt.load(out).warnings) == warnings
    assert all(text in (out / "report.html").read_text("utf-8") for text in warnings)
    assert [text.partition(":")[0] for text in warnings] == ["code-9999.csv", "study.toml"]
    for command in ("bound", "pit"):
        done = run(command, study, "--set", "blocks.missing=9999", "--json")
        assert json.loads(done.stdout)["warnings"][0] == warnings[0]


def test_a_pit_inside_the_block_model_gets_no_warning():
    z, y, x = np.indices((3, 5, 5)).reshape(3, -1)
    table = pd.DataFrame(
        {"x": x, "y": y, "z": z, "v": np.where((x == 2) & (y == 2) & (z == 1), 9, -1)}
    )
    pit = mineopt.pit(mineopt.Study(table, blocks={"value": "v"}, slope={"pattern": "1:5"}))
    assert (pit.objective, pit.warnings) == (4, ())
