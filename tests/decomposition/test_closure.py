import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from mineopt.decomposition.closure import solver as closures
from mineopt.decomposition.closure.solver import ClosureSolver, ultimate_pit
from mineopt.mine.geometry.slopes import pattern_offsets
from mineopt.mine.precedence import Precedence
from mineopt.runtime.clock import Clock
from tests.support.mines import random_precedence, scales, seeds


def node_arcs(precedence, periods):
    node = np.arange(precedence.n_blocks * periods).reshape(-1, periods)
    block, above = precedence.arcs()
    tail = np.concatenate([node[block].ravel(), node[:, :-1].ravel()])
    return tail, np.concatenate([node[above].ravel(), node[:, 1:].ravel()])


def assert_equals_lp(precedence, weight, found):
    tail, head = node_arcs(precedence, weight.shape[1])
    each = sparse.eye_array(weight.size, format="csr")
    scale = np.abs(weight).max() or 1
    lp = linprog(
        -weight.ravel() / scale, each[tail] - each[head], np.zeros(len(tail)), bounds=(0, 1)
    )
    inside = found.inside.ravel()
    assert (inside[tail] <= inside[head]).all()
    assert weight[found.inside].sum() == pytest.approx(-lp.fun * scale, abs=1e-9 * scale)
    assert found.bound == pytest.approx(-lp.fun * scale, abs=1e-9 * scale)


@given(seeds, st.integers(1, 40), st.integers(1, 4), scales, st.sampled_from([-9, -1, 0, 1]))
def test_cold_and_warm_closures_equal_the_lp(seed, n_blocks, periods, scale, lean):
    rng = np.random.default_rng(seed)
    precedence = random_precedence(rng, n_blocks)
    solver = ClosureSolver(precedence, periods)
    weight = np.zeros((n_blocks, periods))
    for kept in (0, 0.9, 1, -1):
        weight = kept * weight + scale * rng.normal(lean, 2, weight.shape).round(int(seed % 3))
        assert_equals_lp(precedence, weight, solver.solve(weight))


@given(seeds, st.integers(1, 40), st.integers(2, 5), st.sampled_from([-1, 0, 1]), st.booleans())
def test_presolved_closures_equal_the_lp(seed, n_blocks, periods, lean, released):
    rng = np.random.default_rng(seed)
    precedence = random_precedence(rng, n_blocks)
    release = released * rng.integers(periods, size=n_blocks) * (rng.random(n_blocks) < 0.2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(closures, "LEAST_PRESOLVED", 0)
        solver = ClosureSolver(precedence.without(release < 0, release), periods)
    weight = np.zeros((n_blocks, periods))
    for kept in (0, 0.9, 1, -1):
        weight = kept * weight + rng.normal(lean, 2, weight.shape).round(int(seed % 3))
        barred = np.where(np.arange(periods) < release[:, None], -1e3, weight)
        assert_equals_lp(precedence, barred, solver.solve(weight))


def deep_pit(seed, periods=3):
    rng = np.random.default_rng(seed)
    precedence = Precedence.from_grid(
        np.indices((12, 12, 8), np.int32).reshape(3, -1), pattern_offsets("1:5")
    )
    shape = (precedence.n_blocks, periods)
    return precedence, lambda: np.where(rng.random(shape) < 0.05, rng.exponential(22, shape), -1)


@pytest.mark.parametrize("seed", range(3))
def test_closures_of_many_levels_equal_the_lp(seed):
    precedence, draw = deep_pit(seed)
    solver, weight = ClosureSolver(precedence, 3), draw()
    for _ in range(3):
        weight = 0.7 * weight + 0.3 * draw()
        assert_equals_lp(precedence, weight, solver.solve(weight))


def test_a_closure_cut_short_gives_a_valid_bound_and_can_go_on(monkeypatch):
    monkeypatch.setattr("mineopt.decomposition.closure.solver.SLICE", 500)
    precedence, draw = deep_pit(0)
    solver, weight = ClosureSolver(precedence, 3), draw()
    cut = solver.solve(weight, Clock(0))
    whole = solver.solve(weight)
    assert cut.inside is None
    assert cut.bound >= whole.bound
    assert_equals_lp(precedence, weight, whole)


@given(seeds, st.integers(1, 9))
def test_the_pit_is_the_smallest_of_those_that_tie(seed, n_blocks):
    rng = np.random.default_rng(seed)
    precedence, tenths = random_precedence(rng, n_blocks), rng.integers(-3, 4, n_blocks)
    block, above = precedence.arcs()
    subsets = np.array(list(itertools.product([False, True], repeat=n_blocks)))
    pits = subsets[(subsets[:, block] <= subsets[:, above]).all(axis=1)]
    best = max(pits, key=lambda pit: (tenths @ pit, -pit.sum()))
    assert ultimate_pit(precedence, tenths / 10).inside.tolist() == best.tolist()


def test_a_pit_worth_exactly_nothing_in_decimals_is_empty():
    cycle_free = Precedence.from_arcs(3, np.array([0, 1]), np.array([2, 2]))
    assert not ultimate_pit(cycle_free, np.array([0.1, 0.2, -0.3])).inside.any()


def test_forbidden_blocks_cost_no_precision():
    n_blocks = 5000
    chain = Precedence.from_arcs(n_blocks, np.arange(1, n_blocks), np.arange(n_blocks - 1))
    solver, weight = ClosureSolver(chain), np.full(n_blocks, -1.0)
    weight[-1] = 1e4
    assert solver.solve(weight).inside.all()
    weight[:2], weight[2:-1] = [-1, 1.001], -np.inf
    inside, bound = solver.solve(weight)
    assert np.flatnonzero(inside).tolist() == [0, 1]
    assert bound == pytest.approx(0.001)
