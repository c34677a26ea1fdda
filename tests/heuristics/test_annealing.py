"""Dormant rows, the periods' temperatures, and restarts from reblocked mines."""

from dataclasses import replace
from itertools import repeat

import numpy as np
import pytest

from mineopt.backends import open_backend
from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.kernels.prices import exact_prices
from mineopt.heuristics.kernels.state import start_state
from mineopt.heuristics.operators import annealer as annealing
from mineopt.heuristics.operators.annealer import Annealer, AnnealingRun, DormantRows
from mineopt.heuristics.operators.reblocked import ReblockedAnnealing
from mineopt.heuristics.operators.roundings import toposort
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.models.compiler import arrays
from mineopt.problem.reblocking import reblocked
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from mineopt.runtime.work import Meter, counting
from tests.support.mines import arrays_of, deposit


@pytest.fixture(scope="module")
def blend(tmp_path_factory):
    problem = arrays_of(deposit("iron-5k", tmp_path_factory.mktemp("iron"), scenarios=10))
    relaxed = solve_relaxation(problem, open_backend("highs"), Run(gap=1e-3))
    return LpSolution.of(problem, relaxed.solution)


def state_of(lp, schedule):
    return start_state(lp.problem, lp.layout, exact_prices(lp.problem.rows), schedule)


def test_only_rows_far_from_their_limits_are_dormant_and_they_wake(blend):
    lp, problem = replace(blend, duals=0 * blend.duals), blend.problem
    dormant, state = DormantRows.of(lp), state_of(lp, toposort(lp))
    state.activity[:] = 0
    assert len(dormant.layout(state).weights) < 0.8 * len(lp.layout.weights)
    assert np.array_equal(state.activity, problem.activity(state.schedule()))
    # With nothing mined, every grade row is at its limit.
    assert len(dormant.layout(state_of(lp, problem.nothing_mined())).weights) > 0.95 * len(
        lp.layout.weights
    )


def test_a_run_ends_with_the_true_activities_of_its_dormant_rows(blend, monkeypatch):
    monkeypatch.setattr(annealing, "LOOK_EVERY", 10**9)
    annealer = Annealer(blend, toposort(blend), AnnealingRun(0.1, 0.05, 0), Clock(), None)
    found, problem = annealer.anneal(), blend.problem
    assert blend.estimate(found) > blend.estimate(toposort(blend))
    error = annealer.state.activity - problem.activity(annealer.state.schedule())
    assert np.abs(error / problem.row_unit).max() < 1e-6


def test_a_short_run_overruns_its_work_only_until_the_hard_limits_hold(tmp_path):
    problem = arrays_of(deposit("blend-33k", tmp_path))
    relaxed = solve_relaxation(problem, open_backend("highs"), Run(gap=1e-3))
    lp = LpSolution.of(problem, relaxed.solution)
    start, run = toposort(lp), AnnealingRun(0.1, 0.002, 0)
    assert Annealer(lp, start, run, Clock().for_work(run.work), None).anneal() is None
    with counting(Meter()) as done:
        found = Annealer(lp, start, run, Clock(), None).anneal()
    assert not problem.rows.violation(problem.activity(found)).any()
    assert run.work < done.own < 10 * run.work


@pytest.mark.parametrize("name", ["copper-22k", "complex-2k"])
def test_a_schedule_keeps_the_slopes_on_its_way_to_cubes_and_back(name, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "LEAST_REBLOCKED", 0)
    problem = arrays_of(deposit(name, tmp_path))
    relaxed = solve_relaxation(problem, open_backend("highs"), Run(gap=0.01))
    lp, coarse = LpSolution.of(problem, relaxed.solution), reblocked(problem, 75)
    cubes = ReblockedAnnealing(lp, coarse)
    lifted = cubes.anneal(cubes.roundings[1:], repeat(0.1), 0.01, Clock(), 0)
    assert problem.value(lifted) > 0
    for own, schedule in ((problem, lifted), (coarse.problem, cubes.nearest_to(lifted))):
        period, (block, above) = own.periods_of(schedule), own.precedence.arcs()
        assert (period[block] >= period[above]).all()
