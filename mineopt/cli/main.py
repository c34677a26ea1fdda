"""The entry point of the `mineopt` command."""

import gc
import os
import signal
import sys
import threading

from mineopt.cli import INTERRUPTED


def main() -> None:
    # The imports make a million lasting objects, which the collector would search again and again.
    gc.set_threshold(100_000)
    from mineopt.cli.app import app

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="mineopt")
    except SystemExit as ending:
        # A solver may still be at work on another thread.
        busy = any(thread.name == "mineopt" for thread in threading.enumerate())
        if isinstance(ending.code, int) and (busy or ending.code == INTERRUPTED):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code)
        raise
    finally:
        gc.freeze()
