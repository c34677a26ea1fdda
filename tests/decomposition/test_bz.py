from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import mineopt
from mineopt import InfeasibleError
from mineopt.backends import Status, open_backend
from mineopt.decomposition.bz import algorithm, master
from mineopt.decomposition.bz import nested_pits as nested
from mineopt.decomposition.closure.reduction import reduce_to_pit
from mineopt.decomposition.lp import solve_relaxation
from mineopt.problem.constraints import Columns
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ModelTooLargeError
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of, column_study, mines, money_scale
from tests.support.models import solve_model

HIGHS = open_backend("highs")
TINY_IRON_LP = 28_933.6618


def assert_bz_equals_direct_lp(mine):
    direct = solve_model(mineopt.build(mine), HIGHS, relax=True)
    bounds = []
    if direct.status is Status.INFEASIBLE:
        with pytest.raises(InfeasibleError):
            mineopt.bound(mine)
        return
    found = mineopt.bound(mine, gap=1e-9, progress=lambda update: bounds.append(update.bound))
    tolerance = 1e-7 * money_scale(arrays_of(mine))
    assert found.status == "optimal"
    assert found.bound == pytest.approx(direct.objective, abs=tolerance)
    assert found.lp_value == pytest.approx(direct.objective, abs=tolerance)
    assert all(bound >= direct.objective - tolerance for bound in bounds if bound is not None)


@given(mines)
def test_bz_equals_the_pyomo_lp_and_is_valid_at_every_iteration(mine):
    assert_bz_equals_direct_lp(mine)


@given(mines)
def test_so_it_does_when_it_always_smooths_and_coarsens_and_starts_warm(mine):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(algorithm, "MOST_CLASSES", 0)
        patch.setattr(algorithm, "SMOOTH_FROM", 0)
        patch.setattr(master, "WARM_FROM", 0)
        assert_bz_equals_direct_lp(mine)


@given(mines)
def test_so_it_does_from_nested_pits(mine):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nested, "LEAST_NODES", 0)
        assert_bz_equals_direct_lp(mine)


def test_nested_pits_nest_up_to_the_ultimate_pit(dataset):
    study = mineopt.read(dataset("copper-5k"))
    pits = sorted(nested.nested_pits(arrays_of(study), 8, Clock()), key=np.sum)
    assert len(pits) == 8
    assert all((inner <= outer).all() for inner, outer in pairwise(pits))
    assert pits[-1].sum() == mineopt.pit(study).blocks_mined


def test_a_negative_optimum_is_found():
    study = column_study(destinations__mill__tonnes={"min": 1000, "penalty": 50})
    assert mineopt.bound(study).bound < 0
    assert_bz_equals_direct_lp(study)


def test_hard_minimums_that_take_every_block_are_met():
    assert_bz_equals_direct_lp(column_study(mining__tonnes={"min": 150}))


def test_the_fractional_solution_keeps_precedence_and_is_worth_its_value(tiny):
    problem = arrays_of(mineopt.read(tiny))
    solution = solve_relaxation(problem, HIGHS, Run()).solution
    shares = solution.shares()
    mined_by = shares.cumsum(axis=1)[:, problem.first_assignment[1:] - 1]
    block, above = problem.precedence.arcs()
    assert shares.min() >= 0
    assert (mined_by[block] <= mined_by[above] + 1e-12).all()
    cash = (problem.cash @ problem.discount.T * shares).sum()
    assert cash - problem.rows.penalty(solution.activity) == pytest.approx(TINY_IRON_LP)


@pytest.mark.parametrize(("price", "most"), [(1.0, 40.0), (1.0, np.inf), (99.0, np.inf)])
def test_an_extra_column_buys_capacity_as_a_penalty_would(price, most):
    hard = arrays_of(column_study(periods=1, mining__tonnes={"max": 120}))
    bought = Columns.continuous(
        np.array([-price]), np.zeros(1), np.array([most]), sparse.csr_array([[-1.0]])
    )
    found = solve_relaxation(replace(hard, columns=bought), HIGHS, Run())
    # The LP takes both blocks in step: 3,100 for 300 t, discounted once.
    extra = min(most, 180) if price < 8 else 0
    assert found.bound == pytest.approx((120 + extra) * 3100 / 300 / 1.25 - price * extra)


class Watched:
    """HiGHS, noting the size of each program, and refusing those with too many rows."""

    name = "watched"

    def __init__(self, most_rows=np.inf):
        self.most_rows, self.programs, self.refusals = most_rows, [], 0

    def solve(self, program, *args, **options):
        if program.matrix.shape[0] > self.most_rows:
            self.refusals += 1
            raise ModelTooLargeError("too large")
        self.programs.append(program)
        return HIGHS.solve(program, *args, **options)


def test_rows_that_never_bind_stay_out_of_the_master():
    study = column_study(
        mining__tonnes={"max": [100, 1e9]}, destinations__waste__tonnes={"max": 1e9}
    )
    backend = Watched()
    solve_relaxation(arrays_of(study), backend, Run())
    assert max(np.count_nonzero(program.row_upper) for program in backend.programs) == 1


def test_bz_coarsens_to_fit_a_size_limit(dataset):
    problem = arrays_of(mineopt.read(dataset("copper-5k")))
    free, limited = Watched(), Watched(most_rows=400)
    bounds = [solve_relaxation(problem, backend, Run()).bound for backend in (free, limited)]
    assert limited.refusals
    assert bounds[1] == pytest.approx(bounds[0], rel=2e-6)
    with pytest.raises(ModelTooLargeError):
        solve_relaxation(problem, Watched(most_rows=20), Run())


@pytest.mark.parametrize("minimum", [0, 1000])
def test_the_bound_is_valid_with_no_time_at_all(tiny, minimum):
    problem = arrays_of(mineopt.read(tiny, {"mining.tonnes.min": minimum}))
    found = solve_relaxation(problem, HIGHS, Run(Clock(0)))
    assert found.status == "time_limit"
    assert TINY_IRON_LP <= found.bound < np.inf


def test_blocks_outside_the_pit_are_dropped_only_where_that_is_safe():
    poor = {
        "elements__Au__price": 5,
        "destinations__mill__cost": 1,
        "blocks": {"z_down": True},
        "mining__cost": 4,
    }

    def kept(**limit):
        return reduce_to_pit(arrays_of(column_study(**poor, **limit)), Clock())[1].tolist()

    assert kept(mining__tonnes={"max": 250}) == [1]
    assert kept(mining__tonnes={"min": 250, "penalty": 1}) == [0, 1]
    assert kept(destinations__mill__grades={"Au": {"max": 3, "penalty": 1}}) == [0, 1]
