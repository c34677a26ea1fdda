import base64
import json
import zlib
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError
from tests.support.files import edit, write_dataset
from tests.support.mines import column_study

HARD = {
    "mining__tonnes": {"max": 200},
    "destinations__mill__grades": {"Au": {"min": [0.5, 1.5]}},
    "elements__Au__refining": {"max": 420},
    "elements__Au__grade": "au_1",
}


@pytest.fixture
def solved(tmp_path):
    study = write_dataset("tiny-gold", tmp_path)
    table = pd.read_csv(tmp_path / "blocks.csv").assign(**{"=note": "=1+1", "period": "old"})
    table.to_csv(tmp_path / "blocks.csv", index=False, sep=";", decimal=",")
    edit(study, "[destinations.waste]", '[destinations."@dump"]')
    return study, mineopt.solve(study, "conventional", method="bz-round"), table


def test_the_input_table_comes_back_with_the_schedule_on_it(solved, tmp_path):
    study, result, table = solved
    joined = pd.read_parquet(
        mineopt.export_schedule(study, result, tmp_path / "j.parquet", "conventional")
    )
    pd.testing.assert_frame_equal(joined[table.columns], table, check_dtype=False)
    assert (
        joined["mineopt_period"].fillna(0).tolist()
        == result.schedule["period"].fillna(0).values.tolist()
    )
    text = mineopt.export_schedule(study, result, tmp_path / "j.csv", "conventional").read_text()
    assert all(f",'{name}," in text for name in ("=note", "=1+1", "@dump"))
    with pytest.raises(InputError, match="is the study's own block table"):
        mineopt.export_schedule(study, result, tmp_path / "blocks.csv", "conventional")


def test_each_row_of_a_reblocked_model_gets_its_blocks_period(solved, tmp_path):
    study = mineopt.read(solved[0], {"blocks.reblock": [2, 1, 1]})
    result = mineopt.pit(study)
    joined = pd.read_csv(mineopt.export_schedule(study, result, tmp_path / "j.csv", "upit"))
    assert len(joined) == len(solved[2]) > study.n_blocks
    assert joined["tonnes"][joined["mineopt_period"] == 1].sum() == pytest.approx(
        float(result.production["tonnes"].mean("scenario").sum())
    )


def test_the_vtk_cells_stand_where_the_blocks_do(solved, tmp_path):
    study, result, table = solved
    root = ElementTree.parse(
        mineopt.export_schedule(study, result, tmp_path / "b.vtu", "conventional")
    )
    arrays = {
        each.get("Name"): np.frombuffer(
            zlib.decompress(base64.b64decode(each.text[44:])), each.get("type").lower()
        )
        for each in root.iter("DataArray")
    }
    corners = arrays["points"].reshape(-1, 3)[arrays["connectivity"].reshape(-1, 8)]
    assert np.allclose(corners.mean(axis=1), table[["x", "y", "z"]])
    assert np.allclose(np.ptp(corners, axis=1), mineopt.read(study).settings.blocks.size)
    assert arrays["period"].tolist() == result.schedule["period"].fillna(0).values.tolist()


@pytest.mark.parametrize("kind", ["upit", "cpit", "pcpsp"])
def test_minelib_files_have_the_studys_optimum(tmp_path, kind):
    study = column_study(**HARD)
    path = mineopt.export_minelib(study, tmp_path / f"m.{kind}")[0]
    for method in ("bound", "solve"):
        ours, theirs = getattr(mineopt, method)(study, kind), getattr(mineopt, method)(path)
        assert theirs.bound == pytest.approx(ours.bound)
        assert ours.bound > 0


def test_minelib_takes_neither_scenarios_nor_penalties(tmp_path):
    with pytest.raises(InputError, match="has 2 scenarios"):
        mineopt.export_minelib(column_study(), tmp_path / "m.cpit")
    with pytest.raises(InputError, match=r"mining\.tonnes: cpit has hard limits only"):
        mineopt.export_minelib(
            column_study(**HARD | {"mining__tonnes": {"max": 1, "penalty": 1}}), tmp_path / "m.cpit"
        )


def test_nested_pits_are_the_pits_at_their_prices(dataset, tmp_path):
    path = dataset("copper-5k")
    result = mineopt.pit(path, factors=[1.3, 0.4, 0.7, 1])
    price = mineopt.read(path).settings.elements["Cu"].price
    for number, factor in enumerate([0.4, 0.7, 1, 1.3], 1):
        alone = mineopt.pit(mineopt.read(path, {"elements.Cu.price": factor * price}))
        assert ((result.schedule["pit"] <= number) == (alone.schedule["period"] == 1)).all()
    assert result.pits["value"].max() == pytest.approx(result.objective)
    assert (result.pits["blocks"].diff("pit") > 0).all()
    assert {"pits.csv", "report.html"} <= {file.name for file in mineopt.save(result, tmp_path)}
    assert mineopt.load(tmp_path).pits.equals(result.pits)
    assert json.loads(mineopt.figures(result)["Nested pits"].to_json())["data"][0]["x"][0] == "0.4"
