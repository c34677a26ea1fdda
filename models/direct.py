"""Solving a whole Pyomo model on a backend."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend, Outcome
from mineopt.models.compiler.matrix import Matrix
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock


def solve_matrix(
    matrix: Matrix,
    backend: Backend,
    clock: Clock | None = None,
    gap: float = 0,
    start: Floats | None = None,
) -> Outcome:
    """Solve the MIP, and load the solution into the model's variables."""
    outcome = matrix.linear.solve(backend, (clock or Clock()).remaining, gap, start)
    if outcome.x is not None:
        load_solution(matrix, outcome.x)
    return outcome


def load_solution(matrix: Matrix, x: Floats) -> None:
    for variable, level in zip(matrix.variables, x.tolist(), strict=True):
        variable.set_value(level, skip_validation=True)


def complete(
    matrix: Matrix, levels: Mapping[int, float], backend: Backend, clock: Clock | None = None
) -> Outcome:
    """Find the best solution in which some variables, given by their `id`, have these levels."""
    program = matrix.linear.program
    given = np.array([levels.get(id(variable), np.nan) for variable in matrix.variables])
    held = replace(
        program, lower=np.fmax(program.lower, given), upper=np.fmin(program.upper, given)
    )
    return solve_matrix(
        matrix._replace(linear=replace(matrix.linear, program=held)), backend, clock
    )
