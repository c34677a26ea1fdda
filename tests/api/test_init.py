import re
import tomllib

import pandas as pd
import pytest

import mineopt
from mineopt import InputError
from tests.support.files import fill_in, write_dataset


def test_init_and_solve_lead_from_a_raw_export_to_a_report(tmp_path):
    table = pd.read_csv(write_dataset("tiny-gold", tmp_path / "raw").with_name("blocks.csv"))
    table = table.rename(columns={"x": "Easting", "y": "Northing", "z": "RL", "tonnes": "Mass"})
    table.loc[0, "au_1"] = -99
    table.to_csv(raw := tmp_path / "raw" / "export.csv", sep=";", decimal=",", index=False)
    found = mineopt.init(raw, study := tmp_path / "study.toml")
    assert (
        found["keys"].items()
        >= {"x": "Easting", "z": "RL", "tonnes": "Mass", "missing": [-99]}.items()
    )
    assert found["scenarios"] == sum(name.startswith("au_") for name in table)

    keys = tomllib.loads(study.read_text())
    money = (
        keys["elements"]["Au"]["price"],
        keys["mining"]["cost"],
        keys["destinations"]["plant"]["cost"],
    )
    assert set(money) == {"FILL IN"}
    with pytest.raises(InputError, match=r"still to be filled in.*periods.*elements\.Au\.price"):
        mineopt.read(study)
    with pytest.raises(InputError, match="exists already"):
        mineopt.init(raw, study)
    result = mineopt.solve(fill_in(study, unit='"g/t"', per='"oz"', price=1900), method="bz-round")
    assert result.objective > 0
    assert mineopt.save(result, tmp_path / "out")[-1].name == "report.html"


def test_odd_names_stay_text_in_the_starter(tmp_path):
    (raw := tmp_path / "b.csv").write_text('x,y,z,"a""]\\ #b",t\n0,0,0,1,2500\n0,0,10,2,2500\n')
    mineopt.init(raw, tmp_path / "s.toml")
    study = mineopt.read(fill_in(tmp_path / "s.toml"))
    assert study.blocks["grade"].values.ravel().tolist() == [1, 2]


def test_files_with_no_header_get_names_to_check(tmp_path, caplog):
    for s in range(3):
        (tmp_path / f"sim{s}.txt").write_text(f"1 1 1 {s}\n1 1 2 0.5\n2 1 2 0.5\n")
    found = mineopt.init(tmp_path, tmp_path / "new" / "s.toml")
    assert (found["scenarios"], found["keys"]["coordinates"]) == (3, "index")
    assert "has no header" in caplog.text
    assert re.search(r'file = "\.\./sim\{s\}\.txt"', (tmp_path / "new" / "s.toml").read_text())
