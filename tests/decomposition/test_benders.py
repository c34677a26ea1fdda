import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError, InputError
from mineopt.backends import open_backend
from mineopt.decomposition.benders import separation
from mineopt.decomposition.benders.routing import optimise, relax_directly, whole
from mineopt.decomposition.benders.transport import transport
from mineopt.models.formulation import Formulation
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.clock import Clock
from tests.support.mines import complexes, seeds, studies, study_scale
from tests.support.plans import two_stage_of

HIGHS = open_backend("highs")


@pytest.mark.slow
@settings(max_examples=200)
@given(complexes(), seeds)
def test_the_flow_equals_the_direct_lp_and_its_duals_prove_it(study, seed):
    problem, rng = TwoStage(two_stage_of(study)), np.random.default_rng(seed)
    fraction = np.where(rng.random(study.n_blocks) < 0.5, 1, rng.random(study.n_blocks))
    for routing in problem.routings(0, np.arange(study.n_blocks), problem.hard_price(1), fraction):
        shares, duals = transport(routing, rng.normal(size=3) * rng.integers(2))
        best = pytest.approx(
            routing.worth(relax_directly(routing, HIGHS)[0]), abs=1e-8 * study_scale(study)
        )
        assert shares.sum(axis=1) == pytest.approx(1)
        assert routing.worth(shares) == best
        priced = routing.reduced_values(duals).max(axis=1).sum()
        assert priced + duals @ np.where(duals > 0, routing.upper, routing.lower) == best


@settings(max_examples=20)
@given(complexes(most=2))
def test_the_routing_mip_equals_brute_force(study):
    problem, blocks = TwoStage(two_stage_of(study)), np.arange(min(study.n_blocks, 4))
    routing = problem.routings(0, blocks, problem.hard_price(1))[0]
    best = max(routing.worth(whole(routing, list(each))) for each in np.ndindex((4,) * len(blocks)))
    found = optimise(routing, HIGHS, Clock(), 0)[0]
    assert routing.worth(whole(routing, found)) == pytest.approx(
        best, abs=1e-8 * study_scale(study)
    )


@given(st.one_of(complexes(), studies()))
def test_the_cuts_reach_the_whole_models_lp(study):
    try:
        direct = mineopt.bound(study, "smsc", method="lp").bound
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            mineopt.bound(study, "smsc")
        return
    found = mineopt.bound(study, "smsc", gap=1e-8)
    assert (found.bound, found.lp_value) == pytest.approx(
        (direct, direct), rel=2e-8, abs=1e-7 * study_scale(study)
    )


def test_the_bound_builds_no_whole_model_and_is_exact_after_sampling(dataset, monkeypatch):
    monkeypatch.delattr(Formulation, "model")
    monkeypatch.setattr(separation, "SAMPLE", 5)
    bounds = []
    found = mineopt.bound(
        dataset("tiny-complex"), progress=lambda update: bounds.append(update.bound)
    )
    assert (found.status, found.bound) == ("optimal", pytest.approx(65_735.8150, rel=2e-6))
    assert min(filter(None, bounds)) >= 65_735.8149


@pytest.mark.parametrize(
    ("key", "accepts", "message"),
    [
        (
            "oxide_waste",
            ["oxide_high"],
            r"no destination accepts 'oxide_low', the material of block \d+ in scenario \d",
        ),
        ("sulphide_mill", ["sulphide_high", "sulfide_low"], "did you mean 'sulphide_low'"),
        (
            "oxide_heap",
            ["oxide_hihg"],
            r"oxide_heap\.accepts: .*'oxide_hihg'; did you mean 'oxide_high'",
        ),
    ],
)
def test_a_block_with_nowhere_to_go_and_an_unknown_material_are_named(
    dataset, key, accepts, message
):
    with pytest.raises(InputError, match=message):
        mineopt.bound(
            mineopt.read(dataset("tiny-complex"), {f"destinations.{key}.accepts": accepts})
        )


def test_an_absent_material_beside_a_known_one_gets_a_warning(dataset, caplog):
    accepts = {"destinations.sulphide_mill.accepts": ["sulphide_high", "skarn"]}
    mineopt.bound(mineopt.read(dataset("tiny-complex"), accepts))
    assert caplog.text.count("no block is of the material 'skarn'") == 1


def test_hard_limits_of_the_second_stage_that_conflict_are_named(dataset):
    keys = {
        "destinations.oxide_heap.tonnes.min": 5000,
        "destinations.sulphide_dump.tonnes.max": 9000,
    }
    with pytest.raises(InfeasibleError) as caught:
        mineopt.bound(mineopt.read(dataset("tiny-complex"), keys))
    assert caught.value.limits == ("destinations.oxide_heap.tonnes.min",)
