"""A long computation that is carried out a stretch at a time, without being written for that."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from mineopt.runtime.run import in_background
from mineopt.runtime.work import Meter, meter, switch_to

Answer = TypeVar("Answer")


class Pausable(Generic[Answer]):
    """Runs on a thread of its own, but only while a caller of `resume` waits for it.

    The computation calls `pause` wherever it may be left. Its work counts as that caller's.
    """

    def __init__(self, compute: Callable[[], Answer]) -> None:
        self._compute, self._meter = compute, Meter()
        self._future: Future[Answer] | None = None
        self._go, self._back = threading.Semaphore(0), threading.Semaphore(0)
        self.paused = False

    def resume(self) -> Answer | None:
        """Go on until the next pause, and return the answer if the computation ends first."""
        self._meter, self.paused = meter(), False
        if self._future is None:
            self._future = in_background(self._compute)
            self._future.add_done_callback(lambda _: self._back.release())
        else:
            self._go.release()
        self._back.acquire()
        return self._future.result() if self._future.done() else None

    def pause(self) -> None:
        self.paused = True
        self._back.release()
        self._go.acquire()
        switch_to(self._meter)
