"""The usual forms of other people's models, and random models that only resemble them."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mineopt
from benchmarks.forms import FORMS
from mineopt import InfeasibleError
from mineopt.backends import open_backend
from mineopt.decomposition.lp import solve_relaxation
from mineopt.decomposition.structure.detection import find_structure
from mineopt.heuristics.operators.exact import solve_exactly
from mineopt.heuristics.portfolio.model_search import objective_of
from mineopt.models.compiler.matrix import compile_model
from mineopt.runtime.run import Run
from tests.support.mines import seeds

HIGHS = open_backend("highs")
PIT = {"blocks": 50, "periods": 4, "destinations": 2, "side_rows": 8, "extra_columns": 0}
FOUND = {
    "split": PIT | {"encoding": "by", "tied_shares": True, "partial_blocks": False},
    "partial": PIT | {"tied_shares": True, "partial_blocks": True},
    "started": PIT | {"partial_blocks": True},
    "textbook": PIT | {"encoding": "at", "tightened_rows": 0},
    "weak": PIT | {"tightened_rows": 3 * 105},
    "aggregated": PIT | {"tightened_rows": 4 * 25},
    "destinations": PIT | {"tied_shares": False},
    "by-destination": PIT,
    "underground": {"blocks": 172, "periods": 30, "longest_lag": 3, "side_rows": 78},
    "project": {"blocks": 28, "destinations": 1, "extra_columns": 0},
    "conflicts": {"blocks": 28, "destinations": 1, "extra_columns": 0},
}
SIZES = {"underground": 1, "project": 2, "conflicts": 2}


def small(form):
    return FORMS[form](SIZES.get(form, 5))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_as_its_author_meant(form):
    found = find_structure(compile_model(small(form)).linear)
    assert {name: getattr(found.structure, name) for name in FOUND[form]} == FOUND[form]
    assert not found.is_crowded


@pytest.mark.parametrize("form", ["split", "partial", "textbook", "weak", "underground"])
def test_a_form_is_found_whatever_the_order_of_its_rows_and_columns(form):
    model, rng = compile_model(small(form)).linear, np.random.default_rng(0)
    program = model.program.with_rows(rng.permutation(len(model.program.row_lower)))
    at = rng.permutation(len(program.value))
    columns = {name: getattr(program, name)[at] for name in ("value", "lower", "upper", "integer")}
    program = replace(program, matrix=program.matrix[:, at], **columns)
    found = find_structure(replace(model, program=program)).structure
    assert found.blocks == FOUND[form]["blocks"]
    assert found.side_rows <= FOUND[form]["side_rows"] + 2  # the rows of the time windows


@pytest.mark.parametrize("form", FORMS)
def test_the_bound_is_the_lp_of_the_model_as_written(form):
    model = small(form)
    found = mineopt.bound(model, load=True)
    assert found.bound == pytest.approx(mineopt.bound(model, method="lp").bound, rel=2e-6)
    assert found.status == "optimal"
    objective = next(model.component_data_objects(pyo.Objective))
    assert pyo.value(objective) == pytest.approx(found.lp_value, rel=1e-6)
    assert all(row.slack() > -1e-4 for row in model.rows.values())


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_searches_alone_come_near_the_optimum(form):
    model = small(form)
    exact = mineopt.solve(model, method="mip", work_limit=6)
    result = mineopt.solve(model, without="mip", work_limit=2, threads=1)
    sign = 1 if result.sense == "maximise" else -1
    assert sign * result.objective > sign * exact.objective - 0.03 * abs(exact.objective)
    assert sign * result.bound >= sign * exact.objective - 1e-6 * abs(exact.objective)


def random_schedule(seed):
    """A few jobs in any mix of forms, with windows, leads, gaps in the pattern and stray rows."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    n, periods = int(rng.integers(2, 6)), int(rng.integers(1, 6))
    m.v, m.rows = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()

    def new(whole):
        variable = m.v.add()
        variable.domain = pyo.Binary if whole else pyo.NonNegativeReals
        return variable

    def add(row):
        if not isinstance(row, bool):
            m.rows.add(row)

    style, by, uses = rng.integers(3), {}, {}
    for j in range(n):
        window = sorted(rng.integers(periods, size=2)) if rng.random() < 0.4 else (0, periods - 1)
        level, own = 0, style if rng.random() < 0.9 else rng.integers(3)
        for t in range(periods):
            before = level
            if window[0] <= t <= window[1]:
                level = new(True) if own == 0 else level + new(own == 1)
                add(before <= level if own == 0 else True)
                scale, shares = [1, 40][seed % 2], [new(seed % 10 == 0) for _ in range(seed % 3)]
                if shares:
                    whole = scale * (level - before)
                    add(sum(shares) == whole if seed % 7 < 3 else sum(shares) <= whole)
                uses[j, t] = [level - before, *(each / scale for each in shares)]
            by[j, t] = level
        add(level == 1 if rng.random() < 0.25 else level <= 1)
    for p, j in (pair for pair in combinations(range(n), 2) if rng.random() < 0.5):
        lag, form = int(rng.choice([0, 0, 1, 2, -1])), rng.integers(4)
        times = [sum(1 - by[each, t] for t in range(periods)) for each in (j, p)]
        add(times[0] >= times[1] + lag if form == 3 else True)
        for t in (t for t in range(periods) if form < 3 and rng.random() < 0.95):
            left = by[j, t] - by.get((j, t - 1), 0) * int(form == 1)
            if form == 2:
                add(left <= (flag := new(True)))
                left = flag
            add(left <= by.get((p, min(t - lag, periods - 1)), 0))
    terms = [(j, t, d, term) for (j, t), each in uses.items() for d, term in enumerate(each)]
    weight, worth = rng.integers(1, 6, (n, 3)).tolist(), rng.normal(2, 4, (n, 3)).tolist()
    for t in range(periods):
        used = sum(weight[j][d] * term for j, u, d, term in terms if u == t)
        add(used <= int(rng.integers(3, 14)))
    gain = sum(worth[j][d] * 0.9**t * term for j, t, d, term in terms)
    m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    return m


