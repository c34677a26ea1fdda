import itertools

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError, Study
from mineopt.evaluation import evaluate
from mineopt.heuristics.kernels.moves import move_together
from mineopt.heuristics.kernels.prices import exact_prices
from mineopt.heuristics.kernels.state import start_state
from mineopt.heuristics.papers.network_flow.longest_path import Layer, longest_path
from mineopt.heuristics.papers.network_flow.starts import greedy
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.models.registry import choose_formulation
from mineopt.runtime.clock import Clock
from tests.support.cases import CASES, each_case
from tests.support.mines import arrays_of, seeds, studies, study_scale

piled = st.one_of(
    st.tuples(studies(piles="tracked"), st.just("stockpile")),
    st.tuples(studies(piles="pooled"), st.just("grade-stockpile")),
)


def bound_of(study, name, **options):
    try:
        return mineopt.bound(study, name, gap=1e-9, **options).bound
    except InfeasibleError:
        return -np.inf


@given(piled)
def test_bz_on_the_arrays_equals_the_models_lp(drawn):
    tolerance = 1e-7 * study_scale(drawn[0])
    assert bound_of(*drawn) == pytest.approx(bound_of(*drawn, method="lp"), abs=tolerance)


@given(piled)
def test_adding_a_stockpile_never_lowers_the_bound(drawn):
    study, name = drawn
    assume(not study.destinations["mill"].stockpile.initial)
    places = {
        key: d.model_copy(update={"stockpile": None}) for key, d in study.destinations.items()
    }
    without = bound_of(study.with_settings(destinations=places), name)
    assert bound_of(study, name) >= without - 1e-7 * study_scale(study)


@settings(max_examples=40)
@given(piled, st.booleans())
@pytest.mark.slow
def test_piles_conserve_tonnes_and_metal_and_keep_their_limits(drawn, published):
    study, name = drawn
    method = "auto" if not published else "bz-tabu" if name == "stockpile" else "network-flow"
    try:
        best = mineopt.solve(study, name, method="mip", gap=0)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            mineopt.solve(study, name)
        return
    result, tolerance = mineopt.solve(study, name, method=method), 1e-7 * study_scale(study)
    assert result.feasible
    scored = mineopt.check(study, result, name).objective
    assert scored <= best.objective + tolerance
    assert not (result.schedule["process_period"] < result.schedule["period"]).any()

    pile, mill = (
        study.destinations["mill"].stockpile,
        result.production.sel(destination="mill", element="Cu"),
    )
    initial = pile.initial if name == "grade-stockpile" else 0
    held = mill["pile_held"].values
    assert held == pytest.approx(
        initial + (mill["pile_in"] - mill["pile_out"]).values.cumsum(axis=0), abs=tolerance
    )
    assert (
        -tolerance
        <= held.min()
        <= held.max()
        <= (np.inf if pile.capacity is None else pile.capacity) + tolerance
    )
    for t in range(study.n_periods if not initial else 0):
        sent = (result.schedule["period"] <= t + 1) & (result.schedule["destination"] == "mill")
        sent = sent.values.reshape(study.n_blocks, -1)
        fed = mill.isel(period=slice(t + 1))
        metal = (fed["tonnes"] * fed["grade"]).sum("period") + (
            mill["pile_held"] * mill["pile_grade"]
        )[t].fillna(0)
        assert metal.values == pytest.approx(
            (sent * study.tonnes * study.grade("Cu")).sum(axis=0), abs=tolerance
        )
        assert fed["tonnes"].sum("period").values + held[t] == pytest.approx(
            (sent * study.tonnes).sum(axis=0), abs=tolerance
        )


@given(piled)
@pytest.mark.slow
def test_auto_reaches_the_mip(drawn):
    study, name = drawn
    try:
        best = mineopt.solve(study, name, method="mip", gap=0)
    except InfeasibleError:
        return
    found = mineopt.check(study, mineopt.solve(study, name), name).objective
    assert found == pytest.approx(best.objective, abs=1e-7 * study_scale(study), rel=2e-6)


@pytest.mark.parametrize(
    ("piles", "name", "method"),
    [
        ("tracked", "stockpile", "bz-round"),
        ("tracked", "stockpile", "bz-tabu"),
        ("pooled", "grade-stockpile", "network-flow"),
    ],
)
@pytest.mark.slow
def test_the_published_methods_gain_nearly_all_that_the_mip_does(piles, name, method):
    """On the mean, as a mine of two blocks can defeat any search that moves one at a time."""
    gained = []

    @hypothesis.seed(0)
    @settings(max_examples=40)
    @given(studies(piles=piles, hard=False))
    def compare(study):
        best, found = (mineopt.solve(study, name, method=each) for each in ("mip", method))
        nothing = best.schedule.assign(period=np.nan * best.schedule["period"])
        idle, value = (mineopt.check(study, each, name).objective for each in (nothing, found))
        if best.objective - idle > 1e-6 * study_scale(study):
            gained.append((value - idle) / (best.objective - idle))

    compare()
    assert len(gained) >= 15
    assert np.mean(gained) > 0.97


