import numpy as np
import pytest

import mineopt
from mineopt.backends import open_backend
from mineopt.decomposition.bz.diving import Dive
from mineopt.decomposition.lp import solve_relaxation
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from tests.support.mines import arrays_of

HIGHS = open_backend("highs")


@pytest.fixture(scope="module")
def blending(tmp_path_factory):
    folder = tmp_path_factory.mktemp("iron")
    study = mineopt.generate("iron-5k", folder, shape=[10, 10, 4], scenarios=2)
    problem = arrays_of(mineopt.read(study))
    return problem, solve_relaxation(problem, HIGHS, Run(gap=1e-4))


def mined_by(problem, solution):
    return solution.shares().cumsum(axis=1)[:, problem.first_assignment[1:] - 1]


def splitting(problem, solution):
    level = mined_by(problem, solution)
    return (level * (1 - level)).sum()


def test_a_dive_settles_most_periods_and_stays_a_solution_of_the_lp(blending):
    problem, lp = blending
    cash = problem.cash.copy()
    dived = Dive(problem, HIGHS, Run(), lp.solution).descend(np.random.default_rng(0))
    assert splitting(problem, dived) < 0.5 * splitting(problem, lp.solution)
    block, above = problem.precedence.arcs()
    assert (mined_by(problem, dived)[block] <= mined_by(problem, dived)[above] + 1e-9).all()
    assert (problem.rows.violation(dived.activity) <= 1e-6 * problem.row_unit).all()
    value = (cash @ problem.discount.T * dived.shares()).sum() - problem.rows.penalty(
        dived.activity
    )
    assert lp.bound - 0.02 * abs(lp.bound) < value <= lp.bound
    assert np.array_equal(problem.cash, cash)


def test_a_dive_with_no_time_fails(blending):
    problem, lp = blending
    dive = Dive(problem, HIGHS, Run(clock=Clock(0)), lp.solution)
    assert dive.descend(np.random.default_rng(0)) is None
