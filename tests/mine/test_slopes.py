import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mineopt.mine.geometry.slopes import cone_offsets, pattern_offsets
from mineopt.mine.precedence import Precedence
from tests.support.mines import random_precedence, seeds


def pairs(precedence):
    return set(zip(*(part.tolist() for part in precedence.arcs()), strict=True))


def test_patterns_are_the_cross_and_the_square():
    cross = {(0, 0, 1), (1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)}
    assert set(map(tuple, pattern_offsets("1:5"))) == cross
    assert len(set(map(tuple, pattern_offsets("1:9")))) == 9


@pytest.mark.parametrize(
    ("angle", "benches", "size"),
    [
        (45, 8, (1, 1, 1)),
        (45, 5, (25, 25, 20)),
        (33, 3, (10, 20, 12)),
        (70, 6, (20, 20, 15)),
        (90, 3, (1, 1, 1)),
    ],
)
def test_cone_is_its_cells_less_the_sums_of_two(angle, benches, size):
    run = size[2] / np.tan(np.radians(angle))
    cone = {
        (x, y, z)
        for x, y, z in itertools.product(range(-9, 10), range(-9, 10), range(1, benches + 1))
        if np.hypot(x * size[0], y * size[1]) <= z * run + 1e-9
    }
    sums = {(a[0] + b[0], a[1] + b[1], a[2] + b[2]) for a in cone for b in cone}
    assert set(map(tuple, cone_offsets(angle, benches, size, (50, 50, 50)))) == cone - sums


@given(seeds, st.sampled_from([1.0, 0.7]), st.sampled_from([30, 45, 60]))
def test_grid_arcs_join_the_cells_that_are_there(seed, filled, angle):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 6, 3)
    cells = rng.permutation(np.argwhere(np.ones(shape)))[: max(1, int(filled * shape.prod()))]
    at = {tuple(cell): block for block, cell in enumerate(cells)}
    offsets = cone_offsets(angle, 3, (1, 1, 1), (9, 9, 9))
    expected = {
        (block, at[above])
        for cell, block in at.items()
        for above in map(tuple, cell + offsets)
        if above in at
    }
    precedence = Precedence.from_grid(
        cells.T.astype(np.int32), cone_offsets(angle, 3, (1, 1, 1), shape)
    )
    assert pairs(precedence) == expected
    assert pairs(Precedence(precedence.successors)) == {(b, a) for a, b in expected}


@given(seeds, st.sampled_from([30, 45, 60]))
def test_a_full_box_has_the_arcs_of_its_cells(seed, angle):
    shape = np.random.default_rng(seed).integers(1, 8, 3)
    offsets = cone_offsets(angle, 3, (1, 1, 1), shape)
    box = Precedence.from_box(shape.tolist(), offsets)
    listed = Precedence.from_grid(np.indices(shape[::-1]).reshape(3, -1)[::-1], offsets)
    assert pairs(box) == pairs(listed)
    assert pairs(Precedence(box.successors)) == pairs(Precedence(listed.successors))


def test_a_regular_grid_shares_its_arcs():
    cells = np.indices((40, 40, 20), np.int32).reshape(3, -1)
    precedence = Precedence.from_grid(cells, pattern_offsets("1:9"))
    assert len(precedence.predecessors.steps) < precedence.n_arcs / 1000


@given(seeds)
def test_an_acyclic_graph_has_no_cycle(seed):
    assert random_precedence(np.random.default_rng(seed), 20).find_cycle() == []


def test_a_cycle_is_found_without_the_path_to_it():
    precedence = Precedence.from_arcs(5, np.array([0, 1, 2, 3, 1]), np.array([1, 2, 3, 1, 4]))
    assert precedence.find_cycle() == [1, 2, 3]
