"""What this process is compiling, for the clocks and the progress display."""

import logging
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
