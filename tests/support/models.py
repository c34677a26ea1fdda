"""Solving Pyomo models."""

import math

from mineopt import InfeasibleError
from mineopt.backends import Outcome, Status
from mineopt.models.compiler.matrix import compile_model
from mineopt.models.direct import solve_matrix


def solve_model(model, backend, relax=False):
    try:
        matrix = compile_model(model)
    except InfeasibleError:
        return Outcome(Status.INFEASIBLE, bound=-math.inf)
    return solve_matrix(
        matrix._replace(linear=matrix.linear.relaxed()) if relax else matrix, backend
    )
