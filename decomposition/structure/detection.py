"""Finding the precedence rows of any linear model, so that BZ can solve its LP."""

from mineopt.backends.linear import LinearModel
from mineopt.decomposition.structure.encoding import to_running_sums
from mineopt.decomposition.structure.network import find_network
from mineopt.decomposition.structure.side_constraints import network_problem
from mineopt.problem.problem import Problem
from mineopt.results.bound import Structure


def find_structure(model: LinearModel) -> tuple[Problem | None, Structure]:
    """A problem with the same LP optimum, in which each block is one variable; and what it holds.

    Without precedence rows there is no problem.

    Raises
    ------
    InfeasibleError
        If the bounds and the precedence rows contradict each other.
    """
    network, encoding = find_network(model.program, model), "by"
    if (summed := to_running_sums(network.program)) is not None:
        other = find_network(summed, model)
        if len(other.side_constraints) < len(network.side_constraints):
            network, encoding = other, "at"
    if not len(network.tail):
        return None, Structure(None, 0, 0, len(model.program.row_lower), len(model.program.value))
    problem = network_problem(network, model)
    columns = 0 if problem.columns is None else problem.columns.matrix.shape[1]
    return problem, Structure(
        encoding,
        problem.n_blocks,
        len(network.tail),
        problem.n_rows,
        columns,
    )
