"""Counted work, the clocks that it limits, and computations that pause."""

import pytest

from mineopt.runtime.clock import Clock
from mineopt.runtime.pausing import Pausable
from mineopt.runtime.run import Run
from mineopt.runtime.work import Meter, counting, spend


def test_a_share_of_a_clock_has_that_share_of_its_work():
    with counting(Meter()):
        whole = Clock().for_work(10)
        spend(2)
        half = whole.share(1 / 2)
        spend(3)
        assert (half.used, half.expired) == (0.75, False)
        spend(1)
        assert (half.expired, whole.expired, whole.work_left) == (True, False, 4)


def test_threads_share_the_work_that_is_left_evenly():
    def steps(size):
        count = 0
        while not run.clock.expired:
            spend(size)
            count += 1
        return count

    with counting(Meter()) as done:
        run = Run(Clock().for_work(12), threads=2)
        assert run.map(steps, [1, 2, 4]) == [4, 2, 1]
    assert done.own == 12


def test_each_stretch_of_a_paused_computation_counts_for_its_caller():
    def compute():
        spend(1)
        paused.pause()
        spend(2)
        return "done"

    paused = Pausable(compute)
    with counting(Meter()) as first:
        assert paused.resume() is None
    assert paused.paused
    with counting(Meter()) as second:
        assert paused.resume() == "done"
    assert (first.own, second.own, paused.paused) == (1, 2, False)


def test_an_error_in_a_paused_computation_reaches_its_caller():
    with pytest.raises(ZeroDivisionError):
        Pausable(lambda: 1 / 0).resume()
