"""Worker processes, which loky starts without importing the user's script again."""

import gc
import os
import signal
from typing import Any


def start_processes(count: int) -> Any:
    """Return an executor of so many processes. End it with `shutdown(kill_workers=True)`."""
    import loky

    return loky.ProcessPoolExecutor(count, initializer=_detach)


def _detach() -> None:
    """Leave Ctrl-C to the parent, and keep solvers' banners off its standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    gc.set_threshold(100_000)  # compiling makes many objects, and few of them are garbage
