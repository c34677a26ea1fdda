"""Widths, the sinking rate and phases."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError, InputError, Study
from mineopt.evaluation.evaluator import evaluate
from mineopt.heuristics.kernels.benches import Benches, Cover
from mineopt.heuristics.kernels.metropolis import SweepSettings
from mineopt.heuristics.kernels.patches import MOST_MOVED, Patches, Pressure, sweep_patches
from mineopt.heuristics.kernels.prices import exact_prices
from mineopt.heuristics.kernels.proposals import Pools
from mineopt.heuristics.kernels.state import start_state
from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.operators.width_annealer import WidthAnnealer, without_narrow_blocks
from mineopt.heuristics.portfolio.starts import Tiles
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.io.studies.study_file import with_overrides
from mineopt.mine.blocks import gone_in
from mineopt.mine.minability import keys_beyond_arcs
from mineopt.models.registry import FORMULATIONS
from mineopt.problem.schedule import Schedule
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost
from tests.support.commands import run
from tests.support.geometry import broken_rules, ruled_mines, uneven_mine
from tests.support.mines import seeds


@pytest.mark.parametrize(
    ("name", "lp", "mip"),
    [
        ("sinking", 1_600_443.31, 1_600_443.31),
        ("phases", 1_568_327.1544, 1_474_409.2331),
        ("bottom", None, 1_348_065.0488),
        pytest.param("width", None, 1_523_308.0947, marks=pytest.mark.slow),
    ],
)
def test_the_planners_cases_give_their_values(dataset, name, lp, mip):
    study = dataset("tiny-plan").with_stem(name)
    assert mineopt.solve(study, method="mip").objective == pytest.approx(mip, rel=1e-6)
    assert mineopt.bound(study).bound == pytest.approx(lp or 1_728_602.3415, rel=1e-6)


def periods_of(result):
    return result.schedule["period"].fillna(np.inf).values


@given(ruled_mines(most=4), seeds)
def test_the_evaluator_finds_what_the_definitions_do(study, seed):
    rng, depth = np.random.default_rng(seed), 2 - study.blocks["z"].values // 10
    period = (
        1
        + depth // rng.integers(1, 4)
        + (study.blocks["x"].values > rng.integers(40))
        + (rng.random(study.n_blocks) < 0.05)
    )
    period = np.where((period > 3) | gone_in(study.blocks), np.inf, period)
    plan = pd.DataFrame({"period": period, "destination": "waste"}).rename_axis("block")
    found = mineopt.check(study, plan[np.isfinite(period)]).violations
    expected = broken_rules(study, period)
    assert {each.rule for each in found} - {"precedence", "mining.tonnes.max"} == set(expected)
    for each in found:
        if each.rule in expected and (named := re.search(r": block (\d+)", each.message)):
            assert int(named[1]) in expected[each.rule]


def all_ways_agree(study, name):
    found = mineopt.validate(study, name)
    assert found.verdict == "consistent", found.rows
    assert found.figure("heuristic") == pytest.approx(found.figure("mip"), rel=1e-5, abs=1e-3)
    if not keys_beyond_arcs(study):
        assert found.figure("bz") == pytest.approx(found.figure("lp"), rel=1e-5, abs=1e-3)
    assert not broken_rules(
        study, periods_of(mineopt.solve(study, name, method="mip", encoding="at"))
    )


NAMES = st.sampled_from(
    ["pcpsp", "conventional", "multi-element", "stockpile", "grade-stockpile", "smsc"]
)


@pytest.mark.parametrize("examples", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_the_models_the_searches_and_the_evaluator_agree(examples):
    @settings(max_examples=examples)
    @given(ruled_mines(), NAMES)
    def check(study, name):
        all_ways_agree(study, name)

    check()


ALL_RULES = {"mining.width": 20, "mining.bottom_width": 30, "mining.sinking_rate": 20}
PHASED = {"blocks.phase": "phase", "phases.max_benches": 2, "phases.access": 0, "phases.turn": 90}


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("multi-element", "auto"),
        ("multi-element", "bz-tabu"),
        pytest.param("period-by-period", "auto", marks=pytest.mark.slow),
        pytest.param("grade-stockpile", "network-flow", marks=pytest.mark.slow),
        pytest.param("smsc", "auto", marks=pytest.mark.slow),
        pytest.param("smsc", "alns", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("keys", [ALL_RULES, PHASED])
def test_every_method_keeps_the_rules_beyond_the_reach_of_a_mip(name, method, keys):
    study = uneven_mine(3, (9, 8, 3), **keys)
    result = mineopt.solve(
        study, name, method=method, **({"iterations": 50} if method == "alns" else {})
    )
    assert result.feasible
    assert not broken_rules(study, periods_of(result))
    assert result.objective > 0.7 * result.bound


@pytest.mark.parametrize("name", ["multi-element", pytest.param("smsc", marks=pytest.mark.slow)])
def test_a_schedule_of_tiles_has_no_narrow_block(name, monkeypatch):
    study, starts, begin = uneven_mine(3, (9, 8, 3), **{"mining.width": 20}), [], Tiles.begin

    def kept(self, search, call):
        starts.append(search.answer(start := begin(self, search, call)))
        return start

    monkeypatch.setattr(Tiles, "begin", kept)
    result = mineopt.solve(study, name, operators="tiles", work_limit=0.5)
    period = np.full(study.n_blocks, np.inf)
    period[starts[-1].block] = starts[-1].period
    assert len(starts[-1].block)
    assert not broken_rules(study, period)
    assert result.feasible
    assert not broken_rules(study, periods_of(result))


@pytest.mark.parametrize("seed", range(3))
def test_a_run_of_very_few_sweeps_still_mends_its_narrow_blocks(seed, monkeypatch):
    monkeypatch.setattr("mineopt.heuristics.operators.annealer.EXTRA_ROUNDS", 1)
    study = uneven_mine(seed, (16, 16, 5), **{"mining.width": 30})
    reduced = Reduced.of(Job(study, FORMULATIONS["multi-element"], None, Run()))
    lp = LpSolution.of(problem := reduced.problem, None)
    benches = Benches.of(study, reduced.kept, problem.n_blocks)
    ragged = np.random.default_rng(seed).integers(4, size=problem.n_blocks, dtype=np.int32)
    start = Schedule(problem.earliest_schedule(problem.precedence.delayed(ragged, 3)))
    run = AnnealingRun(0.2, 5 * problem.n_blocks * Cost.PATCH, seed)
    annealer = WidthAnnealer(benches, lp, start, run, Clock(), None)
    assert "mining.width" in {
        each.rule for each in evaluate(study, reduced.shares(start)).violations
    }
    assert evaluate(study, reduced.shares(annealer.anneal())).feasible


@given(seeds)
@settings(max_examples=8)
def test_the_kernel_keeps_its_count_of_narrow_blocks(seed):
    study = uneven_mine(seed, (7, 6, 3), **ALL_RULES)
    reduced = Reduced.of(Job(study, FORMULATIONS["multi-element"], None, Run()))
    lp = LpSolution.of(problem := reduced.problem, None)
    benches, rng = Benches.of(study, reduced.kept, problem.n_blocks), np.random.default_rng(seed)
    prices = exact_prices(problem.rows, 0.0)
    state = start_state(problem, lp.layout, prices, problem.nothing_mined(), MOST_MOVED)
    cover, pools = (
        Cover.of(benches, state.period, problem.n_periods, MOST_MOVED),
        Pools.empty(lp.layout, rng),
    )
    heat, pressure = (
        SweepSettings(problem.value_unit, 0.0, 0.0),
        Pressure(0.3 * problem.value_unit, 1.0, 1.0),
    )
    for _ in range(100):
        sweep_patches(
            lp.layout, prices, state, pools, benches, cover, Patches.empty(problem), heat, pressure
        )
    shares, period = reduced.shares(state.schedule()), np.full(study.n_blocks, np.inf)
    period[shares.block] = shares.period
    found = zip(("mining.width", "mining.bottom_width"), cover.deficit, strict=True)
    assert broken_rules(study, period) == {
        key: reduced.kept[own > 0].tolist() for key, own in found if own.any()
    }
    assert state.cash[0] == pytest.approx(evaluate(study, shares).npv)
    trimmed = reduced.shares(without_narrow_blocks(benches, problem, state.schedule()))
    assert {each.rule for each in evaluate(study, trimmed).violations} <= {"mining.tonnes.max"}


def test_the_pit_keeps_the_bottom_width(dataset):
    study = dataset("tiny-plan").with_stem("bottom")
    found = mineopt.pit(study, factors=[0.5, 1])
    assert found.objective == pytest.approx(mineopt.solve(study, "upit", method="mip").objective)
    assert found.objective < mineopt.pit(dataset("tiny-plan")).objective
    assert (found.pits["value"] <= found.objective + 1e-6).all()


def test_every_schedule_is_measured(dataset):
    study = mineopt.read(dataset("tiny-plan"))
    x, y, z = (study.blocks[axis].values for axis in "xyz")
    first = (
        (z == 25) & (x < 60) & (y < 60)
        | (z == 25) & (x == 110) & (y == 90)
        | (z == 15) & (x == 30) & (y == 30)
    )
    plan = pd.DataFrame({"block": np.flatnonzero(first), "period": 1, "destination": "waste"})
    found = mineopt.check(study, plan).production.sel(period=1)
    names = ("narrow_share", "working_areas", "deepest_advance", "faces", "vertical_advance")
    assert [found[name].item() for name in names] == pytest.approx([2 / 11, 2, 2, 3, 2])


def test_a_minelib_file_takes_the_rules_in_cells(dataset, tmp_path):
    one = mineopt.generate("tiny-gold", tmp_path, shape=(4, 3, 2), scenarios=1)
    mineopt.export_minelib(one, tmp_path / "one.pcpsp")
    size = mineopt.read(one).grid.size
    keys = {"mining.bottom_width": 2 * size[0], "mining.sinking_rate": size[2]}
    expected = mineopt.solve(mineopt.read(one, keys), "pcpsp", method="mip").objective
    done = run(
        "solve",
        tmp_path / "one.pcpsp",
        "--set",
        "mining.bottom_width=2",
        "--set",
        "mining.sinking_rate=1",
        "--set",
        "split_blocks=false",
        "--json",
    )
    assert json.loads(done.stdout)["objective"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mining.width": 200}, "mining.width: takes 10 x 10 cells, but a bench has only 6 x 5"),
        ({"mining.sinking_rate": 5}, "less than a block's height of 10"),
        ({"phases.min_lead": 1}, "phases: needs the column 'blocks.phase'"),
        ({"phases.min_lead": 2, "phases.max_lead": 1}, "'min_lead' is above 'max_lead'"),
    ],
)
def test_a_rule_with_no_meaning_is_named(dataset, keys, message):
    with pytest.raises(InputError, match=message):
        mineopt.solve(mineopt.read(dataset("tiny-plan"), keys))


def test_rules_that_cannot_hold_together_are_named(dataset):
    plain = mineopt.read(dataset("tiny-plan"))
    table = pd.read_csv(plain.files[0]).assign(due=lambda own: np.where(own.index == 45, 1, np.nan))
    keys = plain.settings.model_dump(exclude_unset=True) | {"blocks": {"latest": "due"}}
    with pytest.raises(InfeasibleError) as caught:
        mineopt.solve(
            with_overrides(Study(table, keys), {"mining.sinking_rate": 10, "mining.width": 40})
        )
    assert list(caught.value.limits) == ["blocks.latest", "mining.sinking_rate"]
    upside_down = table.assign(phase=np.where(table["z"] == 25, 2, 1))
    phased = mineopt.with_phases(with_overrides(plain, {"phases.min_lead": 1}), upside_down)
    with pytest.raises(
        InputError, match=r"cannot hold together: block .* phase 1 lies under .* phase 2"
    ):
        mineopt.solve(phased)
