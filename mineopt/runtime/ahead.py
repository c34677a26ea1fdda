"""Compiling large kernels in other processes, before they are needed. Numba uses one thread.

A helper writes each kernel to Numba's cache. If it fails, the caller compiles it as usual.
"""

import atexit
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numba

Call = tuple[Any, tuple[Any, ...]]
"""A kernel, with arguments of the types that it will be given."""

HELPER = """
import importlib, pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
for module, name, types in pickle.load(sys.stdin.buffer):
    getattr(importlib.import_module(module), name).compile(types)
    print(name, flush=True)
"""
_helpers: dict[str, "subprocess.Popen[bytes]"] = {}
"""By the name of each kernel that is not yet known to be done."""


def compile_ahead(calls: Sequence[Call], processes: int) -> None:
    """Returns at once. Each helper takes its kernels in this order."""
    wanted = []
    for kernel, arguments in calls:
        types = tuple(map(numba.typeof, arguments))
        if types not in kernel.overloads and kernel.__name__ not in _helpers:
            wanted.append((kernel.py_func.__module__, kernel.__name__, types))
    for first in range(min(processes, len(wanted))):
        with suppress(OSError):
            _start(wanted[first::processes])


def wait_for(name: str) -> bool:
    """Until the helper that has this kernel is done with it. Returns whether one had it."""
    had = name in _helpers
    while (helper := _helpers.get(name)) and helper.stdout:
        _helpers.pop(helper.stdout.readline().decode().strip() or name, None)
        if helper not in _helpers.values():
            _end(helper)
    return had


def _start(kernels: list[tuple[str, str, Any]]) -> None:
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", HELPER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(_end, helper)
    assert helper.stdin
    with helper.stdin:
        helper.stdin.write(pickle.dumps(sys.path) + pickle.dumps(kernels))
    _helpers.update({name: helper for _, name, _ in kernels})


def _end(helper: "subprocess.Popen[bytes]") -> None:
    with helper:
        helper.kill()
