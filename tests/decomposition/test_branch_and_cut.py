"""Cuts and branching never cut off a whole-block schedule."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mineopt
from mineopt.backends import Status, open_backend
from mineopt.decomposition.branch_and_cut import hourglass
from mineopt.decomposition.branch_and_cut.capacities import binding_capacities
from mineopt.decomposition.branch_and_cut.cuts import with_cuts
from mineopt.decomposition.branch_and_cut.tree import Tree
from mineopt.decomposition.bz import master
from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.operators.exact import solve_exactly
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from tests.support.cases import CASES, each_case
from tests.support.mines import (
    arrays_of,
    column_study,
    instances,
    money_scale,
    studies,
)

HIGHS, RUN = open_backend("highs"), Run(gap=1e-9)
problems = st.one_of(
    instances(most_blocks=14).map(arrays_of),
    studies().map(arrays_of),
    studies(piles="tracked").map(lambda study: arrays_of(study, "stockpile")),
    studies(piles="pooled").map(lambda study: arrays_of(study, "grade-stockpile")),
)


def solved(problem):
    exact = solve_exactly(problem, HIGHS, Run(gap=0))
    assume(exact.status is Status.OPTIMAL)
    return exact.bound, solve_relaxation(problem, HIGHS, RUN)


def rounds_of_cuts(problem, relaxation, rounds):
    """The LP's bound after each round."""
    capacities = binding_capacities(problem, relaxation.solution.duals)
    summed = np.unique([row for each in capacities for row in each.rows]).astype(int)
    cuts, rng = [], np.random.default_rng(0)
    for _ in range(rounds):
        cuts += hourglass.separate(problem, capacities, relaxation.solution, rng, Clock())
        tighter = with_cuts(problem, cuts, summed[problem.rows.soft_upper[summed]])
        relaxation = solve_relaxation(tighter, HIGHS, RUN)
        yield relaxation.bound


@given(problems, st.booleans(), st.sampled_from([0, master.WARM_FROM]))
def test_every_tightened_bound_is_at_least_the_mip_optimum(problem, with_schedule, warm_from):
    mip, lp = solved(problem)
    tolerance = 1e-7 * money_scale(problem)
    tree = Tree(problem, HIGHS, RUN, lp.bound, lp.solution)
    best = mip - 0.01 * abs(mip) if with_schedule else -np.inf
    while True:
        assert mip - tolerance <= tree.bound <= lp.bound
        if tree.exhausted or tree.steps == 6:
            break
        with patch.object(master, "WARM_FROM", warm_from):
            tree.step(best, Clock())


@given(problems)
def test_so_is_the_bound_after_each_round_of_cuts(problem):
    mip, lp = solved(problem)
    tolerance = 1e-7 * money_scale(problem)
    for bound in rounds_of_cuts(problem, lp, 2):
        assert mip - tolerance <= bound <= lp.bound + tolerance


@pytest.mark.parametrize(
    "limit", [{"max": 200}, {"max": 200, "penalty": 100}], ids=["hard", "soft"]
)
def test_cuts_find_that_deep_ore_cannot_be_reached_in_the_first_period(limit):
    problem = arrays_of(column_study(elements__Au__grade="au_1", mining__tonnes=limit))
    mip, lp = solve_exactly(problem, HIGHS, RUN).bound, solve_relaxation(problem, HIGHS, RUN)
    assert lp.bound > 1.01 * mip
    assert min(rounds_of_cuts(problem, lp, 4)) == pytest.approx(mip)


@each_case([CASES[0], CASES[2], CASES[6]])
def test_branching_lowers_the_bound_of_the_tiny_cases(dataset, case):
    problem = arrays_of(case.read(dataset), case.formulation)
    lp = solve_relaxation(problem, HIGHS, RUN)
    tree = Tree(problem, HIGHS, RUN, lp.bound, lp.solution)
    while tree.steps < 25 and not tree.exhausted:
        tree.step(0.99 * case.mip, Clock())
    assert case.mip * (1 - 1e-7) <= tree.bound < 0.99 * lp.bound


def test_a_step_with_no_time_leaves_the_bound_valid(dataset):
    problem = arrays_of(CASES[0].read(dataset), CASES[0].formulation)
    lp = solve_relaxation(problem, HIGHS, RUN)
    tree = Tree(problem, HIGHS, RUN, lp.bound, lp.solution)
    for clock in (Clock(0), Clock(), Clock(0), Clock(0), Clock()):
        tree.step(-np.inf, clock)
        assert CASES[0].mip <= tree.bound <= lp.bound


def test_nodes_that_time_cut_short_are_solved_before_they_are_split(dataset):
    problem = arrays_of(CASES[0].read(dataset), CASES[0].formulation)
    lp = solve_relaxation(problem, HIGHS, RUN)
    whole, interrupted = (Tree(problem, HIGHS, RUN, lp.bound, lp.solution) for _ in range(2))
    whole.step(-np.inf, Clock())
    for clock in (Clock(0), Clock(), Clock()):
        interrupted.step(-np.inf, clock)
    assert [len(node.decisions) for node in interrupted.open] == [1, 1]
    bounds, expected = (sorted(node.bound for node in tree.open) for tree in (interrupted, whole))
    assert bounds == pytest.approx(expected, rel=2e-4)
    assert bounds[0] < lp.bound


def test_solve_reports_the_lps_bound_beside_the_tighter_one(tmp_path):
    study = mineopt.generate("copper-22k", tmp_path, shape=(8, 8, 5), scenarios=2)
    result = mineopt.solve(study, "conventional", work_limit=1)
    assert result.lp_bound == pytest.approx(mineopt.bound(study, "conventional").bound, rel=2e-6)
    assert result.bound < result.lp_bound
