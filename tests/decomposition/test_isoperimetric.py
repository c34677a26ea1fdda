"""Isoperimetric cuts hold for every pit, and lower the bound where the LP digs a part of one."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import mineopt
from mineopt.backends import open_backend
from mineopt.decomposition import root
from mineopt.decomposition.branch_and_cut.cuts import eased_rows, with_cuts
from mineopt.decomposition.branch_and_cut.isoperimetric import (
    isoperimetric_cuts,
    least_covered,
    root_cuts,
)
from mineopt.decomposition.branch_and_cut.tree import Tree
from mineopt.decomposition.bz import coarse
from mineopt.decomposition.lp import solve_relaxation
from mineopt.mine.cones import Cones
from mineopt.models.compiler import arrays
from mineopt.problem.schedule import Schedule
from mineopt.problem.slope_pattern import cone_ceilings, cone_sections, slope_pattern
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ModelTooLargeError
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of, seeds, tune_auto

HIGHS = open_backend("highs")
SLOPES = [{"pattern": "1:5"}, {"pattern": "1:9"}, {"angle": 40, "benches": 3}]
LIMITS = {"hard": {"max": 400}, "soft": {"max": 400, "penalty": 12}}


def buried_ore(limit, slope=SLOPES[0], side=9, benches=4, rng=None, mill=(), mining=(), **keys):
    """Ore on the lowest bench. With an `rng`, the surface is rough and the tonnes are uneven."""
    z, y, x = np.indices((benches, side, side)).reshape(3, -1)
    table = pd.DataFrame({"x": x, "y": y, "z": z})
    middle = np.maximum(abs(x - side // 2), abs(y - side // 2)) <= 1
    for s in (1, 2):
        table[f"t_{s}"] = 10.0 if rng is None else rng.choice([0, 8, 10, 13], len(x))
        table[f"au_{s}"] = (z == 0) * middle * (30.0 + s + x)
    if rng is not None:
        table = table[(z < benches - 1) | (rng.random(len(x)) < rng.choice([1, 0.97]))]
    return mineopt.Study(
        table,
        periods=3,
        discount_rate=0.2,
        blocks={"tonnes": "t_{s}", "size": [1, 1, 1]},
        slope=slope,
        elements={"Au": {"grade": "au_{s}", "unit": "g/t", "price": 1, "per": "g"}},
        mining={"cost": 0.2, "tonnes": limit} | dict(mining),
        destinations={
            "waste": {},
            "mill": {"cost": 1, "recovery": {"Au": 1}, "tonnes": {"min": 40, "penalty": 3}}
            | dict(mill),
        },
        **keys,
    )


def placed(study, formulation=None):
    return replace(arrays_of(study, formulation), place=study.cells.place)


@given(seeds, st.integers(1, 30))
def test_no_set_of_places_covers_fewer_cells_than_is_claimed(seed, count):
    rng = np.random.default_rng(seed)
    section = rng.random(rng.integers(1, 8, 2)) < rng.choice([0.6, 0.9, 1])
    distance = np.linalg.norm(np.indices((8, 8)) - 3.5, rng.choice([1, 2, np.inf]), axis=0)
    nearest = np.argsort(distance + rng.random((8, 8)) * rng.choice([0.01, 3]), axis=None)[:count]
    places = np.isin(np.arange(64), nearest).reshape(8, 8)
    covered = np.count_nonzero(signal.convolve2d(1 * places, 1 * section))
    assert least_covered(section, np.array([count]))[0] <= covered


def test_a_square_floor_under_square_cones_covers_just_that_many():
    assert least_covered(np.ones((5, 5), bool), np.array([1, 9, 100])).tolist() == [25, 49, 196]


@given(seeds, st.sampled_from(SLOPES))
def test_a_cone_holds_each_section_up_to_its_ceiling(seed, slope):
    problem = placed(buried_ore(LIMITS["hard"], slope, rng=np.random.default_rng(seed)))
    place, pattern = problem.place, slope_pattern(problem.precedence, problem.place)
    rises = cone_ceilings(problem.precedence, place, pattern, 0) - place[2]
    sections, cones = (
        list(cone_sections(pattern, 3)),
        Cones.everywhere(problem.precedence.predecessors),
    )
    assert rises.max() >= 2
    for block in np.flatnonzero(rises):
        cone = set(map(tuple, (place[:, cones.of(block, problem.n_blocks)].T - place[:, block])))
        for rise, section in enumerate(sections[: rises[block]], 1):
            assert {(*cell, rise) for cell in np.argwhere(section) - len(section) // 2} <= cone


@given(seeds, st.sampled_from(SLOPES), st.booleans(), st.sampled_from(["multi-element", "smsc"]))
def test_every_pit_keeps_the_cuts_with_its_overrun(seed, slope, soft, formulation):
    rng = np.random.default_rng(seed)
    limit = {"max": rng.integers(50, 900, 3).tolist()} | ({"penalty": 5} if soft else {})
    problem = placed(buried_ore(limit, slope, 11, 4, rng), formulation)
    rows, (x, y, z) = problem.rows, problem.place
    found = isoperimetric_cuts(problem, np.outer(z == 0, [0.1, 0.2, 0.3]))
    found += isoperimetric_cuts(problem, np.outer(z == 1, [0.1, 0.2, 0.3]))
    assert found
    mining = np.array(rows.limit) == "mining.tonnes"
    for bench, radius, order in itertools.product((0, 1, 2), (0, 1, 1.5, 2, 3, 9), (1, np.inf)):
        away = np.linalg.norm([x - rng.integers(3, 8), y - 5], order, axis=0)
        floor = (z == bench) & (away <= radius)
        period = problem.precedence.hastened(np.where(floor, rng.integers(3, size=len(z)), 3), 3)
        taken = problem.earliest_schedule(period)
        activity = problem.with_only(mining).activity(Schedule(taken))
        overrun = np.zeros(problem.n_rows)
        overrun[mining] = np.maximum(activity - rows.upper[mining], 0)
        for _, cut in found if soft or not overrun.any() else ():
            left = cut.amounts[np.append(cut.column_of, -1)[taken] == 0].sum()
            assert left <= cut.upper + overrun[cut.eased_by].sum()


@pytest.mark.slow
@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_the_cuts_close_much_of_the_gap_and_branching_goes_on_with_them(limit):
    problem = placed(buried_ore(limit), "multi-element")
    mip = 1571.296296  # under either limit, as `solve_exactly` proves in half a minute
    lp = solve_relaxation(problem, HIGHS, Run())
    found = root.solve_root(problem, HIGHS, Run(), "", lambda _: False)
    assert found.lp_bound == pytest.approx(lp.bound)
    assert mip <= found.bound < lp.bound - (lp.bound - mip) / 3
    tree = Tree(problem, HIGHS, Run(), found.bound, found.solution, found.cuts)
    while tree.steps < 5 and not tree.exhausted:
        tree.step(-np.inf, Clock())
    assert mip - 1e-6 * abs(mip) <= tree.bound < found.bound


def test_there_are_none_for_a_pit_that_can_be_dug_or_for_blocks_that_share_a_cell():
    problem = placed(buried_ore({"max": 10_000}))
    assert not root_cuts(problem, solve_relaxation(problem, HIGHS, Run()).solution)
    problem = placed(buried_ore(LIMITS["hard"]))
    solution = solve_relaxation(problem, HIGHS, Run()).solution
    assert root_cuts(problem, solution)
    assert not root_cuts(replace(problem, place=problem.place // [[2], [1], [1]]), solution)


@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_two_stages_reach_the_bound_of_their_lp_with_cuts(limit):
    problem = placed(buried_ore(limit), "smsc")
    lp = solve_relaxation(problem, HIGHS, Run())
    cuts = root_cuts(problem, lp.solution)
    direct = solve_relaxation(with_cuts(problem, cuts, eased_rows(problem, cuts)), HIGHS, Run())
    found = root.solve_root(problem, HIGHS, Run(), "", lambda _: False)
    assert found.bound == pytest.approx(direct.bound, rel=2 * root.FINEST)
    assert found.bound < 0.99 * lp.bound
    assert len(found.solution.duals) == problem.n_rows


def test_the_shadow_prices_stay_those_of_the_plain_lp():
    problem = placed(buried_ore(LIMITS["hard"]), "multi-element")
    found = root.solve_root(problem, HIGHS, Run(), "", lambda _: False)
    assert found.cuts
    assert found.prices(problem).equals(solve_relaxation(problem, HIGHS, Run()).prices(problem))


def test_a_licence_that_refuses_the_cuts_leaves_the_plain_lp(monkeypatch, caplog):
    def refuse(*_):
        raise ModelTooLargeError("too many rows")

    monkeypatch.setattr(root, "relax_one_stage", refuse)
    found = root.solve_root(placed(buried_ore(LIMITS["hard"])), HIGHS, Run(), "", lambda _: False)
    assert (found.status, found.bound) == ("optimal", found.lp_bound)
    assert "left out the isoperimetric cuts: too many rows" in caplog.text


def test_two_stages_give_way_to_the_cuts(monkeypatch):
    problem, bounds = placed(buried_ore(LIMITS["soft"]), "smsc"), []
    whole = root.solve_root(problem, HIGHS, Run(), "", lambda _: False)
    monkeypatch.setattr(root, "PLAIN_GAP", 10)
    found = root.solve_root(problem, HIGHS, Run(), "", lambda s: bounds.append(s.bound))
    assert found.lp_bound is None
    assert found.bound == pytest.approx(whole.bound, rel=2 * root.FINEST)
    assert bounds == sorted(bounds, reverse=True)


RULES = {
    "multi-element": {},
    "smsc": {},
    "smsc with a ramp": {"mill": {"tonnes": {"max": 90, "max_change": 40}}},
    "smsc with risk": {"risk": {"level": 0.5, "weight": 0.3}},
    "smsc with a hard minimum": {"mining": {"tonnes": {"min": 100, "max": 400}}},
    "multi-element with an investment": {
        "mill": {"tonnes": {"max": 30}},
        "investments": {"line": {"cost": 50, "adds": {"destinations.mill.tonnes": 40}}},
    },
    "stockpile": {"mill": {"stockpile": {"cost": 0.1}, "tonnes": {"max": 50}}},
}


@pytest.mark.slow
@pytest.mark.parametrize("case", RULES)
@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_solve_proves_the_bound_of_the_lp_with_cuts(case, limit, monkeypatch):
    mine = buried_ore(limit, formulation=case.split()[0], **RULES[case])
    problem = placed(mine)
    lp = solve_relaxation(problem, HIGHS, Run())
    cuts = root_cuts(problem, lp.solution)
    direct = solve_relaxation(with_cuts(problem, cuts, eased_rows(problem, cuts)), HIGHS, Run())
    monkeypatch.setattr(arrays, "LEAST_REBLOCKED", 0)
    monkeypatch.setattr(coarse, "LEAST_NODES", 0)
    tune_auto(monkeypatch, small_mip=0, most_effort=0.05)
    result = mineopt.solve(mine, without="branching,mip")
    assert result.objective < result.bound < 0.99 * lp.bound
    assert result.bound == pytest.approx(direct.bound, rel=2 * root.FINEST)
    gave_way = case.startswith("smsc") and result.lp_bound is None
    assert gave_way or result.lp_bound == pytest.approx(lp.bound, rel=2e-6)


def test_a_capacity_that_is_bought_or_ends_at_closure_gives_the_cuts_of_its_largest_size():
    def cuts(most, **keys):
        problem = placed(buried_ore({"max": most}, **keys), "multi-element")
        found = isoperimetric_cuts(problem, np.outer(problem.place[2] == 0, [0.1]))
        return [cut.amounts.tolist() for _, cut in found]

    fleet = {"cost": 1, "adds": {"mining.tonnes": 100}, "count": 2}
    assert cuts(400) == cuts(400, mining={"fixed_cost": 3}) != []
    assert cuts(400) == cuts(200, investments={"fleet": fleet}) != cuts(200)
