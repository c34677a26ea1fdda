"""Stopping, from another thread, the solver calls that are under way."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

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


def stop_solvers() -> None:
    """End each solver call as at its time limit, with its best solution and bound."""
    for asked, stop in list(_stops.items()):
        asked.set()
        stop()


def pass_on_interrupt(asked: threading.Event) -> None:
    """Raise a Ctrl-C that a solver has swallowed, unless we asked it to stop."""
    if not asked.is_set():
        signal.raise_signal(signal.SIGINT)
