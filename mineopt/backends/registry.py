"""The backends by name."""

from importlib import import_module
from types import ModuleType

from mineopt.backends.contract import Backend
from mineopt.backends.settings import SolverLog, SolverOptions
from mineopt.runtime.errors import BackendError, InputError, hint

BACKENDS = {"highs": "highspy", "gurobi": "gurobipy", "cplex": "cplex"}
"""Each backend's name, which is also its module's here, and the package that it needs."""


def open_backend(
    name: str,
    threads: int = 1,
    seed: int = 0,
    options: SolverOptions = None,
    log: SolverLog | None = None,
) -> Backend:
    """Start the backend of this name, to be closed after use. There is never a fall-back."""
    kind: type[Backend] = getattr(import_backend(name), name.capitalize())
    return kind(threads, seed, options, log)


def import_backend(name: str) -> ModuleType:
    if name not in BACKENDS:
        raise InputError(f"unknown backend '{name}'; {hint(name, BACKENDS)}")
    package = BACKENDS[name]
    try:
        return import_module(f"mineopt.backends.{name}")
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == package:
            cause = f"is not installed; run `pip install {package}`"
        else:
            cause = f"is installed, but {package} fails to import: {error}"
            if name == "highs":
                cause += (
                    ". A package with its own copy of HiGHS, such as OR-Tools, can cause this; "
                    "upgrade highspy, or use the two in separate processes"
                )
        other = ", or use --backend highs" if name != "highs" else ""
        raise BackendError(f"the {name} backend {cause}{other}") from None
