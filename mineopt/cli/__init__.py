"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import time

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
STARTED = time.perf_counter()
"""Time limits count from here, imports included."""
