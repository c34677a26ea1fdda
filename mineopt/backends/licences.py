"""Sharing a limited number of licence sessions among threads."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mineopt.runtime.errors import InputError

GUROBI_VARIABLE = "MINEOPT_GUROBI_ENVIRONMENTS"


def gurobi_environments() -> int:
    """Return how many Gurobi environments, each a session of the licence, may be open at once."""
    text = os.environ.get(GUROBI_VARIABLE, "").strip() or "1"
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{GUROBI_VARIABLE} must be a whole number above 0, not '{text}'")
    return int(text)


class SessionPool:
    """Starts sessions as they are needed, up to `most`, and lends each to one thread at a time."""

    def __init__(self, start: Callable[[], Any], most: int) -> None:
        self._start, self._free = start, threading.Semaphore(most)
        self._lock = threading.Lock()
        self._idle: list[Any] = []
        self._closed = False

    @contextmanager
    def borrow(self, patience: float = math.inf) -> Iterator[Any]:
        """Lend a session, or None if none comes free within so many seconds."""
        if not self._free.acquire(timeout=patience if math.isfinite(patience) else None):
            yield None
            return
        session = None
        try:
            with self._lock:
                session = self._idle.pop() if self._idle else self._start()
            yield session
        finally:
            with self._lock:
                self._idle += [] if session is None else [session]
            if self._closed:
                self.close()
            self._free.release()

    def close(self) -> None:
        """Close the idle sessions. One that is in use is closed when it comes back."""
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop().dispose()
