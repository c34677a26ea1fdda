"""Each operator on a mine where it alone would act as it does."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mineopt import InputError, Study
from mineopt.heuristics.papers.alns.destroy import DESTROY
from mineopt.heuristics.papers.alns.plan import Checkpoint
from mineopt.heuristics.papers.alns.repair import REPAIR
from mineopt.mine.excerpts import keep_blocks
from tests.support.mines import complexes, seeds, studies, study_scale
from tests.support.plans import plan_of, score

pytestmark = pytest.mark.slow

MILL, HEAP, WASTE = range(3)


def mine(grades, stacked=(), tonnes=1, rock="ore", periods=2, mining=None, mill=None, heap=None):
    """Blocks side by side, but each of `stacked` under the block before it.

    A tonne earns its grade at the mill, and half that at the heap.
    """
    x, z = np.zeros((2, len(grades)), int)
    for block in range(1, len(grades)):
        x[block], z[block] = (
            (x[block - 1], z[block - 1] - 1) if block in stacked else (x[block - 1] + 2, 0)
        )
    table = pd.DataFrame({"x": x, "y": 0, "z": z, "tonnes": tonnes, "m": grades, "rock": rock})
    table.loc[len(table)] = [-1, 0, 0, 0, 0, "ore"]  # shows the grid's step, and goes again below

    def limit(keys):
        return {"tonnes": {"penalty": 100} | keys} if keys else {}

    study = Study(
        table,
        periods=periods,
        discount_rate=0.1,
        blocks={"material": "rock", "coordinates": "index"},
        slope={"pattern": "1:5"},
        elements={"m": {"unit": "g/t", "per": "g", "price": 1}},
        mining=limit(mining),
        destinations={
            "mill": {"recovery": {"m": 1}, "accepts": ["ore"]} | limit(mill),
            "heap": {"recovery": {"m": 0.5}, "accepts": ["ore", "mixed"]} | limit(heap),
            "waste": {},
        },
    )
    kept = np.arange(len(table)) < len(grades)
    return keep_blocks(study, kept, study.precedence.within(kept))


def removals(name, plan, beta=1, draws=30):
    """The sets of blocks that an operator removes, over many seeds."""
    found, saved, frequency = set(), Checkpoint(plan), plan.frequency.copy()
    plan.beta = beta
    for seed in range(draws):
        DESTROY[name](plan, np.random.default_rng(seed))
        found.add(tuple(plan.removed))
        saved.restore()
        plan.frequency[:] = frequency
    return found


def repairs(name, plan, blocks, draws=30):
    """The (periods, destinations) that an operator ends with, over many seeds."""
    found, saved = set(), Checkpoint(plan)
    for seed in range(draws):
        plan.remove(blocks)
        REPAIR[name](plan, np.random.default_rng(seed))
        mined = plan.period < plan.n_periods
        found.add(
            (tuple(plan.period), tuple(np.where(mined, plan.destination[:, 0].astype(int), -1)))
        )
        saved.restore()
    return found


def test_d1_takes_any_blocks():
    assert removals("D1", plan_of(mine([1, 2, 3]), 0), beta=2) == {(0, 1), (0, 2), (1, 2)}


def test_d2_takes_the_blocks_removed_least_often():
    plan = plan_of(mine([1, 2, 3]), 0)
    plan.remove([0, 2])
    REPAIR["R2"](plan, np.random.default_rng(0))
    assert removals("D2", plan) == {(1,)}


def test_d3_takes_a_block_whose_period_was_part_of_a_better_schedule():
    plan = plan_of(mine([1, 2, 3]), 0)
    plan.remember()
    plan.remove([0, 2])
    plan.insert(0, 1)
    plan.insert(2, 1)
    plan.remember()
    assert removals("D3", plan) == {(1,)}


def test_d4_takes_the_block_that_costs_most():
    plan = plan_of(
        mine([1, 9, 3], tonnes=[1, 2, 1], mill={"max": 1}), [0, 1, 1], [MILL, MILL, HEAP]
    )
    assert removals("D4", plan) == {(1,)}


def test_d5_takes_a_block_that_can_move_far_and_leaves_no_shortage():
    study = mine([1] * 5, stacked=[1], periods=3, mining={"min": [0, 0, 1]})
    assert removals("D5", plan_of(study, [1, 1, 2, 3, 0], HEAP), beta=2) == {(3, 4)}


def test_d6_takes_the_mined_block_with_most_destinations():
    study = mine([1] * 4, rock=["clay", "ore", "mixed", "ore"])
    assert removals("D6", plan_of(study, [0, 0, 0, 2], WASTE)) == {(1,)}


def test_d7_weighs_destinations_by_periods():
    study = mine([1] * 4, stacked=[1, 2], rock=["clay", "ore", "clay", "mixed"])
    plan = plan_of(study, 0, WASTE)
    assert (removals("D6", plan), removals("D7", plan)) == ({(1,)}, {(3,)})


def test_d8_and_d9_take_cones_upward_and_downward():
    plan = plan_of(mine([1] * 4, stacked=[1, 2], periods=1), 0)
    assert (removals("D8", plan, beta=2), removals("D9", plan, beta=2)) == ({(0, 1)}, {(1, 2)})


def test_d10_takes_a_movable_block_of_the_fullest_period():
    study = mine([1] * 4, stacked=[1], mining={"max": [2, 9]})
    assert removals("D10", plan_of(study, [0, 0, 1, 2])) == {(1,)}


def test_d11_takes_a_block_of_the_fullest_plant():
    study = mine([1] * 4, mill={"max": 9}, heap={"max": 2})
    assert removals("D11", plan_of(study, 0, [MILL, HEAP, MILL, WASTE])) == {(1,)}


def test_d12_takes_a_misrouted_block_that_leaves_no_shortage():
    study = mine([9, 2, 5], heap={"min": 1})
    assert removals("D12", plan_of(study, 0, [HEAP, WASTE, MILL])) == {(1,)}


def test_d13_empties_one_period():
    assert removals("D13", plan_of(mine([1] * 4), [0, 1, 0, 2])) == {(0, 2), (1,)}


def test_d14_takes_a_dumped_block_that_could_go_elsewhere():
    study = mine([1] * 3, rock=["clay", "mixed", "ore"])
    assert removals("D14", plan_of(study, 0, [WASTE, WASTE, MILL])) == {(1,)}


def test_r1_takes_any_feasible_period_and_admissible_destination():
    plan = plan_of(mine([1, 1], stacked=[1], rock=["mixed", "ore"], periods=3), [0, 1], WASTE)
    assert repairs("R1", plan, [0]) == {((t, 1), (d, WASTE)) for t in (0, 1) for d in (HEAP, WASTE)}


def test_r2_takes_what_gains_most():
    plan = plan_of(mine([4, 9], mill={"max": 1}), [2, 0])
    assert repairs("R2", plan, [0]) == {((1, 0), (MILL, MILL))}


def test_r3_takes_the_least_used_capacities():
    study = mine([4, 9], mining={"max": 5}, mill={"max": 2}, heap={"max": 1})
    assert repairs("R3", plan_of(study, 0), [0]) == {((1, 0), (WASTE, MILL))}


@pytest.mark.parametrize(
    ("name", "routes"),
    [("R4", (HEAP, MILL)), ("R5", (MILL, HEAP)), ("R6", (HEAP, MILL)), ("R7", (MILL, HEAP))],
)
def test_only_the_full_repairs_move_a_block_that_was_not_removed(name, routes):
    plan = plan_of(mine([9, 1], stacked=[1], periods=1, mill={"max": 1}), 0, [WASTE, MILL])
    assert repairs(name, plan, [0], draws=2) == {((0, 0), routes)}


@pytest.mark.parametrize(
    ("name", "routes"),
    [
        ("R4", (MILL, MILL, HEAP)),
        ("R5", (MILL, MILL, HEAP)),
        ("R6", (HEAP, MILL, MILL)),
        ("R7", (HEAP, MILL, MILL)),
    ],
)
def test_the_flow_rounds_its_lp_and_the_mip_packs_the_plant(name, routes):
    rock = ["ore"] * 3 + ["clay"]
    study = mine([10, 9, 8, 0], [1, 2, 3], [4, 3, 3, 1], rock, periods=1, mill={"max": 6})
    assert repairs(name, plan_of(study, 0, WASTE), [0, 1, 2], draws=2) == {
        ((0,) * 4, (*routes, WASTE))
    }


def test_windows_are_carried_through_removed_blocks():
    plan = plan_of(mine([1] * 3, stacked=[1, 2], periods=3), [0, 1, 2])
    plan.remove([0, 1, 2])
    plan.insert(0, 1)
    assert plan.window(2) == range(1, 4)
    with pytest.raises(InputError, match="periods 1 to 3, not 0"):
        plan.insert(2, 0)
    with pytest.raises(InputError, match="admissible"):
        plan.insert(2, 1, [7])


@settings(max_examples=12)
@given(st.one_of(complexes(), studies(hard=False)), seeds)
@pytest.mark.parametrize("repair", REPAIR)
def test_every_pair_keeps_the_rules_and_the_evaluators_objective(repair, study, seed):
    plan, rng = plan_of(study), np.random.default_rng(seed)
    plan.remove(np.arange(study.n_blocks))
    REPAIR["R1"](plan, rng)
    for destroy in DESTROY.values():
        plan.beta = int(rng.integers(1, study.n_blocks + 2))
        destroy(plan, rng)
        REPAIR[repair](plan, rng)
        plan.remember()
        assert not len(plan.removed)
        evaluation = score(study, plan.state.schedule())
        assert evaluation.feasible
        assert plan.objective == pytest.approx(evaluation.objective, abs=1e-9 * study_scale(study))
