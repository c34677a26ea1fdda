"""Variables that are fixed at a solver's answer, which is right only to the solver's tolerance."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core import Constraint, Var, value
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

WHOLE = 1e-5
"""The loosest of the solvers' usual tolerances on integers."""
MET = 1e-6
"""The solvers' usual tolerance on a row, here as a share of its terms."""


@contextmanager
def without_noise(model: Any) -> Iterator[None]:
    """Round the fixed integers, and deactivate the met rows of fixed variables, for a while."""
    fixed = [v for v in model.component_data_objects(Var) if v.fixed and v.value is not None]
    noisy = [
        (v, v.value) for v in fixed if v.is_integer() and 0 < abs(v.value - round(v.value)) <= WHOLE
    ]
    met = []
    try:
        for variable, level in noisy:
            variable.set_value(round(level), skip_validation=True)
        if fixed:
            met = [
                row for row in model.component_data_objects(Constraint, active=True) if _met(row)
            ]
        for row in met:
            row.deactivate()
        yield
    finally:
        for row in met:
            row.activate()
        for variable, level in noisy:
            variable.set_value(level, skip_validation=True)


def _met(row: Any) -> bool:
    """Tell whether a row has only fixed variables, and misses its limits by mere noise."""
    if not row.body.is_fixed() or (level := value(row.body, exception=False)) is None:
        return False
    miss = max(0 if row.lb is None else row.lb - level, 0 if row.ub is None else level - row.ub)
    if miss <= 0:
        return False
    variables = list(identify_variables(row.body))
    for variable in variables:
        variable.unfix()
    try:
        form = generate_standard_repn(row.body, quadratic=False)
    finally:
        for variable in variables:
            variable.fixed = True
    terms = zip(form.linear_coefs, form.linear_vars, strict=True)
    return bool(miss <= MET * sum(abs(a) * max(abs(v.value), 1) for a, v in terms))
