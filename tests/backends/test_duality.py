from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from mineopt.backends import Program, open_backend
from mineopt.backends.duality import solve_near

INF = np.inf
# max 3x + 2y + 10, with x + y <= 4, x - y >= 3, 0 <= x <= 2.5 and y free
PROGRAM = Program(
    value=np.array([3.0, 2.0]),
    matrix=sparse.csr_array([[1.0, 1.0], [1.0, -1.0]]),
    row_lower=np.array([-INF, 3.0]),
    row_upper=np.array([4.0, INF]),
    lower=np.array([0.0, -INF]),
    upper=np.array([2.5, INF]),
    offset=10.0,
)
HARD = np.full((2, 2), INF)


@pytest.mark.parametrize("point", [(0, 0), (2.5, -0.5), (9, -7)])
def test_any_point_leads_to_the_optimum_and_its_duals(backend_name, point):
    found = solve_near(open_backend(backend_name), PROGRAM, HARD, np.array(point, float), INF)
    assert found.x == pytest.approx([2.5, -0.5])
    assert found.objective == pytest.approx(16.5)
    assert found.duals == pytest.approx([0, -2])


def test_a_cheap_limit_is_missed_at_its_price(backend_name):
    prices = np.array([[INF, 0.5], [INF, INF]])
    found = solve_near(open_backend(backend_name), PROGRAM, prices, np.zeros(2), INF)
    assert found.x == pytest.approx([2.5, 1.5])
    assert found.objective == pytest.approx(20.5 - 0.5 * 2)
    assert found.duals == pytest.approx([1.5, -0.5])


def test_an_infeasible_program_is_left_to_the_caller(backend_name):
    crossed = replace(PROGRAM, lower=np.zeros(2))
    assert solve_near(open_backend(backend_name), crossed, HARD, np.zeros(2), INF) is None
