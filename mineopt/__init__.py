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
    from mineopt.api.bounding import bound
    from mineopt.api.building import build
    from mineopt.api.checking import check
    from mineopt.api.comparing import compare
    from mineopt.api.converting import export_minelib
    from mineopt.api.exporting import export
    from mineopt.api.extending import register, with_limit
    from mineopt.api.generating import generate
    from mineopt.api.joining import export_schedule
    from mineopt.api.pits import pit
    from mineopt.api.saving import save
    from mineopt.api.solving import solve
    from mineopt.api.starting import init
    from mineopt.api.validating import validate
    from mineopt.api.valuing import uncertainty
    from mineopt.core.bound import Bound
    from mineopt.core.comparison import Comparison
    from mineopt.core.cross_check import Validation
    from mineopt.core.errors import BackendError, InfeasibleError, InputError, MineoptError
    from mineopt.core.result import Result
    from mineopt.core.study import Study
    from mineopt.core.uncertainty import Uncertainty
    from mineopt.io.inputs import read
    from mineopt.io.results import load
    from mineopt.report import figures

__all__ = [
    "BackendError",
    "Bound",
    "Comparison",
    "InfeasibleError",
    "InputError",
    "MineoptError",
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
    "figures",
    "generate",
    "init",
    "load",
    "pit",
    "read",
    "register",
    "save",
    "solve",
    "uncertainty",
    "validate",
    "with_limit",
]

# Imported on first use, so that `mineopt --help` does not wait for pandas, Numba and Pyomo.
_HOMES = {
    "BackendError": "core.errors",
    "Bound": "core.bound",
    "Comparison": "core.comparison",
    "InfeasibleError": "core.errors",
    "InputError": "core.errors",
    "MineoptError": "core.errors",
    "Result": "core.result",
    "Study": "core.study",
    "Uncertainty": "core.uncertainty",
    "Validation": "core.cross_check",
    "bound": "api.bounding",
    "build": "api.building",
    "check": "api.checking",
    "compare": "api.comparing",
    "export": "api.exporting",
    "export_minelib": "api.converting",
    "export_schedule": "api.joining",
    "figures": "report",
    "generate": "api.generating",
    "init": "api.starting",
    "load": "io.results",
    "pit": "api.pits",
    "read": "io.inputs",
    "register": "api.extending",
    "save": "api.saving",
    "solve": "api.solving",
    "uncertainty": "api.valuing",
    "validate": "api.validating",
    "with_limit": "api.extending",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mineopt' has no attribute {name!r}")
    return getattr(import_module(f"mineopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
