"""The formulations: a Pyomo model for each, and the compiler that turns one into arrays."""

from mineopt.runtime.imports import import_pyomo

import_pyomo()
