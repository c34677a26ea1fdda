"""Time limits, and the compiling that they make allowance for."""

import logging
import math
import threading
import time
from typing import ClassVar

from mineopt.runtime.warnings import warn

log = logging.getLogger(__name__)


class Compiling:
    """The state of the process's compiler. One kernel may begin while another is under way."""

    seconds = 0.0
    """The time that has gone into compiling, up to the end of the last kernel."""
    count = 0
    """How many kernels have been compiled."""
    kernels: ClassVar[list[str]] = []
    """The names of the kernels under way, the outermost first."""
    is_kept = True
    """Whether there is a folder in which to keep compiled kernels."""
    _started = 0.0
    _lock = threading.Lock()

    @classmethod
    def begin(cls, kernel: str) -> None:
        with cls._lock:
            first = not cls._started
            cls._started = cls._started if cls.kernels else time.perf_counter()
            cls.kernels.append(kernel)
        if first and cls.is_kept:
            log.info("Compiling kernels. This happens once; later runs start at once.")
        elif first:
            warn(
                "compiling kernels, as every run will: there is no folder to keep them in. "
                "Set NUMBA_CACHE_DIR to one that can be written"
            )

    @classmethod
    def end(cls) -> None:
        with cls._lock:
            cls.kernels.pop()
            if not cls.kernels:
                cls.seconds += time.perf_counter() - cls._started
                cls.count += 1


class Clock:
    """Wall time since a start, against an optional limit in seconds.

    Compiling the kernels counts against the limit, up to half of it. Past that the limit
    stretches, or a first run with a short limit would return nothing of use.
    """

    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self._started = time.perf_counter() if started is None else started
        self._compiled_before = Compiling.seconds
        self._cancelled = False
        self.whole_limit = self.limit
        """The time limit of the whole run, of which this clock may time one stage."""

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def compiling(self) -> float:
        """The part of `elapsed` spent compiling."""
        return Compiling.seconds - self._compiled_before

    @property
    def limited(self) -> bool:
        return math.isfinite(self.limit)

    @property
    def remaining(self) -> float:
        return 0.0 if self._cancelled else max(0.0, self._left())

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def cancel(self) -> None:
        """Expire now, so that threads that watch this clock stop."""
        self._cancelled = True

    def share(self, fraction: float = 1.0, reserve: float = 0.0) -> "Clock":
        """Return a clock for a fraction of the time left, which ends `reserve` seconds early."""
        return _Stage(self, fraction * self.remaining, reserve)

    def at_most(self, seconds: float) -> "Clock":
        """Return a clock for one stage, which is limited even where this one is not."""
        return _Stage(self, min(seconds, self.remaining), 0.0)

    def _left(self) -> float:
        return self.limit - self.elapsed + max(0.0, self.compiling - self.limit / 2)


class _Stage(Clock):
    def __init__(self, whole: Clock, limit: float, reserve: float) -> None:
        super().__init__(limit)
        self._whole = whole
        self.whole_limit = whole.whole_limit
        self._reserve = reserve

    def _left(self) -> float:
        left = self.limit - self.elapsed + self.compiling
        return min(left, self._whole.remaining - self._reserve)
