import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError, InputError
from mineopt.backends import open_backend
from mineopt.heuristics.kernels.metropolis import SweepSettings, sweep
from mineopt.heuristics.kernels.proposals import Pools
from mineopt.heuristics.papers.alns.search import next_beta
from mineopt.heuristics.papers.alns.wheel import Wheel
from tests.support.mines import complexes, seeds, studies, study_scale
from tests.support.models import solve_model
from tests.support.plans import plan_of, score

MIP = 60_021.3959


@pytest.fixture
def tiny(dataset):
    return mineopt.read(dataset("tiny-complex"))


@pytest.mark.slow
def test_alns_ends_within_one_percent_and_records_its_operators(tiny, tmp_path):
    result = mineopt.solve(tiny, method="alns")
    assert result.feasible
    assert 0.99 * MIP <= result.objective <= MIP + 1e-3 < result.bound
    record = result.operators.to_dataframe()
    assert list(record.index) == [f"D{i}" for i in range(1, 15)] + [f"R{i}" for i in range(1, 8)]
    assert (record[["calls", "seconds", "weight"]] > 0).all(axis=None)
    assert (record.groupby("kind")[["calls", "successes"]].sum().nunique() == 1).all()
    mineopt.save(result, tmp_path)
    assert mineopt.load(tmp_path).operators.identical(result.operators)


def test_the_same_seed_and_iterations_give_the_same_schedule(tmp_path):
    study = mineopt.read(mineopt.generate("complex-2k", tmp_path, shape=(6, 6, 4), scenarios=3))
    first, again, other = (
        mineopt.solve(study, method="alns", iterations=150, seed=s, extraction="rp")
        for s in (3, 3, 4)
    )
    assert first.schedule.identical(again.schedule)
    assert not first.schedule.identical(other.schedule)
    assert first.operators["calls"].sum() == 300


def test_the_starts_rank_as_their_methods_promise(tiny):
    def start(extraction, routing):
        result = mineopt.solve(
            tiny, method="alns", iterations=0, extraction=extraction, routing=routing
        )
        assert result.feasible
        return result

    for extraction in ("mip", "rp"):
        found = {routing: start(extraction, routing) for routing in ("mip", "mcfp", "gd", "rd")}
        assert all(
            each.schedule["period"].equals(found["mip"].schedule["period"])
            for each in found.values()
        )
        assert found["mip"].objective >= max(found["mcfp"].objective, found["gd"].objective) - 10
        assert found["gd"].objective > found["rd"].objective
    mined = found["mip"].production["tonnes"].sum("destination").mean("scenario")
    assert ((mined >= 7500 / 2) & (mined < 7500 / 2 + 1100)).all()
    assert start("mip", "mip").objective > found["mip"].objective


def test_users_choose_operators_and_add_their_own(tiny):
    def earliest(plan, rng):
        for block in plan.removed:
            plan.insert(block, plan.window(block)[0])

    result = mineopt.solve(
        tiny,
        method="alns",
        iterations=40,
        destroy="d1, D13",
        repair=["R2", earliest],
        weights="clock",
    )
    assert list(result.operators["operator"].values) == ["D1", "D13", "R2", "earliest"]
    assert result.settings["options"]["repair"] == ["R2", "earliest"]
    with pytest.raises(InputError, match="<lambda> left block"):
        mineopt.solve(tiny, method="alns", destroy="D1", repair=lambda plan, rng: None)


def test_beta_falls_with_success_and_rises_without():
    assert [next_beta(8, improving, 1, 99) for improving in (0, 10, 20)] == [16, 8, 4]
    assert (next_beta(8, 0, 5, 9), next_beta(8, 20, 5, 9)) == (9, 5)


def test_weights_reward_success_and_thrift(tiny):
    def costly(plan, rng):
        plan.work *= 4

    wheel, plan = (
        Wheel(
            "destroy",
            {"good": lambda *_: None, "idle": lambda *_: None, "costly": costly},
            False,
            {},
        ),
        plan_of(tiny),
    )
    rng = np.random.default_rng(0)
    for _ in range(30):
        wheel.spin(plan, rng)
        if wheel.last == 0:
            wheel.reward()
    wheel.reweigh()
    assert wheel.weights == pytest.approx([1e4, 10, 2.5])


@settings(max_examples=25)
@given(st.one_of(complexes(), studies(hard=False)), seeds)
def test_the_annealings_totals_equal_the_evaluators(study, seed):
    plan = plan_of(study)
    pools = Pools.empty(plan.layout, np.random.default_rng(seed))
    settings = SweepSettings(plan.problem.value_unit, 0.0, 0.5)
    sweep(plan.layout, plan.prices, plan.state, pools, settings, 300)
    evaluation = score(study, schedule := plan.state.schedule())
    assert evaluation.feasible
    tolerance = 1e-9 * study_scale(study)
    assert plan.objective == pytest.approx(evaluation.objective, abs=tolerance)
    assert plan.problem.value(schedule) == pytest.approx(evaluation.npv, abs=tolerance)
    assert plan.problem.activity(schedule) == pytest.approx(plan.state.activity, abs=tolerance)


@settings(max_examples=25)
@given(studies())
@pytest.mark.slow
def test_auto_reaches_the_mip_under_any_limits(study):
    try:
        best = mineopt.solve(study, "smsc", method="mip", gap=0)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            mineopt.solve(study, "smsc")
        return
    result = mineopt.solve(study, "smsc")
    assert result.feasible
    assert result.objective == pytest.approx(
        best.objective, rel=2e-6, abs=1e-7 * study_scale(study)
    )


def test_a_sequence_is_routed_again_in_unseen_scenarios(tiny, tmp_path):
    result = mineopt.solve(tiny, method="mip")
    assert mineopt.check(tiny, result, reroute=True).objective == pytest.approx(MIP, rel=1e-4)

    unseen = mineopt.read(mineopt.generate("tiny-complex", tmp_path, skip=2, scenarios=3))
    assert not np.isin(unseen.tonnes, tiny.tonnes).all()
    model = mineopt.build(unseen)
    for (block, period), variable in model.mined_by.items():
        variable.fix(int(result.schedule["period"][block] <= period))
    scored = mineopt.check(unseen, result, reroute=True)
    assert scored.feasible
    assert scored.objective == pytest.approx(
        solve_model(model, open_backend("highs")).objective, rel=2e-4
    )
    other = mineopt.check(unseen, result, "conventional", reroute=True)
    assert other.objective == pytest.approx(scored.objective)
