"""Compiling large kernels in other processes before they are needed, as Numba uses one thread.

A helper writes each kernel to the cache. If it fails, the caller compiles the kernel as usual.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import numba

from mineopt.runtime.clock import Compiling
from mineopt.runtime.processes import start_processes

Call = tuple[Any, tuple[Any, ...]]
"""A kernel, with arguments of the types that it will be given."""

_helpers: dict[Any, Future[None]] = {}


@contextmanager
def compiling_ahead(calls: Sequence[Call], processes: int) -> Iterator[None]:
    """Compile these kernels, in this order, while the `with` block runs."""
    pool = start_processes(min(processes, len(calls)))
    try:
        with suppress(OSError, AssertionError):  # such as in a daemon, which may have no children
            for kernel, arguments in calls:
                name = kernel.py_func.__module__, kernel.__name__
                _helpers[kernel] = pool.submit(_compile, *name, tuple(map(numba.typeof, arguments)))
        yield
    finally:
        _helpers.clear()
        pool.shutdown(kill_workers=True)


def wait_for_helper(kernel: Any) -> None:
    """Wait until the helper that has this kernel, if one has, is done with it."""
    if helper := _helpers.get(kernel):
        Compiling.begin(kernel.__name__)
        try:
            wait([helper])
        finally:
            Compiling.end()


def _compile(module: str, kernel: str, types: tuple[Any, ...]) -> None:
    getattr(import_module(module), kernel).compile(types)
