"""Limits on time and on work, and the compiling that a time limit makes allowance for."""

import logging
import math
import threading
import time
from typing import ClassVar

from mineopt.runtime.warnings import warn
from mineopt.runtime.work import meter

log = logging.getLogger(__name__)

LAST_STEPS = 0.25
"""No run keeps more than this share of its time back for putting its answer together."""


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

    A stage may have a limit on its counted work too, and then expires at whichever comes first.
    """

    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self._started = time.perf_counter() if started is None else started
        self._compiled_before = Compiling.seconds
        self._cancelled = False
        self.work_limit = math.inf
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
    def work_left(self) -> float:
        """The units that are left, for all the threads together."""
        return math.inf

    @property
    def room(self) -> float:
        """About how many seconds this thread has left, by either limit."""
        return min(self.remaining, self.work_left / meter().abreast)

    @property
    def used(self) -> float:
        """The share of its time or of its work that is gone, whichever is more."""
        limits = (self.remaining, self.limit), (self.work_left, self.work_limit)
        return max(1 - left / limit if 0 < left < math.inf else not left for left, limit in limits)

    @property
    def ends(self) -> bool:
        """Whether there is a limit of either kind."""
        return self.limited or math.isfinite(self.work_limit)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0 or self.work_left <= 0

    @property
    def run_is_ending(self) -> bool:
        """Whether this stage has been cancelled, or the whole run has only its last steps left."""
        return self._cancelled or self.remaining < LAST_STEPS * self.limit

    def cancel(self) -> None:
        """Expire now, so that threads that watch this clock stop."""
        self._cancelled = True

    def share(self, fraction: float = 1.0, reserve: float = 0.0) -> "Clock":
        """Return a clock for a fraction of what is left, which ends `reserve` seconds early."""
        seconds, work = self.remaining, self.work_left
        seconds = min(fraction * seconds, seconds - reserve)
        return _Stage(self, seconds, min(fraction * work, work - reserve), reserve)

    def at_most(self, seconds: float) -> "Clock":
        """Return a clock for one stage, which is limited even where this one is not."""
        return _Stage(self, min(seconds, self.remaining), self.work_left)

    def for_work(self, units: float) -> "Clock":
        """Return a clock for one stage, in which this thread may do so much work."""
        return _Stage(self, self.remaining, min(units * meter().abreast, self.work_left))

    def _left(self) -> float:
        return self.limit - self.elapsed + max(0.0, self.compiling - self.limit / 2)


def as_clock(limit: float | Clock | None) -> Clock:
    """Start a clock with this many seconds, unless one that is already running is given."""
    return limit if isinstance(limit, Clock) else Clock(limit)


class _Stage(Clock):
    def __init__(self, whole: Clock, limit: float, work: float, reserve: float = 0.0) -> None:
        super().__init__(limit)
        self._whole, self._reserve = whole, reserve
        self.whole_limit, self.work_limit = whole.whole_limit, work
        self._work_ends = meter().reading + work

    @property
    def work_left(self) -> float:
        return max(0.0, self._work_ends - meter().reading)

    @property
    def run_is_ending(self) -> bool:
        return self._cancelled or self._whole.run_is_ending

    def _left(self) -> float:
        left = self.limit - self.elapsed + self.compiling
        return min(left, self._whole.remaining - self._reserve)