@given(piled, seeds)
def test_a_moves_predicted_gain_equals_the_evaluators(drawn, seed):
    study, name = drawn
    mill = study.destinations["mill"]
    mill = mill.model_copy(
        update={"stockpile": mill.stockpile.model_copy(update={"capacity": None})}
    )
    study = study.with_settings(stockpiles=None, destinations=study.destinations | {"mill": mill})
    prepared, rng = choose_formulation(study, name).prepare(study), np.random.default_rng(seed)
    reduced = Reduced(prepared, arrays_of(study, name), np.arange(study.n_blocks))
    lp = LpSolution.of(reduced.problem, None)
    problem, piles = lp.problem, lp.problem.overflow
    assume(piles is None or (piles.holding >= 0).all())
    prices = exact_prices(problem.rows, 0.0)
    state = start_state(problem, lp.layout, prices, problem.nothing_mined())
    value = evaluate(prepared, reduced.shares(state.schedule())).objective
    for _ in range(5):
        blocks = rng.permutation(problem.n_blocks)[:3]
        value += move_together(
            lp.layout,
            prices,
            state,
            blocks,
            rng.integers(problem.n_assignments + 1, size=len(blocks)),
            -1e90,
        )
        scored = evaluate(prepared, reduced.shares(state.schedule())).objective
        assert value == pytest.approx(scored, abs=1e-8 * study_scale(study))
        assert state.activity == pytest.approx(
            problem.activity(state.schedule()), abs=1e-9 * study_scale(study)
        )


@each_case([*CASES[2:6], CASES[7]])
@pytest.mark.slow
def test_auto_is_within_one_percent_of_the_mip(dataset, case):
    study = case.read(dataset)
    scored = mineopt.check(study, mineopt.solve(study, gap=0.005))
    assert scored.feasible
    assert 0.99 * case.mip <= scored.objective <= case.mip * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bz-round", "bz-tabu", "auto"])
def test_every_limit_on_tracked_piles_is_honoured_beyond_the_exact_step(tmp_path, method):
    path = mineopt.generate("copper-22k", tmp_path, shape=(10, 10, 6), scenarios=2)
    keys = {"periods": 6, "destinations.leach.stockpile.capacity": 50_000}
    study = mineopt.read(path, keys | {"stockpiles": {"max_age": 2, "max_open": 1, "max_total": 2}})
    result = mineopt.solve(study, method=method, gap=0.005)
    assert result.feasible
    assert result.production["pile_in"].sum() > 0


@given(seeds)
def test_the_longest_path_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    sizes, rows = [1, *rng.integers(1, 5, rng.integers(1, 5))], int(rng.integers(3))
    layers = [
        Layer(
            rng.normal(size=n),
            rng.random((m, rows)),
            rng.random((n, rows)),
            *rng.normal(size=(2, rows)),
            *rng.random((2, rows)),
        )
        for m, n in itertools.pairwise(sizes)
    ]

    def length(path):
        total = 0
        for layer, (tail, head) in zip(layers, itertools.pairwise((0, *path)), strict=True):
            for change, sign in ((layer.entering[tail] - layer.leaving[head], -1), (0, 1)):
                total += sign * layer.over @ np.maximum(layer.surplus + change, 0)
                total += sign * layer.under @ np.maximum(layer.shortage - change, 0)
            total += layer.gain[head]
        return total

    path, found = longest_path(layers)
    best = max(map(length, itertools.product(*map(range, sizes[1:]))))
    assert (found, length(path)) == pytest.approx((best, best))


def valued(x, z, values, **keys):
    return Study(
        pd.DataFrame({"x": x, "y": 0, "z": z, "v": values}),
        formulation="grade-stockpile",
        discount_rate=0.1,
        blocks={"value": "v", "tonnes": 1, "coordinates": "index"},
        slope={"pattern": "1:5"},
        **keys,
    )


def test_the_greedy_start_looks_through_waste_and_takes_the_best_cone_that_fits():
    study = valued(
        [0, 1, 2, 1, 5],
        [1, 1, 1, 0, 1],
        [-1, -1, -1, 9, 4],
        periods=1,
        mining={"tonnes": {"max": 4}},
    )
    assert greedy(arrays_of(study), Clock()).assignment.tolist() == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(("start", "end"), [([1, 1, 2], [1, 2, 2]), ([2, 2, 2], [1, 2, 2])])
def test_the_network_postpones_waste_and_advances_ore(start, end):
    study = valued(
        [0, 3, 3, 1], [1, 1, 0, 0], [5, -2, 3, -9], periods=2, mining={"tonnes": {"max": [2, 3]}}
    )
    table = pd.DataFrame({"block": [0, 1, 2], "period": start})
    result = mineopt.solve(study, method="network-flow", start=table)
    assert result.schedule["period"].values[:3].tolist() == end


@pytest.mark.parametrize("initial", ["greedy", "mip"])
def test_the_iterated_grade_brings_the_linear_model_to_the_realised_npv(dataset, initial):
    study = mineopt.read(dataset("tiny-gold"), {"destinations.mill.stockpile.initial": 500})
    single, iterated = (
        mineopt.solve(study, method="network-flow", initial=initial, iterations=n, tolerance=0)
        for n in (1, 4)
    )
    assert single.objective == pytest.approx(mineopt.check(study, single).objective)
    assert single.bound == pytest.approx(mineopt.bound(study).bound)
    assert iterated.npv == pytest.approx(mineopt.check(study, iterated).npv)
    off_at_first, off_at_last = (abs(each.objective - each.npv) for each in (single, iterated))
    assert off_at_first > 0.04 * single.npv
    assert off_at_last < off_at_first / 2
    assert iterated.npv > 1.01 * single.npv
    assert iterated.feasible
