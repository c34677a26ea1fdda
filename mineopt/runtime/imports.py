"""Importing Pyomo without the parts of SciPy that take it a second to load."""

import sys
from importlib import import_module
from types import ModuleType

UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")
"""Pyomo imports these ahead of need. SciPy loads each by itself when it is first used."""


def import_pyomo() -> None:
    """Empty modules stand in for the unused ones meanwhile."""
    import_module("scipy")
    absent = [name for name in UNUSED if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in absent:
            del sys.modules[name]
