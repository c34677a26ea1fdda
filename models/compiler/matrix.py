"""A Pyomo model as a matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.core import Objective, maximize
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from mineopt.backends import Program
from mineopt.backends.linear import LinearModel
from mineopt.models.compiler.fixed import without_noise
from mineopt.models.components.lazy import sealed
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InfeasibleError, InputError


class Matrix(NamedTuple):
    """The linear model, with the Pyomo object of each column and row.

    A constraint with two different limits has two rows, the upper first.
    """

    linear: LinearModel
    variables: list[Any]
    constraints: list[Any]
    products: Sequence[Any] = ()
    """The bilinear rows of a mining complex, in the order of the program's `products`."""


def compile_model(model: Any, origin: str | None = None) -> Matrix:
    """Turn a Pyomo model into a matrix. Fixed variables become constants, and unused ones go."""
    origin = origin or f"the model '{model.name}'"
    objective, form = _standard_form(model, origin)
    _refuse_other_domains(form.columns, origin)
    side = np.array([row.bound_type for row in form.rows])  # -1 lower, 0 equal, 1 upper
    limit = np.array(form.rhs, dtype=float)
    program = Program(
        value=form.c.toarray()[0].astype(float),
        matrix=sparse.csr_array(form.A, dtype=float),
        row_lower=np.where(side <= 0, limit, -np.inf),
        row_upper=np.where(side >= 0, limit, np.inf),
        lower=np.array([-np.inf if v.lb is None else v.lb for v in form.columns], dtype=float),
        upper=np.array([np.inf if v.ub is None else v.ub for v in form.columns], dtype=float),
        integer=np.array([v.is_integer() for v in form.columns], dtype=bool),
        offset=float(form.c_offset[0]),
    )
    figures = (program.value, program.matrix.data, limit, program.offset)
    if not all(np.isfinite(part).all() for part in figures):
        raise InputError(f"{origin}: a coefficient or a limit is NaN or infinite")

    constraints = [row.constraint for row in form.rows]
    known = {id(row): limit for row, limit in getattr(model, "limit_of", {}).items()}
    limits = {r: known[id(c)] for r, c in enumerate(constraints) if known.get(id(c))}

    def row_name(row: int) -> str:
        ours = id(constraints[row].parent_component()) in known
        return "" if ours else str(constraints[row].name)

    minimises = objective.sense != maximize
    linear = LinearModel(
        origin, program, minimises, row_name, lambda j: str(form.columns[j].name), limits
    )
    return Matrix(linear, form.columns, constraints)


def compile_with_mixing(model: Any, origin: str | None = None) -> Matrix:
    """Compile a model that may have the bilinear rows of a mining complex, besides linear ones."""
    listed = getattr(model, "mixing_products", ())
    products = [each for each in listed if each[0].active and not any(v.fixed for v in each[2:])]
    for row, *_ in products:
        row.deactivate()
    try:
        matrix = compile_model(model, origin)
    finally:
        for row, *_ in products:
            row.activate()
    column = {id(variable): at for at, variable in enumerate(matrix.variables)}
    products = [
        each for each in products if each[1].fixed or id(each[1]) in column
    ]  # or it is free
    for variable in (v for each in products for v in each[1:] if id(v) not in column):
        raise InputError(
            f"{matrix.linear.origin}: {variable.name} is fixed, or in no linear row; of the "
            "variables of the mixing, only `share` may be fixed"
        )
    if not products:
        return matrix
    columns = np.array([[column[id(variable)] for variable in each[1:]] for each in products])
    linear = replace(matrix.linear, program=replace(matrix.linear.program, products=columns))
    return matrix._replace(linear=linear, products=[row for row, *_ in products])


def _refuse_other_domains(variables: list[Any], origin: str) -> None:
    """Refuse a variable whose domain is no range of real or whole numbers."""
    for variable in {id(each.domain): each for each in variables}.values():
        start, end, step = variable.domain.get_interval()
        whole = step == 1 and (start is None or start % 1 == 0)
        if not (whole or step == 0 or (start is not None and start == end)):
            raise InputError(
                f"{origin}: the variable {variable.name} has the domain {variable.domain}, which "
                "is no range of real or whole numbers; write it by way of an integer variable"
            )


def _standard_form(model: Any, origin: str) -> tuple[Any, Any]:
    if not model.is_constructed():
        raise InputError(f"{origin}: is abstract; pass what its create_instance() returns")
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"{origin}: needs one active objective, and has {len(objectives)}")
    try:
        with sealed(model), without_noise(model):
            return objectives[0], LinearStandardFormCompiler().write(
                model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=maximize
            )
    except InfeasibleConstraintException as error:
        name = re.sub(r"^[^']*'|'$", "", str(error))
        for row, limit in getattr(model, "limit_of", {}).items():
            name = limit[0] if limit and row.name == name else name
        raise InfeasibleError(f"{origin}: infeasible: nothing can meet {name}", [name]) from None
    except (PyomoException, ValueError, TypeError) as error:
        raise InputError(
            f"{origin}: is not a linear model: {' '.join(str(error).split())}"
        ) from None


def load_solution(variables: list[Any], x: Floats) -> None:
    for variable, level in zip(variables, x.tolist(), strict=True):
        variable.set_value(level, skip_validation=True)
