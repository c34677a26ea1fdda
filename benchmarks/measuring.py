"""Each measurement is a process of its own. Needs Linux or macOS.

A child's peak memory starts from its parent's, so this process never imports mineopt.
"""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

SCRIPTS = Path(__file__).parent / "scripts"


class Measured(NamedTuple):
    """`output` is None if the process was stopped at its limit."""

    output: str | None
    seconds: float
    megabytes: float

    @property
    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = json.loads(self.output or "{}")
        return summary

    @property
    def cells(self) -> tuple[str, str]:
        took = f"{self.seconds:.1f}"
        return took if self.output is not None else f"Not done at {took}", f"{self.megabytes:,.0f}"


def python(*arguments: object, limit: float | None = None, **environment: str) -> Measured:
    # -P leaves the checkout off the path, so that the installed package is measured.
    command = [sys.executable, "-P", *map(str, arguments)]
    started = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as process:
        assert process.stdout
        timer = threading.Timer(limit or 0, process.kill)
        if limit:
            timer.start()
        output = process.stdout.read()
        timer.cancel()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    stopped = bool(status and limit and seconds >= limit)
    found_none = os.waitstatus_to_exitcode(status) == 1 and '"feasible": false' in output
    if status and not (stopped or found_none):
        sys.exit(f"failed: {' '.join(command)}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Measured(None if stopped else output, seconds, kilobytes / 1024)


def mineopt(*arguments: object, **environment: str) -> Measured:
    return python("-m", "mineopt", *arguments, "--json", "--quiet", limit=None, **environment)


def script(name: str, *arguments: object, limit: float | None = None) -> Measured:
    return python(SCRIPTS / f"{name}.py", *arguments, limit=limit)


def agree(what: str, ours: float, theirs: float, tolerance: float = 2e-6) -> None:
    if abs(ours - theirs) > tolerance * abs(ours):
        sys.exit(f"{what}: the answers differ: {ours:,.2f} and {theirs:,.2f}")
