import math
import time

import pytest

from mineopt.runtime.clock import Clock, Compiling
from mineopt.runtime.progress import Progress, relative_gap


@pytest.fixture
def wait(monkeypatch):
    """Moves a stand-in for the system's clock."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(Compiling, "seconds", 0.0)

    def wait(seconds, compiling=False):
        now[0] += seconds
        Compiling.seconds += seconds * compiling

    return wait


def test_a_stage_gets_its_share_of_what_is_left(wait):
    whole = Clock(100)
    wait(20)
    half, early = whole.share(0.5), whole.share(reserve=5)
    wait(40)
    assert (half.expired, early.remaining, whole.remaining) == (True, 35, 40)


def test_compiling_takes_at_most_half_of_the_limit(wait):
    long, short = Clock(60), Clock(10)
    wait(20, compiling=True)
    assert (long.remaining, short.remaining) == (40, 5)


def test_cancelling_stops_the_stages_of_an_unlimited_clock():
    whole = Clock()
    stage = whole.share(0.1)
    assert stage.remaining == math.inf
    whole.cancel()
    assert stage.expired


@pytest.mark.parametrize(
    ("objective", "bound", "gap"),
    [
        (90, 100, 0.1),
        (-110, -100, 0.1),
        (0, 0, 0),
        (-1, 0, None),
        (1, math.inf, None),
        (None, 1, None),
    ],
)
def test_the_gap_assumes_no_sign(objective, bound, gap):
    assert relative_gap(objective, bound) == gap


def test_progress_keeps_the_best_figures():
    progress = Progress()
    for best, bound in [(None, 10), (5, 12), (4, None), (6, 9)]:
        progress.report("stage", best=best, bound=bound)
    assert [(u.best, u.bound) for u in progress.history] == [(None, 10), (5, 10), (6, 9)]
