"""Open-pit mine production scheduling under grade uncertainty, with proven gaps."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, models/, decomposition/, heuristics/ and datasets/ stand beside this package
# and not inside it.
_parent = Path(__file__).parent.parent
if (_parent / "pyproject.toml").is_file() and (_parent / "decomposition").is_dir():
    __path__.append(str(_parent))

if TYPE_CHECKING:
    from mineopt.api.bound import bound
    from mineopt.api.build import build
    from mineopt.api.check import check
    from mineopt.api.compare import compare
    from mineopt.api.export import export
    from mineopt.api.export_minelib import export_minelib
    from mineopt.api.export_schedule import export_schedule
    from mineopt.api.export_surfaces import export_surfaces
    from mineopt.api.figures import figures
    from mineopt.api.generate import generate
    from mineopt.api.init import init
    from mineopt.api.load import load
    from mineopt.api.phases import phases
    from mineopt.api.pit import pit
    from mineopt.api.read import read
    from mineopt.api.register import register
    from mineopt.api.register_heuristic import register_heuristic
    from mineopt.api.replan import replan
    from mineopt.api.save import save
    from mineopt.api.solve import solve
    from mineopt.api.uncertainty import uncertainty
    from mineopt.api.validate import validate
    from mineopt.api.with_limit import with_limit
    from mineopt.api.with_phases import with_phases
    from mineopt.io.studies.study import Study
    from mineopt.results.bound import Bound
    from mineopt.results.comparison import Comparison
    from mineopt.results.pushbacks import Pushbacks
    from mineopt.results.result import Result
    from mineopt.results.uncertainty import Uncertainty
    from mineopt.results.validation import Validation
    from mineopt.runtime.errors import BackendError, InfeasibleError, InputError, MineoptError

__all__ = [
    "BackendError",
    "Bound",
    "Comparison",
    "InfeasibleError",
    "InputError",
    "MineoptError",
    "Pushbacks",
    "Result",
    "Study",
    "Uncertainty",
    "Validation",
    "bound",
    "build",
    "check",
    "compare",
    "export",
    "export_minelib",
    "export_schedule",
    "export_surfaces",
    "figures",
    "generate",
    "init",
    "load",
    "phases",
    "pit",
    "read",
    "register",
    "register_heuristic",
    "replan",
    "save",
    "solve",
    "uncertainty",
    "validate",
    "with_limit",
    "with_phases",
]

# Imported on first use, so that `mineopt --help` does not wait for pandas, Numba and Pyomo.
_HOMES = {
    "Study": "io.studies.study",
    **{name: "runtime.errors" for name in __all__ if name.endswith("Error")},
    **{name: f"results.{name.lower()}" for name in ("Bound", "Comparison", "Result")},
    **{name: f"results.{name.lower()}" for name in ("Pushbacks", "Uncertainty", "Validation")},
    **{name: f"api.{name}" for name in __all__ if name.islower()},
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mineopt' has no attribute {name!r}")
    return getattr(import_module(f"mineopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
