"""A block is mined whole, and with `split_blocks` it may be divided between destinations."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import mineopt
from mineopt import InfeasibleError, InputError
from mineopt.models.registry import choose_formulation
from tests.support.files import FAULTS
from tests.support.models import optimum_by_pyomo
from tests.support.small_mines import small_mine

PCPSP, BASE = FAULTS / "pcpsp", FAULTS / "base" / "study.toml"
ONE_STAGE = ("pcpsp", "conventional", "multi-element", "stockpile")
TIGHT = {"split_blocks": True, "destinations.mill.tonnes.max": 4000}


@pytest.mark.parametrize(
    ("name", "method"),
    [("one", "auto"), ("one", "bz-round"), ("window", "auto"), ("window", "mip")],
)
def test_a_pcpsp_file_is_solved_as_minelib_defines_it(tmp_path, name, method):
    path, optimum = PCPSP / f"{name}.pcpsp", {"one": 149.5, "window": 159.6}[name]
    assert mineopt.check(path, PCPSP / "split.sol").objective == pytest.approx(149.5)
    result = mineopt.solve(path, method=method, out=tmp_path)
    assert result.feasible
    assert result.bound >= optimum - 1e-6
    assert result.objective == pytest.approx(optimum) or method == "bz-round"
    for file in ("schedule.sol", "schedule.csv", "result.nc"):
        checked = mineopt.check(path, tmp_path / file)
        assert (checked.feasible, checked.objective) == (True, pytest.approx(result.objective))


def test_without_the_key_check_accepts_no_split_block():
    whole = mineopt.read(PCPSP / "one.pcpsp", {"split_blocks": False})
    assert mineopt.solve(whole).bound == pytest.approx(100)
    (violation,) = mineopt.check(whole, PCPSP / "split.sol").violations
    assert "block 1 is divided between destinations, which needs split_blocks" in violation.message
    with pytest.raises(InfeasibleError):
        mineopt.solve(mineopt.read(PCPSP / "window.pcpsp", {"split_blocks": False}))


def test_no_schedule_gains_by_the_rounding_of_its_fractions(tmp_path):
    (tmp_path / "rounded.sol").write_text("0 1 0 1.00009\n")
    assert mineopt.check(PCPSP / "one.pcpsp", tmp_path / "rounded.sol").objective == 100


def test_the_outputs_have_the_shares(tmp_path):
    study = mineopt.read(BASE, TIGHT)
    result = mineopt.solve(study, out=tmp_path / "res")
    assert (
        result.objective > mineopt.solve(mineopt.read(BASE, TIGHT | {"split_blocks": False})).bound
    )
    table = pd.read_csv(tmp_path / "res" / "schedule.csv").dropna(subset="period")
    shares = table[["share_waste", "share_mill"]]
    assert np.allclose(shares.sum(axis=1), 1)
    assert (shares.idxmax(axis=1) == "share_" + table["destination"]).all()
    assert (table["share_mill"] * 2700).groupby(table["period"]).sum().max() == pytest.approx(4000)
    joined = pd.read_csv(mineopt.export_schedule(study, result, tmp_path / "rows.csv"))
    assert np.allclose(joined["share_mill"][table.index], table["share_mill"])
    assert "share_mill" in mineopt.export_schedule(study, result, tmp_path / "b.vtu").read_text()
    assert (
        mineopt.solve(study, method="bz-round", start=result).objective >= result.objective - 1e-6
    )
    assert mineopt.validate(study).verdict == "consistent"
    with pytest.raises(InputError, match="the largest share is share_"):
        mineopt.check(study, table.assign(destination="waste"))


@pytest.mark.parametrize("formulation", ["smsc", "grade-stockpile"])
def test_two_stages_refuse_the_key_by_name(formulation):
    with pytest.raises(InputError, match=f"split_blocks: {formulation}"):
        mineopt.solve(mineopt.read(BASE, TIGHT), formulation)


def test_one_period_at_a_time_splits_blocks_too():
    study = mineopt.read(BASE, TIGHT)
    result = mineopt.solve(study, "period-by-period", look_ahead=1)
    assert result.objective == pytest.approx(mineopt.solve(study, "conventional").objective)


def test_a_rule_may_keep_some_blocks_whole():
    def rules(model, mine):
        for sent in model.sent_at.values():
            sent.domain = pyo.Binary

    whole = mineopt.solve(mineopt.read(BASE, TIGHT | {"split_blocks": False})).objective
    study = mineopt.read(BASE, TIGHT)
    for method in ("auto", "mip"):
        result = mineopt.solve(study, rules=rules, method=method)
        assert (result.feasible, result.objective) == (True, pytest.approx(whole))


def random_schedule(mine, rng):
    """A table with random periods that keep the slopes, and random shares."""
    period = mine.precedence.delayed(
        rng.integers(0, mine.n_periods + 1, mine.n_blocks), mine.n_periods
    )
    share = rng.dirichlet(np.full(len(mine.destinations), 0.4), mine.n_blocks) * mine.allowed
    share = share / share.sum(axis=1, keepdims=True)
    columns = {f"share_{name}": own for name, own in zip(mine.destinations, share.T, strict=True)}
    table = pd.DataFrame({"block": range(mine.n_blocks), "period": period + 1} | columns)
    return table[period < mine.n_periods]


@pytest.mark.parametrize(
    "seed", [*range(2, 6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(8, 20))]
)
def test_no_schedule_that_check_accepts_beats_a_bound(seed, monkeypatch, tmp_path):
    formulation, rng = ONE_STAGE[seed % 4], np.random.default_rng(seed)
    mine = small_mine(seed, formulation, split_blocks=True)
    model = mineopt.build(mine, encoding=("by", "at")[seed // 4 % 2])
    if (optimum := optimum_by_pyomo(model, load=True)) is None:
        with pytest.raises(InfeasibleError):
            mineopt.solve(mine)
        return
    prepared = choose_formulation(mine).prepare(mine)
    checked = [mineopt.check(mine, model)]
    checked += [mineopt.check(mine, random_schedule(prepared, rng)) for _ in range(12)]
    assert (checked[0].feasible, checked[0].objective) == (True, pytest.approx(optimum, abs=1e-3))
    exact = mineopt.solve(mine, threads=1, out=tmp_path)
    assert exact.objective == pytest.approx(optimum, rel=2e-6, abs=1e-3)
    assert mineopt.check(mine, tmp_path / "schedule.csv").objective == pytest.approx(
        exact.objective
    )
    branched = mineopt.solve(mine, without="mip", work_limit=0.3)
    bounds = [exact.bound, branched.bound, mineopt.bound(mine).bound]
    best = max(each.objective for each in checked if each.feasible)
    assert min(bounds) >= best - 1e-6 * max(abs(best), 1000)
