import numpy as np
import pytest
import xarray as xr

import mineopt
from mineopt import InputError


def wholly_mined(mine, lp, share=0.999):
    """The LP's whole blocks keep every slope, as a predecessor is mined at least as far."""
    done = lp["mined_by"] >= share
    return xr.Dataset({"period": done.idxmax("period").where(done.any("period"))})


@pytest.fixture
def study(dataset):
    mineopt.register_heuristic("whole", wholly_mined)
    return mineopt.read(dataset("tiny-gold"), {"destinations.mill.tonnes.penalty": 9})


@pytest.mark.parametrize("formulation", ["conventional", "stockpile", "smsc", "upit"])
def test_it_is_scored_by_the_evaluator_under_the_lps_bound(study, formulation):
    result = mineopt.solve(study, formulation, method="whole", share=0.5)
    assert result.blocks_mined
    assert result.objective == pytest.approx(mineopt.check(study, result, formulation).objective)
    assert result.bound == pytest.approx(mineopt.bound(study, formulation).bound)
    assert (result.method, result.settings["options"]["share"]) == ("whole", 0.5)


def test_it_gets_the_lp_solution_the_seed_and_the_time(study):
    seen = {}

    def spy(mine, lp, seed, time_limit):
        seen.update(lp=lp, seed=seed, time_limit=time_limit, values=mine.values, mine=mine)
        return xr.full_like(lp["block"], np.nan, dtype=float)

    mineopt.register_heuristic("spy", spy, formulations="cpit")
    hard = mineopt.read(study.origin)
    result = mineopt.solve(hard, "cpit", method="spy", seed=7, time_limit=500)
    cash = np.einsum("bdt,bd,t->", seen["lp"]["sent_at"], seen["values"], seen["mine"].discount)
    assert cash == pytest.approx(result.lp_bound)
    assert (seen["seed"], result.blocks_mined) == (7, 0)
    assert 0 < seen["time_limit"] < 500
    with pytest.raises(InputError, match="pcpsp has no method 'spy'"):
        mineopt.solve(hard, "pcpsp", method="spy")


@pytest.mark.slow
def test_it_works_in_validate_and_compare(study):
    found = mineopt.validate(study, "conventional", method="whole")
    assert found.verdict in ("consistent", "incomplete")
    mineopt.register_heuristic("nothing", lambda mine, lp: np.nan * lp["block"])
    table = mineopt.compare(study, "conventional", methods=["nothing", "mip"], workers=1).table
    assert table["objective"].tolist() == pytest.approx([0, found.summary()["mip"]])


def test_a_schedule_that_breaks_a_slope_is_not_feasible(study):
    mineopt.register_heuristic(
        "deepest", lambda mine, lp: (lp["z"] * 0 + 1).where(lp["z"] == lp["z"].min())
    )
    result = mineopt.solve(study, "conventional", method="deepest")
    assert "precedence" in {each.rule for each in result.violations}
    assert result.gap is None


def test_mistakes_are_named(study):
    with pytest.raises(InputError, match="has no option 'shar'; did you mean 'share'"):
        mineopt.solve(study, "conventional", method="whole", shar=1)
    with pytest.raises(InputError, match="built-in method"):
        mineopt.register_heuristic("auto", wholly_mined)
    with pytest.raises(InputError, match="must take the mine and its LP solution"):
        mineopt.register_heuristic("short", lambda mine: None)
    mineopt.register_heuristic("list", lambda mine, lp: [1, 2])
    with pytest.raises(InputError, match="list: must return a Dataset over block, not list"):
        mineopt.solve(study, "conventional", method="list")
    mineopt.register_heuristic("late", lambda mine, lp: lp["block"] + 1.0)
    with pytest.raises(InputError, match=r"late: .*unknown period 4"):
        mineopt.solve(study, "conventional", method="late")
