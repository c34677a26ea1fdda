import threading

import numpy as np
import pytest
from scipy import sparse

from mineopt.backends import Program, Status, highs, open_backend
from mineopt.backends.interruption import run_in_time
from mineopt.runtime.clock import Clock


def test_a_solver_that_ignores_its_limit_is_left_behind_and_asked_to_stop():
    asked = threading.Event()
    assert not run_in_time(asked.wait, asked, Clock(1e-3))
    assert asked.is_set()
    assert run_in_time(lambda: None, threading.Event(), Clock(1e-3))


def test_it_is_waited_for_while_the_run_has_time_left():
    asked = threading.Event()
    assert run_in_time(lambda: asked.wait(0.5), asked, Clock(600).at_most(1e-3))


def test_highs_hands_in_its_incumbent_and_a_valid_bound_when_it_is_left_behind(monkeypatch):
    rng = np.random.default_rng(0)
    weights, ones = sparse.csr_array(rng.uniform(1, 9, (5, 40))), np.ones(40)
    limits = np.full(5, -np.inf), np.full(5, 70.0)
    program = Program(rng.uniform(1, 9, 40), weights, *limits, 0 * ones, ones, ones > 0, -1000.0)
    exact = open_backend("highs").solve(program)
    monkeypatch.setattr(highs, "run_in_time", lambda work, *_: work())
    left = open_backend("highs").solve(program)
    assert (left.status, left.objective) == (Status.TIME_LIMIT, pytest.approx(exact.objective))
    assert exact.objective - 1e-6 <= left.bound < exact.objective + 10
