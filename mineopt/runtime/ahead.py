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
_unassigned: list[tuple[Any, tuple[Any, ...]]] = []


@contextmanager
def compiling_ahead(calls: Sequence[Call], processes: int) -> Iterator[None]:
    """Give the first of these kernels to a helper each, while the `with` block runs."""
    typed = [(kernel, tuple(map(numba.typeof, arguments))) for kernel, arguments in calls]
    pool, _unassigned[:] = start_processes(min(processes, len(calls))), typed[processes:]
    try:
        with suppress(OSError, AssertionError):  # such as in a daemon, which may have no children
            for kernel, types in typed[:processes]:
                name = kernel.py_func.__module__, kernel.__name__
                _helpers[kernel] = pool.submit(_compile, *name, types)
        yield
    finally:
        _helpers.clear()
        pool.shutdown(kill_workers=True)


def wait_for_helper(kernel: Any) -> None:
    """Wait for any helper that has this kernel, and meanwhile compile those that none has."""
    if helper := _helpers.get(kernel):
        for other, types in list(_unassigned):
            other.compile(types)
        Compiling.begin(kernel.__name__)
        try:
            wait([helper])
        finally:
            Compiling.end()


def _compile(module: str, kernel: str, types: tuple[Any, ...]) -> None:
    getattr(import_module(module), kernel).compile(types)
