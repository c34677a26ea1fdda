"""What a user asks of the solvers themselves: their own parameters, and their log."""

import os
import re
import sys
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO, TypeAlias

from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

SECRET = re.compile("secret|password|accessid|token$|key$", re.IGNORECASE)
"""The names of parameters that hold a licence's credentials."""


class SolverLog:
    """A log that takes text from any thread. If it cannot be written, the solve goes on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream: TextIO | None = stream
        self._lock = threading.Lock()

    def write(self, text: str) -> None:
        with self._lock:
            if self._stream is None or getattr(self._stream, "closed", False):
                return
            try:
                self._stream.write(text)
                self._stream.flush()
            except OSError as error:
                self._stream = None
                warn("the solver's log ends here, as it cannot be written: %s", error)

    def flush(self) -> None:
        """Do nothing, since each write is flushed already. CPLEX calls this."""


SolverOptions = Mapping[str, Any] | None
LogTarget: TypeAlias = str | os.PathLike[str] | TextIO | SolverLog | None


@contextmanager
def open_log(target: LogTarget) -> Iterator[SolverLog | None]:
    """Open a log on a file's path, `-` for standard error, or a stream, which is left open."""
    if target is None or isinstance(target, SolverLog):
        yield target
    elif not isinstance(target, str | os.PathLike):
        if not hasattr(target, "write"):
            raise InputError(f"the solver's log must be a path, '-' or a stream, not {target!r}")
        yield SolverLog(target)
    elif str(target) == "-":
        yield SolverLog(sys.stderr)
    else:
        try:
            Path(target).parent.mkdir(parents=True, exist_ok=True)
            # Appended to, so that a mistyped name costs nobody a file.
            file = Path(target).open("a", encoding="utf-8", errors="replace")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{target}: cannot take the solver's log: {error.strerror}") from None
        with file:
            yield SolverLog(file)


def options_for(backend: str, options: SolverOptions, in_use: Collection[str]) -> dict[str, Any]:
    """Pick the options for one of the backends `in_use`. `gurobi:NAME` is Gurobi's alone."""
    if not isinstance(options := options or {}, Mapping):
        raise InputError(f"solver_options must map names to values, not be {options!r}")
    chosen = {}
    for key, value in options.items():
        owner, _, name = str(key).rpartition(":")
        if owner and owner not in in_use:
            raise InputError(f"solver option {key}: the backend '{owner}' is not in use")
        if owner in ("", backend):
            chosen[name.strip()] = value.item() if hasattr(value, "item") else value
    return chosen


def without_secrets(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return solver options with credentials hidden, so that they can be saved with a result."""
    return {name: "hidden" if SECRET.search(name) else value for name, value in options.items()}
