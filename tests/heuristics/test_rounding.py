import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import mineopt
from mineopt.backends import open_backend
from mineopt.decomposition.lp import solve_relaxation
from mineopt.evaluation import evaluate
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.operators.annealer import Annealer, AnnealingRun
from mineopt.heuristics.operators.descent import local_search, rounding_heuristic
from mineopt.heuristics.operators.roundings import (
    fit_capacities,
    proportional_rounding,
    simple_rounding,
    toposort,
)
from mineopt.heuristics.papers.tabu import tabu_search
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.schedule import Schedule
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of, column_study, random_precedence, seeds, shares_of


@pytest.fixture(scope="module")
def copper(dataset):
    study = mineopt.read(dataset("copper-5k"))
    problem = arrays_of(study)
    lp = LpSolution.of(problem, solve_relaxation(problem, open_backend("highs"), Run()).solution)

    def value(schedule):
        evaluation = evaluate(study, shares_of(problem, schedule))
        assert evaluation.feasible
        return evaluation.objective

    return lp, value


def attempts(shares, **changes):
    """The options are waste and mill in period 1, the same in period 2; 4 is unmined."""
    problem = arrays_of(column_study(**changes))
    return LpSolution(problem, np.array(shares, dtype=float), np.zeros(problem.n_rows))


@given(seeds)
def test_the_order_takes_the_lightest_free_block_each_time(seed):
    rng = np.random.default_rng(seed)
    precedence, weight = random_precedence(rng, 15), rng.random(15)
    left = set(range(15))
    for block in weighted_order(precedence, weight):
        free = [b for b in left if not left & set(precedence.arcs(np.array([b]))[1])]
        assert block == min(free, key=lambda b: weight[b])
        left.remove(block)
    assert not left


def test_simple_rounding_mines_at_one_half_and_toposort_at_the_first_share():
    lp = attempts([[0.3, 0.1, 0.2, 0.4], [0, 0, 0, 0.3]])
    assert simple_rounding(lp).assignment.tolist() == [3, 4]
    assert toposort(lp).assignment.tolist() == [0, 3]


def test_a_full_period_puts_a_block_off_to_the_next():
    lp = attempts([[0, 1, 0, 0]] * 2, destinations__mill__tonnes={"max": 250})
    assert toposort(lp).assignment.tolist() == [1, 3]
    assert fit_capacities(lp, Schedule([1, 1])).assignment.tolist() == [1, 3]


def test_rh_moves_only_the_blocks_that_the_lp_splits_between_periods():
    lp = attempts([[1, 0, 0, 0], [0, 0.1, 0.9, 0]])
    assert simple_rounding(lp).assignment.tolist() == [0, 2]
    assert rounding_heuristic(lp, Schedule([0, 2]), Clock()).assignment.tolist() == [0, 1]
    assert local_search(lp, Schedule([0, 2]), Clock()).assignment.tolist() == [1, 1]


def test_tabu_search_goes_through_a_loss_to_a_gain():
    """Stripping the waste early loses by itself, and lays the ore under it bare."""
    rows = [(3 * x, z, value) for x in range(8) for z, value in ((1, -1), (0, 10))]
    table = pd.DataFrame(rows, columns=["x", "z", "v"]).assign(y=0)
    table.loc[len(table)] = (1, 1, -50, 0)
    keys = {"blocks": {"value": "v", "coordinates": "index"}, "slope": {"angle": 90}}
    problem = arrays_of(mineopt.Study(table, keys, periods=2, discount_rate=0.5))
    lp, late = LpSolution.of(problem, None), Schedule([1] * 16 + [2])
    assert local_search(lp, late, Clock()).assignment.tolist() == late.assignment.tolist()
    assert tabu_search(lp, late, Run()).assignment.tolist() == [0] * 16 + [2]


def test_each_of_the_papers_steps_gains_and_stays_feasible(copper):
    lp, value = copper
    rounded = simple_rounding(lp)
    improved = rounding_heuristic(lp, rounded, Clock())
    assert value(rounded) < value(improved) < value(tabu_search(lp, improved, Run()))


def test_proportional_rounding_follows_the_lps_block_counts(copper):
    lp, value = copper
    schedule = proportional_rounding(lp, np.random.default_rng(0))
    counts = np.bincount(lp.problem.periods_of(schedule)).cumsum()[:-1]
    assert counts == pytest.approx(lp.mined_by.sum(axis=0), rel=0.03)
    assert value(schedule) > value(simple_rounding(lp))


def anneal(lp, start, clock):
    annealer = Annealer(lp, start, AnnealingRun(0.15, 0.15, 0), clock, None)
    return annealer.anneal(), annealer.state.schedule()


def test_annealing_beats_descent_and_ends_feasible(copper):
    lp, value = copper
    start = local_search(lp, toposort(lp), Clock())
    assert value(anneal(lp, start, Clock())[0]) > value(start)


def test_annealing_with_no_time_stays_at_its_start(copper):
    lp, _ = copper
    start = toposort(lp)
    assert np.array_equal(anneal(lp, start, Clock(0))[1].assignment, start.assignment)
