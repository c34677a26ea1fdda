"""Dormant rows, the periods' temperatures, and restarts from reblocked mines."""

import math
import time
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import mineopt
from mineopt.backends import open_backend
from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.kernels.prices import exact_prices
from mineopt.heuristics.kernels.state import start_state
from mineopt.heuristics.operators import annealer as annealing
from mineopt.heuristics.operators.annealer import Annealer, AnnealingRun, DormantRows
from mineopt.heuristics.operators.reblocked import ReblockedAnnealing
from mineopt.heuristics.operators.roundings import toposort
from mineopt.heuristics.portfolio import early
from mineopt.heuristics.portfolio.pipeline import Strategy, search_mine
from mineopt.heuristics.portfolio.workers import Attempt, Workers
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.models.compiler import arrays
from mineopt.models.registry import FORMULATIONS
from mineopt.problem.problem import first_stage_of
from mineopt.problem.reblocking import reblocked
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of, deposit, solve_until, tune_auto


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
    assert np.array_equal(state.activity, problem.activity(state.assignment))
    # With nothing mined, every grade row is at its limit.
    assert len(dormant.layout(state_of(lp, problem.nothing_mined())).weights) > 0.95 * len(
        lp.layout.weights
    )


def test_a_run_ends_with_the_true_activities_of_its_dormant_rows(blend, monkeypatch):
    monkeypatch.setattr(annealing, "LOOK_EVERY", 10**9)
    annealer = Annealer(blend, toposort(blend), AnnealingRun(0.1, 2e5, 0), Clock(), None)
    found, problem = annealer.anneal(), blend.problem
    assert blend.estimate(found) > blend.estimate(toposort(blend))
    error = annealer.state.activity - problem.activity(annealer.state.schedule())
    assert np.abs(error / problem.row_unit).max() < 1e-6


def test_a_short_run_overruns_its_seconds_only_until_the_hard_limits_hold(tmp_path, monkeypatch):
    problem = arrays_of(deposit("blend-33k", tmp_path))
    relaxed = solve_relaxation(problem, open_backend("highs"), Run(gap=1e-3))
    lp, rounds = LpSolution.of(problem, relaxed.solution), []
    monkeypatch.setattr(Clock, "compiling", 0.0)
    monkeypatch.setattr(time, "perf_counter", lambda: len(rounds))
    start, run = toposort(lp), AnnealingRun(0.1, np.inf, 0, seconds=20)
    assert Annealer(lp, start, run, Clock(20), rounds.append).anneal() is None
    clock = Clock(1000)
    found = Annealer(lp, start, run, clock, rounds.append).anneal()
    assert not problem.rows.violation(problem.activity(found)).any()
    assert 20 < clock.elapsed < 200


@pytest.mark.parametrize("name", ["copper-22k", "complex-2k"])
def test_a_schedule_keeps_the_slopes_on_its_way_to_cubes_and_back(name, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "LEAST_REBLOCKED", 0)
    problem = arrays_of(deposit(name, tmp_path))
    relaxed = solve_relaxation(problem, open_backend("highs"), Run(gap=0.01))
    lp, coarse = LpSolution.of(problem, relaxed.solution), reblocked(problem, 75)
    cubes = ReblockedAnnealing(lp, coarse)
    lifted = cubes.lifted(cubes.anneal(cubes.roundings[1], AnnealingRun(0.1, 2e4, 0), Clock()))
    assert problem.value(lifted) > 0
    for own, schedule in ((problem, lifted), (coarse.problem, cubes.nearest_to(lifted))):
        period, (block, above) = (
            lp.layout.period_of[first_stage_of(schedule)],
            own.precedence.arcs(),
        )
        assert (period[block] >= period[above]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["iron-5k", "complex-2k", "blend-33k", "tiny-gold", "tiny-plan"])
def test_restarts_end_feasible_and_repeat(name, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "LEAST_REBLOCKED", 0)
    tune_auto(monkeypatch, least_reblocked=0, restarts_from=0, restart_cubes=(30, 80))
    mine, updates = deposit(name, tmp_path), []
    result = mineopt.solve(mine, threads=2, progress=updates.append)
    assert "restarts, generation 1" in {update.detail for update in updates}
    assert result.feasible
    assert mineopt.check(mine, result).objective == pytest.approx(result.objective)
    assert mineopt.solve(mine, threads=2).objective == result.objective


