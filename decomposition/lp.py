"""The LP relaxation of any array problem."""

from mineopt.backends import Backend
from mineopt.decomposition.benders.relaxation import relax_two_stage
from mineopt.decomposition.bz.algorithm import OnIterate
from mineopt.decomposition.bz.relaxation import Relaxation, relax_one_stage
from mineopt.decomposition.bz.warm_start import WarmStart
from mineopt.problem.problem import Problem
from mineopt.runtime.run import Run


def solve_relaxation(
    problem: Problem,
    backend: Backend,
    run: Run,
    origin: str = "the problem",
    on_iterate: OnIterate | None = None,
    warm: WarmStart | None = None,
) -> Relaxation:
    """Solve the LP by BZ, with Benders cuts if the problem has a second stage."""
    relax = relax_two_stage if problem.second_stage else relax_one_stage
    return relax(problem, backend, run, origin, on_iterate, warm)
