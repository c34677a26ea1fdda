"""The decorators of the Numba kernels, and the notice that they are being compiled."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from mineopt.runtime.ahead import wait_for
from mineopt.runtime.clock import Clock
from mineopt.runtime.warnings import warn

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, and keeps IEEE arithmetic."""
    return _cached(function)


def hot_kernel(function: Function) -> Function:
    """Compile an inner loop. It must not allocate, and must meet no infinity or NaN.

    Reference counting is off: on state passed as named tuples it costs more than the work.
    """
    return _cached(function, fastmath=True, _nrt=False)


def step(function: Function) -> Function:
    """Compile a piece of a `hot_kernel`, to be inlined there. The same rules hold."""
    return _for_kernels(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `step`, for a piece that is too large to be copied into each of its callers."""
    return _for_kernels(function, forceinline=False)


def is_first_run() -> bool:
    """Whether this process has lately had to compile, and can keep what it compiles.

    Each call forgets what was compiled before it.
    """
    lately, _CompileWatch.lately = _CompileWatch.lately, False
    return lately and not _CompileWatch.uncached


def _for_kernels(function: Function, forceinline: bool) -> Function:
    """Python cannot call the result: the code that unpacks its arguments takes long to compile."""
    compile_ = numba.njit(
        error_model="numpy",
        fastmath=True,
        _nrt=False,
        forceinline=forceinline,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )
    return cast(Function, compile_(function))


def _cached(function: Function, **options: bool) -> Function:
    compile_ = partial(
        numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    try:
        dispatcher = compile_(cache=True)(function)
    except RuntimeError:  # "no locator available": neither the package nor the home can be written
        _CompileWatch.uncached = True
        dispatcher = compile_()(function)
    if type(getattr(dispatcher, "_cache", None)) is caching.FunctionCache:
        dispatcher._cache.__class__ = _QuickCache
    return cast(Function, dispatcher)


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Loads compiled code without setting up the compiler, which takes a third of a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        started = time.perf_counter()
        if wait_for(self._py_func.__name__):
            Clock.compile_seconds += time.perf_counter() - started
        with suppress(Exception):  # these are Numba's private parts, and may change
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        with suppress(Exception):
            return super().load_overload(signature, context)
        # The cache is damaged, or is an older mineopt's and names a class that has since moved.
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(signature, compiled)


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Times the compiling of our kernels. Numba compiles under one lock, so events nest."""

    uncached = lately = False

    def __init__(self) -> None:
        self._depth = 0
        self._started = 0.0

    def on_start(self, compiling: Any) -> None:
        if self._is_ours(compiling):
            if not self._started and self.uncached:
                warn(
                    "compiling kernels, as every run will: there is no folder to keep them in. "
                    "Set NUMBA_CACHE_DIR to one that can be written"
                )
            elif not self._started:
                log.info("Compiling kernels. This happens once; later runs start at once.")
            if not self._depth:
                self._started = time.perf_counter()
            self._depth += 1
            _CompileWatch.lately = True

    def on_end(self, compiling: Any) -> None:
        if self._is_ours(compiling):
            self._depth -= 1
            if not self._depth:
                Clock.compile_seconds += time.perf_counter() - self._started

    @staticmethod
    def _is_ours(compiling: Any) -> bool:
        return str(compiling.data["dispatcher"].py_func.__module__).startswith("mineopt.")


event.register("numba:compile", _CompileWatch())
