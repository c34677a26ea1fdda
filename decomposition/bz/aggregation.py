"""The objective and the side constraints, summed over the classes of a partition."""

import numpy as np
from scipy import sparse

from mineopt.decomposition.bz.partition import Partition
from mineopt.problem.constraints import Terms
from mineopt.problem.problem import Problem, totals_by
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel

CANCELLED = 1e-13
"""What is left of an amount that is added and taken off again, as a share of its row's largest."""


def aggregate(problem: Problem, partition: Partition) -> tuple[Floats, sparse.csr_array]:
    """Return each class's value, and the side constraints as rows x classes.

    The share of an assignment is its "by" variable less the one before it, so an assignment's
    coefficient goes to its own class and comes off the class before.
    """
    groups = len(partition.classes)
    cash, attributes = (
        totals_by(partition.group, groups, table) for table in (problem.cash, problem.attributes)
    )
    value = np.zeros(partition.size)
    dense = np.zeros((partition.size, problem.terms.row.max(initial=-1) + 1))
    chain = (problem.discount, problem.first_term, problem.terms)
    _sum_chains(partition.classes, cash, attributes, chain, value, dense)
    # Rounding errors would only make the master denser.
    dense[np.abs(dense) < CANCELLED * np.abs(dense).max(axis=0)] = 0
    matrix = sparse.csr_array(dense.T)
    matrix.resize((problem.n_rows, partition.size))

    block, assignment, row, coefficient = problem.entries
    if len(block):
        current = partition.classes[partition.group[block], assignment]
        before = np.where(
            assignment > 0, partition.classes[partition.group[block], assignment - 1], 0
        )
        for sign, column in ((1, current), (-1, before)):
            matrix += sparse.csr_array((sign * coefficient, (row, column)), shape=matrix.shape)
    return value, matrix


@hot_kernel
def _sum_chains(
    classes: Ints,
    cash: Floats,
    attributes: Floats,
    chain: tuple[Floats, Ints, Terms],
    value: Floats,
    dense: Floats,
) -> None:
    discount, first_term, terms = chain
    for group in range(len(classes)):
        before = 0
        for assignment in range(classes.shape[1]):
            current = classes[group, assignment]
            if current == before:
                continue
            worth = 0.0
            for stream in range(cash.shape[1]):
                worth += cash[group, stream] * discount[assignment, stream]
            value[current] += worth
            value[before] -= worth
            for term in range(first_term[assignment], first_term[assignment + 1]):
                amount = terms.weight[term] * attributes[group, np.uint64(terms.attribute[term])]
                dense[current, np.uint64(terms.row[term])] += amount
                dense[before, np.uint64(terms.row[term])] -= amount
            before = current
