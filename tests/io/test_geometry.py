"""Rows find their cells, however the grid lies."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mineopt import InputError, Study
from mineopt.mine.geometry.lattice import turned
from mineopt.mine.geometry.slopes import cone_offsets
from tests.support.mines import column_study, seeds

KEYS = {
    "elements": {"Cu": {"unit": "%", "price": 9000, "per": "t"}},
    "destinations": {"waste": {}, "mill": {"cost": 9, "recovery": {"Cu": 1}}},
}


def rows(shape=(6, 5, 4), size=(10, 12, 5), seed=0):
    cells, rng = np.indices(shape).reshape(3, -1), np.random.default_rng(seed)
    table = pd.DataFrame(dict(zip("xyz", (cells + 0.5) * np.array(size)[:, None], strict=True)))
    return table.assign(tonnes=rng.uniform(900, 1500, len(table)), Cu=rng.uniform(0, 2, len(table)))


def study(table, slope=None, **blocks):
    return Study(table, KEYS, blocks=blocks, slope=slope or {"angle": 35})


def arcs(found):
    return set(zip(*(part.tolist() for part in found.precedence.arcs()), strict=True))


def totals(found):
    return found.tonnes.sum(), (found.tonnes * found.grade("Cu")).sum()


def rotate(table, degrees, decimals=2):
    points = turned(table[["x", "y", "z"]].to_numpy().T, -degrees) + np.array([[5e5], [7e6], [0]])
    return table.assign(**dict(zip("xyz", points.round(decimals), strict=True)))


@given(st.floats(-44, 44).filter(lambda angle: abs(angle) > 0.5))
def test_an_unstated_rotation_is_found(degrees):
    found = study(rotate(rows(), degrees))
    assert found.grid.rotation == pytest.approx(degrees, abs=0.05)
    assert arcs(found) == arcs(study(rows()))


def test_rounded_coordinates_do_not_drift_off_a_long_grid():
    assert study(rows((300, 1, 2), (10 / 3, 5, 5)).round(2)).grid.size[0] == pytest.approx(
        10 / 3, 1e-4
    )


@given(seeds, st.lists(st.integers(1, 4), min_size=3, max_size=3))
def test_reblocking_conserves_tonnes_and_metal(seed, factors):
    table = rows(seed=seed)
    coarse = study(table, reblock=factors)
    assert coarse.n_blocks == np.prod(-(-np.array([6, 5, 4]) // factors))
    assert totals(coarse) == pytest.approx(totals(study(table)))
    centres = np.array([coarse.blocks[axis].values[coarse.block_of_row] for axis in "xyz"]).T
    assert (np.abs(centres - table[["x", "y", "z"]].to_numpy()) < coarse.grid.size / 2).all()


def test_sub_blocks_are_refused_until_named_and_then_merged():
    parents = rows().assign(dX=10.0, dY=12.0, dZ=5.0)
    halves = [
        parents[:40].assign(x=parents.x + side, dX=5.0, Cu=1 + side / 5) for side in (-2.5, 2.5)
    ]
    table = rotate(pd.concat([*halves, parents[40:]]).drop(columns="tonnes"), 10, 6)
    with pytest.raises(InputError, match=r'sub-blocked.*blocks.extent = \["dX", "dY", "dZ"\]'):
        study(table, density=2.5)
    merged = study(table, density=2.5, extent=["dX", "dY", "dZ"])
    assert np.allclose(merged.tonnes, 1500)
    assert np.allclose(merged.grade("Cu")[:, 0], [1] * 40 + parents.Cu[40:].tolist())
    assert arcs(merged) == arcs(study(rows()))
    with pytest.raises(InputError, match="more than fill it"):
        study(pd.concat([table, table[:1]]), density=2.5, extent=["dX", "dY", "dZ"])


def test_doubles_are_refused_dropped_or_merged():
    table = pd.concat([rows(), rows(seed=1)[3:4]])
    with pytest.raises(
        InputError, match=r"row 120: is the same block as row 3.*blocks\.duplicates"
    ):
        study(table)
    assert totals(study(table, duplicates="first")) == pytest.approx(totals(study(rows())))
    assert study(table, duplicates="merge").tonnes.sum() == pytest.approx(table.tonnes.sum())


def test_strays_are_named_together_and_may_be_dropped():
    table = rows((10, 10, 4))
    table.loc[7, "x"], table.loc[9, "y"] = 18, 1.2e9 + 6
    with pytest.raises(
        InputError,
        match=r"row 7: x = 18 is not on a grid.*row 9: y = .* cells from the rest.*strays",
    ):
        study(table)
    kept = study(table, strays="drop", holes="air")
    assert (kept.n_blocks, *kept.block_of_row[6:11]) == (398, 6, -1, 7, -1, 8)


def test_holes_under_rock_are_refused_or_filled_with_waste():
    table = rows().drop(index=[1, 2, 7])
    with pytest.raises(InputError, match=r"2 cells under rock are absent.* at \(5, 6, 7.5\)"):
        study(table)
    filled = study(table, holes="fill")
    assert filled.n_blocks == 119
    assert filled.allowed[-2:].tolist() == [[True, False]] * 2
    assert (filled.tonnes[-2:] > 0).all()


def test_a_wall_is_flatter_in_the_direction_given():
    offsets = cone_offsets([[0, 45], [90, 20], [180, 45], [270, 45]], 1, (1, 1, 1), (9, 9, 9))
    assert (offsets[:, 0].min(), offsets[:, 0].max(), np.abs(offsets[:, 1]).max()) == (-1, 2, 1)
    turned_left = cone_offsets(
        [[0, 45], [90, 20], [180, 45], [270, 45]], 1, (1, 1, 1), (9, 9, 9), 90
    )
    assert (turned_left[:, 1].min(), turned_left[:, 1].max()) == (-2, 1)


@given(seeds)
def test_each_block_reaches_the_whole_cone_of_its_own_domain(seed):
    table = rows((7, 1, 5), (10, 10, 10))
    table["zone"] = np.random.default_rng(seed).choice(["soft", "hard"], len(table))
    found = study(table, {"angle": 60, "domain": "zone", "domains": {"SOFT": 33}})
    reach = np.eye(len(table), dtype=int)
    reach[found.precedence.arcs()] = 1
    reach = np.linalg.matrix_power(reach, 5) > 0
    x, z = (table[axis].to_numpy() for axis in "xz")
    angle = np.radians(np.where(table.zone == "soft", 33, 60))[:, None]
    assert reach[np.abs(x - x[:, None]) * np.tan(angle) <= z - z[:, None]].all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"elements__Au__unit": "fraction"}, r"a grade of 3 \(fraction\) is above 100%"),
        ({"discount_rate": 10}, "for 10% write 0.1"),
        ({"blocks": {"density": 2700, "size": [1, 1, 1]}}, "2700 t/m3 is no density of rock"),
    ],
)
def test_a_mistake_that_would_give_a_wrong_number_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        column_study(**changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"mining__tonnes": {"max": 2.5}}, "mining.tonnes.max: 2.5 t is tiny"),
        ({"mining__tonnes": {"max": 1e9}}, "out of scale"),
        ({"mining__tonnes": {"min": 200, "penalty": 1}}, "asks for 400 t in all"),
        ({"elements__Au__price": 1}, "no block pays"),
    ],
)
def test_a_likely_mistake_gets_a_warning(changes, warning, caplog):
    column_study()
    assert not caplog.text
    column_study(**changes)
    assert warning in caplog.text


def test_percentages_given_as_fractions_get_one(caplog):
    table = rows().assign(Fe=0.6)
    Study(
        table,
        slope={"pattern": "1:5"},
        elements={"Fe": {"unit": "%"}},
        destinations={"ore": {"price": 9}},
    )
    assert "no grade is above 0.6%" in caplog.text