@given(seeds, st.booleans())
def test_any_reading_keeps_the_lp_and_the_optimum(seed, relaxed):
    assert_read_exactly(seed, relaxed)


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 300])
def test_many_readings_keep_the_lp_and_the_optimum(first, monkeypatch):
    if first:  # so small a model is otherwise never read by way of its differences
        monkeypatch.setattr(
            "mineopt.decomposition.structure.detection._is_crowded", lambda *_: True
        )
        monkeypatch.setattr(
            "mineopt.decomposition.structure.detection._Reading.difficulty",
            lambda each: -each.rewritten.change.nnz,
        )
    for seed in range(first, first + 300):
        assert_read_exactly(seed, seed % 4 == 1)


def assert_read_exactly(seed, relaxed):
    try:
        model = compile_model(random_schedule(seed)).linear
    except InfeasibleError:
        return
    model = model.relaxed() if relaxed else model
    optimum, lp = (each.solve(HIGHS, math.inf).bound for each in (model, model.relaxed()))
    try:
        if not (found := find_structure(model)):
            return
        relaxation = solve_relaxation(found.problem, HIGHS, Run(gap=1e-9))
    except InfeasibleError:
        assert optimum == -math.inf, seed
        return
    assert optimum - 1e-6 <= relaxation.bound <= lp + 1e-6, seed
    if not model.program.is_mip:
        x = found.point(relaxation.solution.shares(), 1e-6)
        assert objective_of(model.relaxed(), x) == pytest.approx(lp, abs=1e-6), seed
        return
    whole = solve_exactly(found.problem, HIGHS, Run(gap=0))
    if whole.schedule is not None:
        x = found.point(found.shares_of(whole.schedule))
        assert objective_of(model, x) == pytest.approx(whole.bound, abs=1e-6), seed
        assert np.array_equal(found.schedule(x).assignment, whole.schedule.assignment), seed
    if not found.splits:
        assert whole.bound == pytest.approx(optimum, abs=1e-6), seed
    elif found.has_whole_periods:
        assert solve_exactly(found.problem, HIGHS, Run(gap=0), split=True).bound >= optimum - 1e-6