def test_under_phases_the_restarts_outlast_generations_with_no_gain(dataset, monkeypatch):
    tune_auto(monkeypatch, small_mip=0, restarts_from=0, restart_tries_per_block=1)
    study, ends = dataset("tiny-plan").with_stem("phases"), ("restarts, generation 6", "trials")
    _, updates = solve_until(lambda update: update.detail.startswith(ends), study, gap=0)
    assert ends[0] in {update.detail for update in updates}


def test_a_poor_early_rounding_is_annealed_before_the_lp_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(early, "LEAST_NODES", 0)
    updates = []
    mineopt.solve(deposit("iron-5k", tmp_path), time_limit=100, gap=0.2, progress=updates.append)
    last_of_the_lp = max(at for at, update in enumerate(updates) if update.stage == "bound")
    best = dict.fromkeys(("rounding", "annealing"), -np.inf)
    for before, update in pairwise(updates[: last_of_the_lp + 1]):
        if update.best != before.best:
            best[update.stage] = update.best
    assert best["annealing"] > best["rounding"]


def test_early_schedules_do_not_count_as_the_lps_time(tmp_path, monkeypatch):
    days, seen = [], []
    skipping = SimpleNamespace(perf_counter=lambda: time.perf_counter() + 86_400 * len(days))
    monkeypatch.setattr("mineopt.runtime.clock.time", skipping)
    monkeypatch.setattr(early, "LEAST_NODES", 0)
    mine = deposit("copper-22k", tmp_path, (8, 8, 5), scenarios=2)
    strategy = Strategy(lambda s: seen.append(s.lp_seconds), 1, lambda _: days.append(1) or [])
    search_mine(Job(mine, FORMULATIONS["multi-element"], open_backend("highs"), Run()), strategy)
    assert days
    assert 0 < seen[0] < 86_400


def test_a_start_within_the_gap_ends_the_lp_at_its_first_rounding(tmp_path, monkeypatch):
    monkeypatch.setattr(early, "LEAST_NODES", 0)
    mine = deposit("iron-5k", tmp_path)
    start = mineopt.solve(mine, gap=0.02)

    def iterations(**given):
        updates = []
        mineopt.solve(mine, gap=0.1, progress=updates.append, **given)
        return len({each.detail for each in updates if each.detail.startswith("BZ iteration")})

    assert iterations(start=start) < iterations()


def test_a_trial_that_closes_the_gap_ends_the_others(tmp_path, monkeypatch):
    tune_auto(monkeypatch, restart_tries_per_block=1, small_mip=0)
    mine, updates = deposit("iron-5k", tmp_path), []
    result = mineopt.solve(mine, time_limit=600, gap=0.02, threads=1, progress=updates.append)
    done = [int(u.detail[7:-1]) for u in updates if u.detail.startswith("trials ")]
    assert result.gap <= 0.02
    assert max(done) < 100


def test_a_bound_that_closes_the_gap_ends_the_annealing_beside_it():
    def anneal(start, run, clock, show):
        while not clock.expired:
            time.sleep(0.01)
        return start

    run, rng = Run(Clock(30), threads=2), np.random.default_rng(0)
    search = SimpleNamespace(run=run, rng=rng, closed=False, anneal=anneal, submit=lambda *_: 0.0)
    tree = SimpleNamespace(done=False, work=lambda _: setattr(search, "closed", True))
    Workers(search, tree).anneal([Attempt(None, 1)], math.inf, run.clock, "main run", True)
    assert not run.clock.expired


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "trials"), [(3600, 1), (None, 4)])
def test_slow_moves_get_one_long_trial_under_a_time_limit(limit, trials, tmp_path, monkeypatch):
    tune_auto(monkeypatch, least_reblocked=0, restarts_from=0, small_mip=0, restart_cubes=())
    tune_auto(monkeypatch, cone_spreads=(), slow_run_share=0, longest_run=100)
    counts, anneal = [], Workers.anneal

    def counted(self, attempts, *rest):
        counts.append(len(attempts))
        found = anneal(self, attempts, *rest)
        self.search.run.clock.cancel()
        return found

    monkeypatch.setattr(Workers, "anneal", counted)
    mine = deposit("copper-22k", tmp_path, (12, 12, 6))
    assert mineopt.solve(mine, time_limit=limit, threads=1).feasible
    assert counts[0] == trials
