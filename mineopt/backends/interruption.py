"""Stopping, from another thread, the solver calls that are under way."""

import atexit
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager

from mineopt.runtime.clock import Clock
from mineopt.runtime.run import in_background

TICK, OVERDUE, GRACE = 0.1, 0.2, 1.0
"""The seconds between two looks at a solver, and those that it gets after its limit or a Ctrl-C."""

_stops: dict[threading.Event, Callable[[], object]] = {}


@contextmanager
def stoppable(stop: Callable[[], object] = lambda: None) -> Iterator[threading.Event]:
    """Mark a solver call, during which `stop_solvers` sets the event and calls `stop`."""
    asked = threading.Event()
    _stops[asked] = stop
    try:
        yield asked
    finally:
        del _stops[asked]


def run_in_time(work: Callable[[], None], asked: threading.Event, clock: Clock) -> bool:
    """Run a solver on another thread, and tell whether it has ended by its time limit.

    Python sees no signal while its first thread is in a solver, and HiGHS has steps in which it
    ignores its limit for minutes. If the whole run is ending, it is then left to end by itself.
    Earlier it is waited for, as it would take a core from the rest of the run.
    """
    future = in_background(work)
    try:
        while not wait([future], TICK).done:
            if clock.remaining <= 0 and clock.run_is_ending and not wait([future], OVERDUE).done:
                asked.set()
                atexit.register(wait, [future])  # Python must not shut down under the solver
                return False
    except BaseException:
        asked.set()
        wait([future], GRACE)
        raise
    future.result()
    return True


def stop_solvers() -> None:
    """End each solver call as at its time limit, with its best solution and bound."""
    for asked, stop in list(_stops.items()):
        asked.set()
        stop()


def pass_on_interrupt(asked: threading.Event) -> None:
    """Raise a Ctrl-C that a solver has swallowed, unless we asked it to stop."""
    if not asked.is_set():
        signal.raise_signal(signal.SIGINT)
