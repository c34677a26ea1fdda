import json
from pathlib import Path

import pytest
import xarray as xr

import mineopt
from mineopt.results.result import GROUPS


@pytest.fixture(scope="module")
def result(dataset):
    return mineopt.solve(dataset("tiny-iron"), method="bz-round")


def test_every_variable_has_a_name_and_every_quantity_a_unit(result, dataset):
    pit = mineopt.pit(dataset("tiny-gold"), factors=[1])
    released = mineopt.load(Path(__file__).parent.parent / "released" / "format-1")
    for each in (result, pit, released):
        for group in filter(None, (getattr(each, name) for name in (*GROUPS, "limits"))):
            for name, variable in group.variables.items():
                assert variable.attrs["long_name"], name
                counts = name in (*group.coords, "period", "process_period", "pit")
                assert counts or variable.dtype.kind == "O" or variable.attrs["units"], name
    assert result.production["tonnes"].attrs["units"] == "t"
    assert result.production["grade"].attrs["units"] == "%"
    assert pit.production["metal"].attrs["units"] == "oz"


def test_all_about_the_limits_lies_over_one_dimension(result):
    limits, production = result.limits, result.production
    assert set(limits.dims) == {"limit", "period", "scenario"}
    assert limits["penalty"].mean("scenario").sum() == pytest.approx(result.penalty)
    assert result.penalty > 0
    assert not {"limit", "target"} & set(production.dims)
    assert "best" not in result.history


def test_the_file_opens_with_xarray_alone(result, tmp_path):
    mineopt.save(result, tmp_path)
    with xr.open_datatree(tmp_path / "result.nc", engine="h5netcdf") as tree:
        assert json.loads(tree.attrs["result"])["objective"] == result.objective
        assert tree["production"]["tonnes"].attrs["units"] == "t"
        xr.testing.assert_allclose(tree["limits"].to_dataset(), result.limits)
        assert tree["history"]["seconds"].dtype == float
