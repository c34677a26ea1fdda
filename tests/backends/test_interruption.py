import threading

from mineopt.backends.interruption import run_in_time
from mineopt.runtime.clock import Clock


def test_a_solver_that_ignores_its_limit_is_left_behind_and_asked_to_stop():
    asked = threading.Event()
    assert not run_in_time(asked.wait, asked, Clock(1e-3))
    assert asked.is_set()
    assert run_in_time(lambda: None, threading.Event(), Clock(1e-3))
