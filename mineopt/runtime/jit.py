"""The decorators of the Numba kernels."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mineopt.runtime.ahead import wait_for_helper
from mineopt.runtime.clock import Compiling
from mineopt.runtime.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_njit = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)
_for_kernels = partial(_njit, fastmath=True, _nrt=False, no_cpython_wrapper=True)
"""Compiles a function that only kernels can call, since a wrapper for Python compiles slowly."""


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
    return cast(Function, _for_kernels(forceinline=True)(function))


def subroutine(function: Function) -> Function:
    """Compile a piece like a `step`, but too large to be copied into each of its callers."""
    return cast(Function, _for_kernels(forceinline=False)(function))


def _cached(function: Function, **options: bool) -> Function:
    compile_ = partial(_njit, nogil=True, **options)
    # Numba reads this setting as it decorates, so other users of Numba keep their own.
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(Path(function.__code__.co_filename)))
    try:
        dispatcher = compile_(cache=True)(function)
    except RuntimeError:  # "no locator available": neither the package nor the home can be written
        Compiling.is_kept = False
        return cast(Function, compile_()(function))
    finally:
        numba.config.CACHE_DIR = theirs
    dispatcher.compile = partial(_load_or_compile, dispatcher, dispatcher.compile)
    return cast(Function, dispatcher)


def _load_or_compile(dispatcher: Any, compile_: Callable[[Any], Any], signature: Any) -> Any:
    """Wait for any helper that has this kernel, and outlive a damaged cache or a full disk."""
    wait_for_helper(dispatcher)
    try:
        return compile_(signature)
    except numba.core.errors.NumbaError:
        raise
    except Exception:
        for file in Path(dispatcher.stats.cache_path).glob(f"*.{dispatcher.__name__}-*"):
            file.unlink(missing_ok=True)
        return compile_(signature)


class _Listener(event.Listener):  # type: ignore[misc]
    """Tells `Compiling` when Numba starts and ends one of our kernels."""

    def on_start(self, compiling: Any) -> None:
        if (function := compiling.data["dispatcher"].py_func).__module__.startswith("mineopt."):
            Compiling.begin(function.__name__)

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("mineopt."):
            Compiling.end()


event.register("numba:compile", _Listener())
