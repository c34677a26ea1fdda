"""Solving Pyomo models."""

import math

from mineopt import InfeasibleError
from mineopt.backends import Outcome, Status
from mineopt.models.compiler.matrix import compile_model, load_solution


def solve_model(model, backend, relax=False):
    try:
        matrix = compile_model(model)
    except InfeasibleError:
        return Outcome(Status.INFEASIBLE, bound=-math.inf)
    outcome = (matrix.linear.relaxed() if relax else matrix.linear).solve(backend, math.inf)
    if outcome.x is not None:
        load_solution(matrix.variables, outcome.x)
    return outcome


def optimum_by_pyomo(model, load=False):
    """By Pyomo's own interface to HiGHS, which shares no code with us. None if it is infeasible."""
    from pyomo.contrib.solver.common.results import TerminationCondition
    from pyomo.contrib.solver.solvers.highs import Highs

    found = Highs().solve(
        model,
        rel_gap=0,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"mip_feasibility_tolerance": 1e-9},
    )
    if found.termination_condition is TerminationCondition.convergenceCriteriaSatisfied:
        if load:
            found.solution_loader.load_vars()
        return found.incumbent_objective
    return math.inf if found.termination_condition is TerminationCondition.unbounded else None
