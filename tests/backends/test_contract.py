"""One suite for every backend."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from mineopt import BackendError, InputError
from mineopt.backends import Program, Status, open_backend
from mineopt.backends.scaling import solve_scaled
from mineopt.runtime.errors import ModelTooLargeError

INF = math.inf


@pytest.fixture
def backend(backend_name):
    return open_backend(backend_name)


def program(value, rows, lower=0.0, upper=INF, integer=False, offset=0.0):
    """`rows` are (lower, coefficients, upper)."""
    n = len(value)
    return Program(
        value=np.array(value, dtype=float),
        matrix=sparse.csr_array(
            np.array([row[1] for row in rows], dtype=float).reshape(len(rows), n)
        ),
        row_lower=np.array([row[0] for row in rows], dtype=float),
        row_upper=np.array([row[2] for row in rows], dtype=float),
        lower=np.full(n, lower),
        upper=np.full(n, upper),
        integer=np.full(n, integer),
        offset=offset,
    )


def market_split(rows=6, columns=50):
    """A small MIP that no solver closes in hours. All zeros is feasible."""
    weights = np.random.default_rng(0).integers(1, 100, (rows, columns))
    limits = [(-INF, row, row.sum() // 2) for row in weights]
    return program(weights.sum(axis=0), limits, upper=1.0, integer=True)


@pytest.mark.parametrize("presolve", [True, False])
def test_duals_are_positive_at_upper_limits_and_negative_at_lower(backend, presolve):
    rows = [
        (-INF, [1, 0, 0, 0], 4),
        (2, [0, 1, 0, 0], INF),
        (5, [0, 0, 1, 0], 5),
        (1, [0, 0, 0, 1], 1),
    ]
    rows += [(-INF, [1, 1, 0, 0], 99), (-INF, [1, 1, 1, 1], INF)]
    outcome = backend.solve(program([3, -2, 7, -1], rows, offset=10), presolve=presolve)
    assert outcome.status is Status.OPTIMAL
    assert outcome.x == pytest.approx([4, 2, 5, 1])
    assert outcome.objective == outcome.bound == pytest.approx(52)
    assert outcome.duals == pytest.approx([3, -2, 7, -1, 0, 0])


@pytest.mark.parametrize(("value", "x", "dual"), [(3, 4, 1.5), (-3, 1, -1.5)])
def test_a_ranged_row_binds_on_either_side(backend, value, x, dual):
    outcome = backend.solve(program([value], [(2, [2], 8)], lower=-INF))
    assert (outcome.x[0], outcome.duals[0]) == pytest.approx((x, dual))


def test_a_mip_is_solved_in_whole_numbers(backend):
    outcome = backend.solve(
        program([5, 4], [(-INF, [6, 4], 24), (-INF, [1, 2], 6)], integer=True, offset=1)
    )
    assert outcome.x == pytest.approx([4, 0])
    assert (outcome.objective, outcome.bound) == pytest.approx((21, 21))
    assert outcome.duals is None


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("rows", "status"),
    [
        ([(3, [1, 1], INF), (-INF, [1, 1], 2)], Status.INFEASIBLE),
        ([(3, [1, 0], 2)], Status.INFEASIBLE),
        ([(1, [0, 0], 2)], Status.INFEASIBLE),
        ([(-INF, [1, -1], 2)], Status.UNBOUNDED),
        ([], Status.UNBOUNDED),
        # Has a ray as well, which tempts a presolve to say "infeasible or unbounded".
        ([(1, [1, -1], INF), (-INF, [1, -1], 0)], Status.INFEASIBLE),
    ],
)
def test_infeasible_and_unbounded_are_told_apart(backend, rows, status, integer):
    outcome = backend.solve(program([1, 1], rows, integer=integer))
    assert (outcome.status, outcome.x) == (status, None)
    assert outcome.bound == (INF if status is Status.UNBOUNDED else -INF)


def test_programs_without_rows_or_variables_are_solved(backend):
    assert backend.solve(program([2, -1], [], upper=3.0)).objective == 6
    assert backend.solve(program([], [(-1, [], 1)], offset=4)).objective == 4
    assert backend.solve(program([], [(1, [], 2)])).status is Status.INFEASIBLE


def test_a_mip_stopped_by_time_keeps_its_start_and_a_valid_bound(backend):
    hard = market_split()
    start = np.eye(50)[0]
    outcome = backend.solve(hard, time_limit=0.5, start=start)
    assert outcome.status is Status.TIME_LIMIT
    assert hard.value @ start <= outcome.objective < outcome.bound < INF
    assert outcome.objective == pytest.approx(hard.value @ outcome.x)
    assert (hard.matrix @ outcome.x <= hard.row_upper + 1e-6).all()


@pytest.mark.parametrize("integer", [False, True])
def test_no_time_at_all_gives_no_false_bound(backend, integer):
    rng = np.random.default_rng(0)
    relaxed = program(rng.random(300), [(-INF, row, 10) for row in rng.random((300, 300))])
    outcome = backend.solve(replace(relaxed, integer=np.full(300, integer)), time_limit=0)
    assert outcome.status is Status.TIME_LIMIT
    assert outcome.bound >= backend.solve(relaxed).objective - 1e-9


def test_a_gap_stops_a_mip_early(backend):
    outcome = backend.solve(market_split(), time_limit=60, gap=0.05)
    assert outcome.status is Status.OPTIMAL
    assert 0 < outcome.bound - outcome.objective <= 0.05 * outcome.bound


def test_a_free_licence_refuses_a_large_model_plainly(backend):
    large = program(np.ones(2500), [(-INF, np.ones(2500), 7)], upper=1.0)
    if "no size limit" in backend.licence():
        assert backend.solve(large).objective == pytest.approx(7)
    else:
        with pytest.raises(
            ModelTooLargeError, match=r"free edition.*2,500 variables.*--backend highs"
        ):
            backend.solve(large)


def test_nothing_is_printed(backend_name, capfd):
    open_backend(backend_name).solve(program([1], [(-INF, [1], 1)], integer=True))
    assert capfd.readouterr() == ("", "")


def test_the_thread_count_can_change_within_a_process(backend_name):
    for threads in (1, 2, 1):
        assert open_backend(backend_name, threads).solve(program([1], [(0, [1], 2)])).objective == 2


def test_an_unknown_backend_is_refused():
    with pytest.raises(InputError, match="did you mean 'gurobi'"):
        open_backend("gurobbi")


def test_a_missing_backend_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "mineopt.backends.gurobi", raising=False)
    with pytest.raises(BackendError, match="pip install gurobipy"):
        open_backend("gurobi")


def test_scaling_changes_no_figure(backend):
    rows = [(-INF, [4e7, 1e7, -1], 5e7), (3e-4, [1e-3, -1e-3, 0], INF)]
    wide = replace(program([9e9, 5e9, -300], rows, offset=7e9), upper=np.array([9, 9, INF]))
    plain, scaled = backend.solve(wide), solve_scaled(backend, wide, INF, 0)
    for figure in ("x", "objective", "bound", "duals"):
        assert getattr(scaled, figure) == pytest.approx(getattr(plain, figure))


def test_time_that_runs_out_between_two_scales_leaves_no_false_optimum(monkeypatch):
    steep = program([450, -1e20, -1e20, -1e20], [(-INF, [1, 1, 1, 1], 2)], upper=1.0)
    backend = open_backend("highs")
    overlooking = replace(backend.solve(replace(steep, value=-np.ones(4))), bound=0.0)
    monkeypatch.setattr(backend, "solve", lambda *_: overlooking)
    outcome = solve_scaled(backend, steep, 0, 0)
    assert (outcome.status, outcome.objective) == (Status.TIME_LIMIT, 0)
    assert outcome.bound >= 450
